"""Starting a guided session, taking it from test to test, and finishing it."""

import secrets
from collections.abc import Sequence

from django.db.models import Q
from django.utils import timezone

from studies.actions.audit import Actor, Trail, changing, required_reason
from studies.errors import InputError
from studies.loading import load_session
from studies.models import MemberRole, Session, Subject, User
from studies.models.session import IS_OPEN
from studies.validation.protocol.guide import Stop, Turn, next_turn, turn_without_repeat
from studies.validation.protocol.participation import Status
from studies.validation.protocol.plans import PlannedTest, tests_as_json
from studies.validation.protocol.records import Arm, Role


def current_turn(session: Session) -> Turn | Stop:
    return next_turn(load_session(session), session.script)


def onward_turn(session: Session, turn: Turn | Stop) -> Turn | None:
    """At the bedside a failed reading is repeated, but a sheet must be copied as it is."""
    if session.seated_at or (isinstance(turn, Turn) and session.references.filter(position=turn.position).exists()):
        return None
    return turn_without_repeat(turn, session.script)


def start_session(
    subject: Subject,
    *,
    label: str,
    observers: Sequence[User] = (),
    from_paper: bool = False,
    role: Role = Role.TEST,
    condition: str = "static",
    tests: Sequence[PlannedTest] = (),
    reason: str = "",
    by: Actor,
) -> Session:
    """A planned visit takes its tests from the plan. `role` and `condition` are for a study that has no tests."""
    with changing(subject.study, by) as trail:
        subject.refresh_from_db()
        if existing := subject.sessions.filter(label=label).first():
            if existing.is_open:  # a double tap
                return existing
            if not existing.was_abandoned:
                raise InputError(f"Subject {subject} has had session {label} already.")
        if subject.excluded_reason:
            raise InputError(f"Subject {subject} is excluded. Restore them first.")
        refuse_unless_taking_part(subject, from_paper=from_paper)
        if subject.sessions.filter(IS_OPEN).exists():
            raise InputError(f"Subject {subject} has a session in progress. Finish it first.")
        _check_observers(trail, observers, must_be_free=not from_paper)
        now, study = timezone.now(), trail.study
        first, second = observers or (None, None)
        values: dict[str, object] = {
            "started_at": now,
            "seated_at": None if from_paper else now,
            "first_observer": first,
            "second_observer": second,
            "role": role,
            "condition": condition,
            "first_arm": secrets.choice(list(Arm)).value if study.protocol.swaps_arms else "",
        }
        if study.planned:
            visit = study.plan.visit(label)
            if not (tests := tests or (visit.tests if visit else ())):
                raise InputError(f"The plan has no visit {label}. Choose the test that this visit is for.")
            values |= {"planned_tests": tests_as_json(tests), "test_index": 0, "test_started_at": now}
        action = "start session from paper" if from_paper else "start session"
        if existing:
            trail.update(action, existing, reason or "it had ended without a reading", finished_at=None, **values)
            return existing
        trail.created(action, [session := subject.sessions.create(label=label, **values)], reason)
    return session


def refuse_unless_taking_part(subject: Subject, *, from_paper: bool) -> None:
    """A sheet from before a subject left may still be transcribed."""
    status = subject.status
    if status is Status.SCREENED:
        needed = " and ".join(subject.participation.still_needed(subject.study.plan))
        raise InputError(f"Record subject {subject}'s {needed} before their first session.")
    if subject.outcome and not (from_paper and status.was_enrolled and not subject.data_withdrawn):
        raise InputError(f"Subject {subject}'s visits have ended: {status.words}, {subject.outcome_on}.")


def go_to_next_test(session: Session, *, after: int, reason: str = "", by: Actor) -> None:
    """`after` is the index of the test that the person saw running. Leaving it unfinished takes a reason."""
    with changing(session.subject.study, by) as trail:
        session.refresh_from_db()
        if not (session.is_open and session.next_test and session.test_index == after):
            return  # a double tap
        reason = _leave_test(trail, session, reason, "test")
        trail.update("start next test", session, reason, test_index=after + 1, test_started_at=timezone.now())


def set_first_arm(session: Session, arm: Arm, *, by: Actor) -> None:
    """For a sheet, whose first side was drawn when it was filled in."""
    with changing(session.subject.study, by) as trail:
        session.refresh_from_db()
        if session.seated_at or session.references.exclude(arm="").exists():
            raise InputError("The first side can be set only for a paper session, before its first pair.")
        trail.update("set first arm", session, first_arm=arm.value)


def change_observers(session: Session, observers: Sequence[User], *, by: Actor) -> None:
    with changing(session.subject.study, by) as trail:
        session.refresh_from_db()
        if not session.is_open:
            raise InputError("This session is finished.")
        if any(each.awaits_observer and not each.excluded_reason for each in load_session(session).references):
            raise InputError("One observer has entered the present reading. Complete it, or have it repeated, first.")
        _check_observers(trail, observers, must_be_free=bool(session.seated_at), own=session)
        first, second = observers or (None, None)
        trail.update("change observers", session, first_observer=first, second_observer=second)


def finish_session(session: Session, *, reason: str = "", by: Actor) -> None:
    """Ending before the last step of the last test takes a reason."""
    with changing(session.subject.study, by) as trail:
        session.refresh_from_db()
        if session.is_open:
            end_session(trail, session, reason)


def end_session(trail: Trail, session: Session, reason: str) -> None:
    reason = _leave_test(trail, session, required_reason(reason) if session.next_test else reason, "session")
    trail.update("finish session", session, reason, finished_at=timezone.now())


def _leave_test(trail: Trail, session: Session, reason: str, what_ends: str) -> str:
    if isinstance(turn := current_turn(session), Turn):
        reason = required_reason(reason)
        for half_entered in session.references.filter(position=turn.position):
            trail.update("exclude reading", half_entered, reason, excluded_reason=f"{what_ends} ended: {reason}")
    return reason


def live_sessions_of(observer: User) -> Q:
    return IS_OPEN & Q(seated_at__isnull=False) & (Q(first_observer=observer) | Q(second_observer=observer))


def _check_observers(
    trail: Trail, observers: Sequence[User], *, must_be_free: bool, own: Session | None = None
) -> None:
    if observers and (len(observers) != 2 or observers[0] == observers[1]):
        raise InputError("Choose two different observers.")
    for observer in observers:
        if not trail.study.memberships.filter(user=observer, role=MemberRole.OBSERVER).exists():
            raise InputError(f"{observer} is not an observer in this study.")
        others = Session.objects.filter(live_sessions_of(observer), subject__study=trail.study).exclude(
            pk=own.pk if own else 0
        )
        for other in others if must_be_free else ():
            if other.next_test or isinstance(current_turn(other), Turn):
                raise InputError(f"{observer} is still in {other}. Finish that first.")
            trail.update("finish session", other, "its observers started the next one", finished_at=timezone.now())
