import hashlib
import json
from datetime import UTC

from django.db import models

from studies.models.study import Study


class AuditEvent(models.Model):
    """One change. Each event's hash covers the one before it, so a study's events form a chain."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="audit_events")
    number = models.PositiveIntegerField()
    at = models.DateTimeField()
    actor = models.TextField()
    action = models.CharField(max_length=60)
    target = models.CharField(max_length=60)  # such as "reference:12"
    description = models.TextField()
    # JSON kept as text: PostgreSQL's jsonb would respell it, and the hash covers the exact characters.
    old = models.TextField(blank=True)
    new = models.TextField(blank=True)
    reason = models.TextField(blank=True)
    sha256 = models.CharField(max_length=64)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["study", "number"], name="audit_events_are_numbered")]
        indexes = [models.Index(fields=["target"])]

    def chained_sha256(self, previous_sha256: str) -> str:
        at = self.at.astimezone(UTC).isoformat(timespec="microseconds")
        fields = [
            self.number,
            at,
            self.actor,
            self.action,
            self.target,
            self.description,
            self.old,
            self.new,
            self.reason,
        ]
        return hashlib.sha256(json.dumps([previous_sha256, *fields]).encode()).hexdigest()
