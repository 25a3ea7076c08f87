"""Whether a monitor's check still stands. It is derived, so no way of changing a session can forget to clear it."""

import json
from bisect import insort
from collections.abc import Collection
from dataclasses import dataclass

from django.utils import timezone

from studies.models import AuditEvent, FieldEntry, Session, SourceCheck, Study
from studies.trail.histories import events_on, targets_under


@dataclass(frozen=True, slots=True)
class CheckState:
    check: SourceCheck
    cleared_by: AuditEvent | None  # the first change after it

    @property
    def stands(self) -> bool:
        return not (self.cleared_by or self.check.withdrawn_reason)

    @property
    def words(self) -> str:
        made = f"by {self.check.name} on {timezone.localtime(self.check.checked_at):%Y-%m-%d %H:%M %Z}"
        if self.check.withdrawn_reason:
            return f"The verification {made} was withdrawn: {self.check.withdrawn_reason}."
        if event := self.cleared_by:
            change = f"{event.action}: {event.description}, by {event.actor}"
            return f"The verification {made} was cleared by audit event {event.number} ({change})."
        return f"Verified against its source {made}."


def changes_to(study: Study, sessions: Collection[int], after: int) -> dict[int, list[AuditEvent]]:
    """By session, oldest first. A note, such as that of a refused entry, changes nothing."""
    targets = targets_under(Session, sessions, leaving_out=[SourceCheck])
    changes: dict[int, list[AuditEvent]] = {key: [] for key in sessions}
    for event in events_on(study, targets, after):
        if event.new:
            changes[targets[event.target]].append(event)
    # A log's entry that has moved away is no longer under the session that it changed.
    of_entries = study.audit_events.filter(target__startswith=f"{FieldEntry._meta.model_name}:", number__gt=after)
    for event in of_entries.filter(old__contains='"session"'):
        if (left := json.loads(event.old).get("session")) in changes:
            insort(changes[left], event, key=lambda each: each.number)
    return changes


def check_states(study: Study, **lookup: object) -> list[CheckState]:
    """Of the study's checks that match `lookup`, oldest first."""
    found = SourceCheck.objects.filter(session__subject__study=study, **lookup)
    checks = list(found.select_related("session__subject").order_by("pk"))
    if not checks:
        return []
    changes = changes_to(study, {each.session_id for each in checks}, min(each.last_event for each in checks))
    return [
        CheckState(check, next((each for each in changes[check.session_id] if each.number > check.last_event), None))
        for check in checks
    ]


def latest_checks(study: Study, **lookup: object) -> dict[int, CheckState]:
    """By session."""
    return {each.check.session_id: each for each in check_states(study, **lookup)}
