"""Every write to a study happens inside `changing`, which commits it together with its audit events."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from django.db import models, transaction
from django.utils import timezone

from studies.models import AuditEvent, Device, Study, User

Actor = User | Device | str
COMMAND_LINE = "the command line"
WORKER = "a worker"

Values = Mapping[str, object]


class Trail:
    def __init__(self, study: Study, by: Actor) -> None:
        self.study, self.by = study, by
        self._events: list[AuditEvent] = []

    def record(
        self,
        action: str,
        target: models.Model,
        description: str,
        *,
        old: Values | None = None,
        new: Values | None = None,
        reason: str = "",
    ) -> None:
        self._events.append(
            AuditEvent(
                study=self.study,
                at=timezone.now(),
                actor=str(self.by),
                action=action,
                target=target_of(target),
                description=description,
                old=_as_json(old),
                new=_as_json(new),
                reason=reason,
            )
        )

    def save(self) -> None:
        last = self.study.audit_events.order_by("-number").values_list("number", "sha256").first()
        number, sha256 = last or (0, "")
        for event in self._events:
            number = event.number = number + 1
            sha256 = event.sha256 = event.chained_sha256(sha256)
        AuditEvent.objects.bulk_create(self._events)
        self._events.clear()


@contextmanager
def changing(study: Study, by: Actor) -> Iterator[Trail]:
    """Writers of one study take turns, so what an action reads stays true until it commits."""
    with transaction.atomic():
        trail = Trail(Study.objects.select_for_update(no_key=True).get(pk=study.pk), by)
        yield trail
        trail.save()


def target_of(row: models.Model) -> str:
    return f"{row._meta.model_name}:{row.pk}"


def values_of(row: models.Model, *fields: str) -> dict[str, object]:
    return {field: getattr(row, field) for field in fields}


def _as_json(values: Values | None) -> str:
    return json.dumps(values, ensure_ascii=False, default=str) if values else ""
