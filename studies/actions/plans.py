"""Changing a study's plan, and correcting which visit or subject a session belongs to."""

from dataclasses import replace

from studies.actions.audit import Actor, Trail, changing, required_reason
from studies.actions.corrections import refuse_if_changed
from studies.actions.matching import match_waiting
from studies.errors import InputError
from studies.models import Measurement, Query, Reference, Session, Study, Subject
from studies.models.session import IS_OPEN
from studies.validation.protocol.plans import Plan, PlannedTest, check_plan, tests_as_json, tests_from_json


def change_plan(study: Study, plan: Plan, *, seen: str, reason: str = "", by: Actor) -> None:
    """Once a subject is enrolled, a change is an amendment and takes a reason."""
    check_plan(plan)
    with changing(study, by) as trail:
        refuse_if_changed(study, seen)
        for test in _tests_in_use(trail.study):
            # Dropping it from the plan would also drop its pass marks, and its row from the board.
            kept = plan.tests.get(test.name) if test.name in trail.study.plan.tests else plan.find_test(test.name)
            if kept is None or (kept.name, kept.kind) != (test.name, test.kind):
                raise InputError(f"The test {test.title} has been taken, so it stays, with its name and its kind.")
        made = set(Session.objects.filter(subject__study=study).values_list("label", flat=True))
        for visit in trail.study.plan.visits:
            # Under another name it would fall due again, and no later visit could count from it.
            if visit.name in made and not plan.visit(visit.name):
                raise InputError(f"{visit.title} has been made, so it stays, with its name.")
        if study.subjects.exists():
            trail.update("amend plan", study, required_reason(reason), planned=plan.as_json())
        else:
            trail.update("change plan", study, reason, planned=plan.as_json())


def _tests_in_use(study: Study) -> list[PlannedTest]:
    names = {
        name
        for model in (Reference, Measurement)
        for name in model.objects.filter(session__subject__study=study).values_list("test", flat=True).distinct()
    }
    started = Session.objects.filter(subject__study=study, planned_tests__isnull=False)
    names |= {
        each.name for tests in started.values_list("planned_tests", flat=True) for each in tests_from_json(tests or ())
    }
    return [test for name in sorted(names) if name and (test := study.plan.find_test(name))]


def correct_session(session: Session, *, subject: Subject, label: str, seen: str, reason: str, by: Actor) -> None:
    reason = required_reason(reason)
    with changing(session.subject.study, by) as trail:
        refuse_if_changed(session, seen)
        session.refresh_from_db()
        others = subject.sessions.exclude(pk=session.pk)
        if taken := others.filter(label=label).first():
            if not taken.was_abandoned:
                raise InputError(f"Subject {subject} has session {label} already. Correct that one first.")
            trail.update("correct session", taken, reason, label=f"abandoned {taken.pk}")
        if session.is_open and others.filter(IS_OPEN).exists():
            raise InputError(f"Subject {subject} has another session in progress.")
        if label != session.label:
            _take_the_visits_tests(trail, session, label, reason)
        trail.update("correct session", session, reason, subject=subject, label=label)
        for entry in session.entries.all():
            trail.update("correct entry", entry, reason, subject=subject)
        for about in ("reference", "measurement", "entry"):
            Query.objects.filter(**{f"{about}__session": session}).update(subject=subject)
        match_waiting(trail, subject_code=subject.code)


def _take_the_visits_tests(trail: Trail, session: Session, label: str, reason: str) -> None:
    """Readings move to the other visit's tests if those were run the same way. Otherwise they stay what they were."""
    visit = trail.study.plan.visit(label)
    if not (visit and session.planned_tests and len(visit.tests) == len(session.tests)):
        return
    renamed = []
    for old, new in zip(session.tests, visit.tests, strict=True):
        renamed.append(replace(new, pairs=old.pairs, rest_pairs=old.rest_pairs))
        before, after = (replace(session.script, test=each).steps for each in (old, renamed[-1]))
        if before != after or (old.kind is not new.kind and not (old.procedure.at_rest and new.procedure.at_rest)):
            return
    names = {old.name: new.name for old, new in zip(session.tests, renamed, strict=True)}
    for reading in (*session.references.all(), *session.measurements.all()):
        trail.update("correct reading", reading, reason, test=names.get(reading.test, reading.test))
    for entry in session.entries.exclude(test=""):
        trail.update("correct entry", entry, reason, test=names.get(entry.test, entry.test))
    trail.update("correct session", session, reason, planned_tests=tests_as_json(renamed))
