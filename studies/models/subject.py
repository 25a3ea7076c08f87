from django.db import models
from django.urls import reverse

from studies.formats.tables.cells import LONGEST_LABEL
from studies.models.study import Study
from studies.validation.protocol.records import CuffRecord, SubjectRecord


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

    class Meta:
        constraints = [models.UniqueConstraint(fields=["study", "code"], name="subject_code_in_a_study")]

    def __str__(self) -> str:
        return self.code

    def get_absolute_url(self) -> str:
        return reverse("subject", args=[self.study.slug, self.pk])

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
        )
