from dataclasses import asdict, fields
from typing import Any
from zoneinfo import ZoneInfo

from django.db import models
from django.urls import reverse

from studies.formats.tables.cells import LONGEST_LABEL
from studies.models.study import Site, Study
from studies.validation.protocol.participation import Participation, Status
from studies.validation.protocol.records import CuffRecord, SubjectRecord

PARTICIPATION = tuple(each.name for each in fields(Participation))


def participation_values(participation: Participation) -> dict[str, Any]:
    """As a subject's row holds them."""
    values = {name: value if isinstance(value, str) else value or None for name, value in asdict(participation).items()}
    return values | {"outcome": participation.outcome.value if participation.outcome else ""}


class Cuff(models.Model):
    study = models.ForeignKey(Study, models.PROTECT, related_name="cuffs")
    name = models.CharField(max_length=LONGEST_LABEL)
    least_arm_cm = models.FloatField(null=True)
    most_arm_cm = models.FloatField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["study", "name"], name="cuff_name_in_a_study")]

    def __str__(self) -> str:
        return self.name

    def as_record(self) -> CuffRecord:
        if self.least_arm_cm is None or self.most_arm_cm is None:
            return CuffRecord(self.name)
        return CuffRecord(self.name, (self.least_arm_cm, self.most_arm_cm))


class Subject(models.Model):
    """Known by a code, never by name."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="subjects")
    code = models.CharField(max_length=LONGEST_LABEL)
    site = models.ForeignKey(Site, models.PROTECT, null=True, blank=True, related_name="subjects")
    sex = models.CharField(max_length=1, blank=True, choices={"F": "female", "M": "male", "X": "other"})
    age = models.FloatField(null=True, blank=True)
    height_cm = models.FloatField(null=True, blank=True)
    weight_kg = models.FloatField(null=True, blank=True)
    arm_cm = models.FloatField(null=True, blank=True)
    cuff = models.ForeignKey(Cuff, models.PROTECT, null=True, blank=True)
    hypertension = models.BooleanField(null=True, blank=True)
    skin_tone = models.CharField(max_length=LONGEST_LABEL, blank=True)
    pre_eclampsia = models.BooleanField(null=True, blank=True)
    excluded_reason = models.TextField(blank=True)
    # As in `Participation`, with null for what is empty or false.
    consent_version = models.TextField(blank=True)
    consent_on = models.DateField(null=True)
    consent_by = models.TextField(blank=True)
    eligibility = models.JSONField(null=True)
    missed_visits = models.JSONField(null=True)
    outcome = models.CharField(max_length=20, blank=True)
    outcome_on = models.DateField(null=True)
    outcome_reason = models.TextField(blank=True)
    data_withdrawn = models.BooleanField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["study", "code"], name="subject_code_in_a_study")]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("subject", args=[self.study.slug, self.pk])

    @property
    def participation(self) -> Participation:
        values = {name: value for name in PARTICIPATION if (value := getattr(self, name))}
        if self.outcome:
            values["outcome"] = Status(self.outcome)
        return Participation(**values)

    @property
    def zone(self) -> ZoneInfo:
        return self.site.zone if self.site and self.site.time_zone else self.study.zone

    @property
    def has_session(self) -> bool:
        return any(not each.was_abandoned for each in self.sessions.all())

    @property
    def status(self) -> Status:
        plan, participation = self.study.plan, self.participation
        # The sessions take queries, and matter only while something is still needed.
        return participation.status(plan, has_session=bool(participation.still_needed(plan)) and self.has_session)

    @property
    def has_left(self) -> bool:
        return bool(self.outcome or self.excluded_reason)

    def as_record(self) -> SubjectRecord:
        return SubjectRecord(
            code=self.code,
            sex=self.sex or None,
            age=self.age,
            height_cm=self.height_cm,
            weight_kg=self.weight_kg,
            arm_cm=self.arm_cm,
            cuff=self.cuff.as_record() if self.cuff else None,
            hypertension=self.hypertension,
            excluded_reason=self.excluded_reason,
            skin_tone=self.skin_tone or None,
            pre_eclampsia=self.pre_eclampsia,
            participation=self.participation,
            site=self.site.name if self.site else None,
        )
