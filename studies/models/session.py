from django.db import models
from django.db.models import F, Q

from studies.formats.cells import LONGEST_LABEL
from studies.models.subject import Subject
from studies.models.user import User
from studies.validation.records import Role


class Session(models.Model):
    """One visit: an ordered list of references and measurements."""

    subject = models.ForeignKey(Subject, models.PROTECT, related_name="sessions")
    label = models.CharField(max_length=LONGEST_LABEL)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["subject", "label"], name="session_label_of_a_subject")]

    def __str__(self) -> str:
        return f"subject {self.subject}, session {self.label}"


class SessionEntry(models.Model):
    """A repeat has the same step and a later position. A pair taken together shares its position."""

    position = models.PositiveIntegerField()
    step = models.PositiveIntegerField(null=True)  # null: a calibration pair outside the R and T sequence
    role = models.CharField(max_length=20, default=Role.TEST.value)
    time = models.DateTimeField(null=True)
    source_row = models.PositiveIntegerField(null=True)

    class Meta:
        abstract = True


class Reference(SessionEntry):
    """Either two observers' readings, or one value, or the reason why there is none."""

    session = models.ForeignKey(Session, models.PROTECT, related_name="references")
    kind = models.CharField(max_length=20, blank=True)
    sbp = models.FloatField(null=True)
    dbp = models.FloatField(null=True)
    missing_reason = models.TextField(blank=True)
    read_from = models.OneToOneField("RecordingSpan", models.PROTECT, null=True, related_name="reference")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["session", "position"], name="one_reference_at_a_position"),
            models.CheckConstraint(condition=Q(sbp__gt=F("dbp")), name="reference_sbp_above_dbp"),
        ]


class ObserverReading(models.Model):
    reference = models.ForeignKey(Reference, models.PROTECT, related_name="observer_readings")
    seat = models.PositiveSmallIntegerField()
    observer = models.ForeignKey(User, models.PROTECT, null=True)  # null: imported from a table
    sbp = models.FloatField()
    dbp = models.FloatField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["reference", "seat"], name="one_reading_in_a_seat"),
            models.UniqueConstraint(fields=["reference", "observer"], name="two_different_observers"),
            models.CheckConstraint(condition=Q(seat__in=[1, 2]), name="two_seats"),
            models.CheckConstraint(condition=Q(sbp__gt=F("dbp")), name="observer_sbp_above_dbp"),
        ]


class Measurement(SessionEntry):
    """A moment for which methods give their estimates."""

    session = models.ForeignKey(Session, models.PROTECT, related_name="measurements")
    condition = models.CharField(max_length=LONGEST_LABEL, default="static")
    covariates = models.JSONField(default=dict)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["session", "position"], name="one_measurement_at_a_position")]
