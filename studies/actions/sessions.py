"""Starting and finishing a guided session."""

from collections.abc import Sequence

from django.db.models import Q
from django.utils import timezone

from studies.actions.audit import Actor, Trail, changing, required_reason
from studies.errors import InputError
from studies.loading import load_session
from studies.models import MemberRole, Session, Subject, User
from studies.models.session import IS_OPEN
from studies.validation.protocol.guide import Stop, Turn, next_turn, turn_without_repeat
from studies.validation.protocol.records import Role


def current_turn(session: Session) -> Turn | Stop:
    study = session.subject.study
    return next_turn(load_session(session), study.protocol, study.pairs_in_a_session)


def onward_turn(session: Session, turn: Turn | Stop) -> Turn | None:
    """At the bedside a failed reading is repeated, but a sheet must be copied as it is."""
    study = session.subject.study
    if session.seated_at or (isinstance(turn, Turn) and session.references.filter(position=turn.position).exists()):
        return None
    return turn_without_repeat(turn, study.protocol, study.pairs_in_a_session)


def start_session(
    subject: Subject,
    *,
    label: str,
    observers: Sequence[User] = (),
    from_paper: bool = False,
    role: Role = Role.TEST,
    condition: str = "static",
    by: Actor,
) -> Session:
    with changing(subject.study, by) as trail:
        subject.refresh_from_db()
        if existing := subject.sessions.filter(label=label).first():
            if existing.is_open:  # a double tap
                return existing
            if not existing.was_abandoned:
                raise InputError(f"Subject {subject} has had session {label} already.")
        if subject.excluded_reason:
            raise InputError(f"Subject {subject} is excluded. Restore them first.")
        if subject.sessions.filter(IS_OPEN).exists():
            raise InputError(f"Subject {subject} has a session in progress. Finish it first.")
        _check_observers(trail, observers, must_be_free=not from_paper)
        now = timezone.now()
        first, second = observers or (None, None)
        values = {
            "started_at": now,
            "seated_at": None if from_paper else now,
            "first_observer": first,
            "second_observer": second,
            "role": role,
            "condition": condition,
        }
        action = "start session from paper" if from_paper else "start session"
        if existing:
            trail.update(action, existing, "it had ended without a reading", finished_at=None, **values)
            return existing
        trail.created(action, [session := subject.sessions.create(label=label, **values)])
    return session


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
    """Ending before the last step takes a reason."""
    with changing(session.subject.study, by) as trail:
        session.refresh_from_db()
        if session.is_open:
            end_session(trail, session, reason)


def end_session(trail: Trail, session: Session, reason: str) -> None:
    if isinstance(turn := current_turn(session), Turn):
        reason = required_reason(reason)
        for half_entered in session.references.filter(position=turn.position):
            trail.update("exclude reading", half_entered, reason, excluded_reason=f"session ended: {reason}")
    trail.update("finish session", session, reason, finished_at=timezone.now())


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
            if isinstance(current_turn(other), Turn):
                raise InputError(f"{observer} is still in {other}. Finish that first.")
            trail.update("finish session", other, "its observers started the next one", finished_at=timezone.now())
