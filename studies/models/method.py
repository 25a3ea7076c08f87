from dataclasses import replace

from django.db import models
from django.db.models import Q
from django.urls import reverse

from studies.models.session import Measurement
from studies.models.study import Study
from studies.validation.protocol.claims import Claims


class Method(models.Model):
    """Anything that gives pressures. Reports treat all kinds alike."""

    class Kind(models.TextChoices):
        DEVICE = "device"
        ESTIMATOR = "estimator"
        BASELINE = "baseline"

    study = models.ForeignKey(Study, models.PROTECT, related_name="methods")
    kind = models.CharField(max_length=20, choices=Kind)
    name = models.CharField(max_length=50)
    title = models.CharField(max_length=200)
    baseline_for = models.ForeignKey("self", models.PROTECT, null=True, related_name="baselines")
    inputs_sha256 = models.CharField(max_length=64, blank=True)  # of the data that a run saw
    outdated = models.BooleanField(default=False)  # the features that it used have been computed anew
    notes = models.JSONField(default=list)
    provenance = models.JSONField(default=dict)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["study"], condition=Q(kind="device"), name="one_device_under_test")
        ]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("report", args=[self.study.slug, self.pk])

    @property
    def cuffless(self) -> bool | None:
        return self.study.cuffless if self.kind == self.Kind.DEVICE else True

    @property
    def claims(self) -> Claims:
        """A run is calibrated or not by its own settings, whatever the study's device is."""
        if self.kind == self.Kind.DEVICE:
            return self.study.claims
        calibration = self.provenance.get("calibration")
        return replace(self.study.claims, calibrated=None if calibration is None else calibration != "none")

    def is_stale(self, inputs_sha256: str) -> bool:
        """`inputs_sha256` is the study's present one. A device's readings are never stale."""
        return self.outdated or self.inputs_sha256 not in ("", inputs_sha256)


class Estimate(models.Model):
    """A method's pressure for a measurement, or the reason why it has none."""

    method = models.ForeignKey(Method, models.PROTECT, related_name="estimates")
    measurement = models.ForeignKey(Measurement, models.PROTECT, related_name="estimates")
    sbp = models.FloatField(null=True)
    dbp = models.FloatField(null=True)
    map = models.FloatField(null=True)  # only a device gives one
    # Only for a calibration carried forward: where it was taken.
    source = models.ForeignKey(Measurement, models.PROTECT, null=True, db_index=False, related_name="+")
    missing_reason = models.TextField(blank=True)
    held_back = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["method", "measurement"], name="one_estimate_of_a_measurement"),
            models.CheckConstraint(
                condition=Q(sbp__isnull=False) | ~Q(missing_reason=""), name="estimate_or_its_reason"
            ),
        ]
