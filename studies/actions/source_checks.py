"""A monitor marks a session as verified against its source."""

from datetime import datetime

from django.utils import timezone

from studies.actions.audit import Trail, changing, required_reason
from studies.errors import InputError
from studies.models import MemberRole, Session, Study, User
from studies.trail.source_checks import changes_to, latest_checks


def verify_session(session: Session, *, seen_event: int, by: User) -> None:
    """`seen_event` is the number of the study's last audit event when the monitor opened the session."""
    with changing(session.subject.study, by) as trail:
        _require_monitor(trail.study, by)
        session.refresh_from_db()
        if session.is_open:
            raise InputError("This session is still in progress. Verify it once it is finished.")
        if changes_to(trail.study, [session.pk], seen_event)[session.pk]:
            raise InputError("This session has changed since you opened the page. Check it again.")
        latest = latest_checks(trail.study, session=session).get(session.pk)
        if not (latest and latest.stands):
            record_check(trail, session, str(by), timezone.now())


def record_check(trail: Trail, session: Session, name: str, at: datetime, reason: str = "") -> None:
    trail.save()  # so that the check comes after whatever this trail holds
    last_event = Study.objects.values_list("audit_count", flat=True).get(pk=trail.study.pk)
    check = session.source_checks.create(name=name, checked_at=at, last_event=last_event)
    trail.created("verify against source", [check], reason)


def withdraw_verification(session: Session, *, reason: str, by: User) -> None:
    reason = required_reason(reason)
    with changing(session.subject.study, by) as trail:
        _require_monitor(trail.study, by)
        latest = latest_checks(trail.study, session=session).get(session.pk)
        if latest and latest.stands:
            trail.update("withdraw verification", latest.check, reason, withdrawn_reason=reason)


def _require_monitor(study: Study, user: User) -> None:
    if not study.memberships.filter(user=user, role=MemberRole.MONITOR).exists():
        raise InputError("Only a monitor of this study can verify a session.")
