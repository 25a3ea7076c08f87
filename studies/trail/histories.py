"""The audit events of a session or a subject, with those of every row that belongs to it."""

from collections.abc import Collection, Iterable

from django.db.models import Model

from studies.models import AuditEvent, Study
from studies.trail.snapshots import AUDITED, target_of

_TARGETS_AT_ONCE = 900


def targets_under(
    model: type[Model], keys: Collection[int], leaving_out: Collection[type[Model]] = ()
) -> dict[str, int]:
    """The rows themselves and each audited row that points to one, with the key of the row that it is under."""
    targets = {target_of(model, key): key for key in keys}
    for part in (each for each in AUDITED if each not in leaving_out):
        for field in (each for each in part._meta.fields if each.related_model is model):
            rows = part._default_manager.filter(**{f"{field.name}__in": keys})
            targets |= {target_of(part, pk): key for pk, key in rows.values_list("pk", field.name)}
    return targets


def events_on(study: Study, targets: Iterable[str], after: int = 0) -> list[AuditEvent]:
    """Oldest first."""
    names = list(targets)
    events: list[AuditEvent] = []
    for start in range(0, len(names), _TARGETS_AT_ONCE):
        events += study.audit_events.filter(target__in=names[start : start + _TARGETS_AT_ONCE], number__gt=after)
    return sorted(events, key=lambda event: event.number)
