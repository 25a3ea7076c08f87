"""Every write to a study happens inside `changing`, which commits it together with its audit events."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from django.db import models, transaction
from django.utils import timezone

from studies.errors import InputError, LockedError
from studies.formats.tables import cells
from studies.models import AuditEvent, Device, Study, User
from studies.trail.snapshots import Values, snapshot, snapshots, target_of

Actor = User | Device | str
COMMAND_LINE = "the command line"
WORKER = "a worker"

_ROWS_AT_ONCE = 5000


class Trail:
    def __init__(self, study: Study, by: Actor) -> None:
        self.study, self.by = study, by
        self._events: list[AuditEvent] = []

    def created(self, action: str, rows: Sequence[models.Model], reason: str = "") -> None:
        """Call it once the rows, all of one model, are complete."""
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            chunk = rows[start : start + _ROWS_AT_ONCE]
            values = snapshots(type(chunk[0]), pk__in=[row.pk for row in chunk])
            for row in chunk:
                self._add(action, target_of(type(row), row.pk), str(row), {}, values[row.pk], reason)

    @contextmanager
    def watching(self, action: str, row: models.Model, reason: str = "") -> Iterator[None]:
        """Records whatever the block changes in the row."""
        row.refresh_from_db()
        target, description, before = target_of(type(row), row.pk), str(row), snapshot(row)
        yield
        after = snapshot(row) if row.pk else {}
        if changed := [name for name in before | after if before.get(name) != after.get(name)]:
            old, new = ({name: values.get(name) for name in changed} for values in (before, after))
            self._add(action, target, description, old, new, reason)

    def update(self, action: str, row: models.Model, reason: str = "", **values: object) -> None:
        with self.watching(action, row, reason):
            for name, value in values.items():
                setattr(row, name, value)
            row.save(update_fields=list(values))

    def recall(self, action: str, row: models.Model, old: Values, reason: str) -> None:
        """A change that was made elsewhere, before the row came here."""
        now = snapshot(row)
        self._add(action, target_of(type(row), row.pk), str(row), old, {name: now.get(name) for name in old}, reason)

    def note(self, action: str, row: models.Model, description: str, reason: str = "") -> None:
        """Something that happened but changed no audited value."""
        self._add(action, target_of(type(row), row.pk), description, {}, {}, reason)

    def save(self) -> None:
        if not self._events:
            return
        study = Study.objects.filter(pk=self.study.pk)
        number, sha256 = study.values_list("audit_count", "audit_sha256").get()
        for event in self._events:
            number = event.number = number + 1
            sha256 = event.sha256 = event.chained_sha256(sha256)
        AuditEvent.objects.bulk_create(self._events, batch_size=_ROWS_AT_ONCE)
        study.update(audit_count=number, audit_sha256=sha256)
        self._events.clear()

    def _add(self, action: str, target: str, description: str, old: Values, new: Values, reason: str) -> None:
        self._events.append(
            AuditEvent(
                study=self.study,
                at=timezone.now(),
                actor=str(self.by),
                action=action,
                target=target,
                description=description,
                old=json.dumps(old, ensure_ascii=False) if old else "",
                new=json.dumps(new, ensure_ascii=False) if new else "",
                reason=reason,
            )
        )


@contextmanager
def holding(study: Study) -> Iterator[Study]:
    """The study as it is now, with every other writer kept waiting."""
    with transaction.atomic():
        yield Study.objects.select_for_update(no_key=True).get(pk=study.pk)


@contextmanager
def changing(study: Study, by: Actor, *, even_if_locked: bool = False) -> Iterator[Trail]:
    """Writers of one study take turns, so what an action reads stays true until it commits."""
    with holding(study) as current:
        if not even_if_locked:
            refuse_if_locked(current)
        trail = Trail(current, by)
        yield trail
        trail.save()


def refuse_if_locked(study: Study) -> None:
    if study.locked_at:
        raise LockedError(f"Study {study.slug} is locked, so nothing was changed. An investigator can unlock it.")


def required_reason(text: str) -> str:
    reason = cells.reason(text)
    if not reason or len(reason) < 3:
        raise InputError("Give a reason in a few words. It goes into the audit trail.")
    return reason
