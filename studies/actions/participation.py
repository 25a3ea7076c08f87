"""Recording a subject's consent, eligibility, missed visits and outcome."""

from collections.abc import Mapping
from datetime import date

from django.utils import timezone

from studies.actions.audit import Actor, Trail, changing, required_reason
from studies.actions.corrections import refuse_if_changed
from studies.actions.sessions import end_session
from studies.errors import InputError
from studies.models import Subject
from studies.models.session import IS_OPEN
from studies.validation.protocol.participation import OUTCOMES, Status

_ACTIONS = {
    Status.FAILED_SCREENING: "fail screening",
    Status.COMPLETED: "complete subject",
    Status.WITHDRAWN: "withdraw subject",
    Status.LOST: "lose subject to follow-up",
}


def record_consent(
    subject: Subject, *, version: str, on: date, taken_by: str, seen: str, reason: str = "", by: Actor
) -> None:
    """A later consent, or a correction, takes a reason. The earlier one stays in the audit trail."""
    _refuse_future(subject, on)
    with changing(subject.study, by) as trail:
        refuse_if_changed(subject, seen)
        subject.refresh_from_db()
        reason = required_reason(reason) if subject.consent_on else reason
        trail.update("record consent", subject, reason, consent_version=version, consent_on=on, consent_by=taken_by)


def record_eligibility(subject: Subject, met: Mapping[str, bool], *, seen: str, reason: str = "", by: Actor) -> None:
    """A criterion that is not met fails the screening, unless the subject has had a session."""
    with changing(subject.study, by) as trail:
        refuse_if_changed(subject, seen)
        subject.refresh_from_db()
        earlier = subject.eligibility or {}
        if any(earlier.get(criterion, answer) != answer for criterion, answer in met.items()):
            reason = required_reason(reason)
        trail.update("record eligibility", subject, reason, eligibility={**earlier, **met} or None)
        unmet = [criterion for criterion, answer in met.items() if not answer]
        if unmet and not (subject.outcome or subject.has_session):
            _end(trail, subject, Status.FAILED_SCREENING, _today(subject), f"not met: {'; '.join(unmet)}")


def record_outcome(
    subject: Subject, outcome: Status, *, on: date, reason: str = "", data_withdrawn: bool = False, by: Actor
) -> None:
    """It ends the visits. Readings up to that day stay, unless a subject who withdraws asks otherwise."""
    _refuse_future(subject, on)
    reason = reason if outcome is Status.COMPLETED else required_reason(reason)
    if data_withdrawn and outcome is not Status.WITHDRAWN:
        raise InputError("Only a subject who withdraws can withdraw their data.")
    with changing(subject.study, by) as trail:
        subject.refresh_from_db()
        if outcome not in possible_outcomes(subject):
            raise InputError(f"Subject {subject} is {subject.status.words}, and cannot be recorded as {outcome.words}.")
        for session in subject.sessions.filter(IS_OPEN):
            if outcome is Status.COMPLETED:
                raise InputError(f"Subject {subject} has a session in progress. Finish it first.")
            end_session(trail, session, f"subject {outcome.words}: {reason}")
        _end(trail, subject, outcome, on, reason, data_withdrawn)


def possible_outcomes(subject: Subject) -> list[Status]:
    """Someone who has completed the study, or was lost, may still withdraw."""
    status = subject.status
    if status is Status.SCREENED:
        return [Status.FAILED_SCREENING]
    if status is Status.ENROLLED:
        impossible = Status.FAILED_SCREENING if subject.has_session else Status.COMPLETED
        return [each for each in OUTCOMES if each is not impossible]
    return [Status.WITHDRAWN] if status in (Status.COMPLETED, Status.LOST) else []


def reinstate(subject: Subject, *, reason: str, by: Actor) -> None:
    with changing(subject.study, by) as trail:
        values = {"outcome": "", "outcome_on": None, "outcome_reason": "", "data_withdrawn": None}
        trail.update("reinstate subject", subject, required_reason(reason), **values)


def miss_visit(subject: Subject, visit: str, *, reason: str, by: Actor) -> None:
    reason = required_reason(reason)
    with changing(subject.study, by) as trail:
        subject.refresh_from_db()
        if not trail.study.plan.visit(visit):
            raise InputError(f"The plan has no visit {visit}.")
        if any(not each.was_abandoned for each in subject.sessions.filter(label=visit)):
            raise InputError(f"Subject {subject} has had session {visit}.")
        trail.update("miss visit", subject, reason, missed_visits={**(subject.missed_visits or {}), visit: reason})


def expect_visit(subject: Subject, visit: str, *, reason: str, by: Actor) -> None:
    """Undoes `miss_visit`."""
    with changing(subject.study, by) as trail:
        subject.refresh_from_db()
        others = {name: why for name, why in (subject.missed_visits or {}).items() if name != visit}
        trail.update("expect visit", subject, required_reason(reason), missed_visits=others or None)


def _end(trail: Trail, subject: Subject, outcome: Status, on: date, reason: str, data_withdrawn: bool = False) -> None:
    values = {"outcome": outcome.value, "outcome_on": on, "outcome_reason": reason}
    trail.update(_ACTIONS[outcome], subject, reason, data_withdrawn=data_withdrawn or None, **values)


def _today(subject: Subject) -> date:
    return timezone.localdate(timezone=subject.zone)


def _refuse_future(subject: Subject, day: date) -> None:
    if not date(1990, 1, 1) <= day <= _today(subject):
        raise InputError(f"{day} is in the future, or long past.")
