"""A study's own fields, and the entries that hold their values."""

from dataclasses import asdict, fields
from typing import Any

from django.db import models
from django.db.models import Q
from django.urls import reverse

from studies.models.session import Session
from studies.models.study import Study
from studies.models.subject import Subject
from studies.validation.protocol.trial import FIELD, FieldKind, FieldRecord, Level, Place

DEFINITION = tuple(each.name for each in fields(FieldRecord))


def field_values(record: FieldRecord) -> dict[str, Any]:
    """As a field's row holds them."""
    return asdict(record) | {"kind": record.kind.value, "level": record.level.value, "choices": list(record.choices)}


class StudyField(models.Model):
    """As in `FieldRecord`."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="own_fields")
    name = models.CharField(max_length=40)
    title = models.TextField()
    kind = models.CharField(max_length=10)
    level = models.CharField(max_length=10)
    log = models.TextField(blank=True)
    unit = models.TextField(blank=True)
    least = models.FloatField(null=True)
    most = models.FloatField(null=True)
    choices = models.JSONField(default=list)
    is_required = models.BooleanField(default=False)
    is_subgroup = models.BooleanField(default=False)
    is_retired = models.BooleanField(default=False)

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["study", "name"], name="field_name_in_a_study")]

    def __str__(self) -> str:
        return FIELD + self.name

    def as_record(self) -> FieldRecord:
        values = {name: getattr(self, name) for name in DEFINITION}
        values |= {"kind": FieldKind(self.kind), "level": Level(self.level), "choices": tuple(self.choices)}
        return FieldRecord(**values)


class FieldEntry(models.Model):
    """The values of a subject, a visit or a test, or one line of a log."""

    subject = models.ForeignKey(Subject, models.PROTECT, related_name="entries")
    session = models.ForeignKey(Session, models.PROTECT, null=True, related_name="entries")
    test = models.TextField(blank=True)
    log = models.TextField(blank=True)
    values = models.JSONField(default=dict)  # by the field's name
    excluded_reason = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["subject"], condition=Q(log="", session=None), name="one_entry_of_a_subject"
            ),
            models.UniqueConstraint(fields=["session", "test"], condition=Q(log=""), name="one_entry_of_a_test"),
        ]

    def __str__(self) -> str:
        return f"entry for {self.place}"

    def get_absolute_url(self) -> str:
        return reverse("entry", args=[self.study.slug, self.pk])

    @property
    def study(self) -> Study:
        return self.subject.study

    @property
    def place(self) -> Place:
        return Place(self.subject.code, self.session.label if self.session else "", self.test, self.log)
