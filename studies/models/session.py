from typing import ClassVar

from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from studies.formats.tables.cells import LONGEST_LABEL
from studies.models.study import Study
from studies.models.subject import Subject
from studies.models.user import User
from studies.validation.protocol.records import Role


class Session(models.Model):
    """One visit: an ordered list of references and measurements."""

    subject = models.ForeignKey(Subject, models.PROTECT, related_name="sessions")
    label = models.CharField(max_length=LONGEST_LABEL)
    # The rest describes a guided session, and is empty for an imported one.
    started_at = models.DateTimeField(null=True)
    seated_at = models.DateTimeField(null=True)  # null when it is transcribed from paper afterwards
    finished_at = models.DateTimeField(null=True)
    first_observer = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    second_observer = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    role = models.CharField(max_length=20, blank=True)
    condition = models.CharField(max_length=LONGEST_LABEL, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["subject", "label"], name="session_label_of_a_subject")]

    def __str__(self) -> str:
        return f"subject {self.subject}, session {self.label}"

    def get_absolute_url(self) -> str:
        return reverse("session", args=[self.subject.study.slug, self.pk])

    @property
    def is_open(self) -> bool:
        return bool(self.started_at and not self.finished_at)

    @property
    def was_abandoned(self) -> bool:
        """It ended without a reading, so the visit is still to be made."""
        return bool(self.finished_at) and not (self.references.exists() or self.measurements.exists())

    @property
    def observers(self) -> dict[int, User]:
        """By seat."""
        return {seat: user for seat, user in ((1, self.first_observer), (2, self.second_observer)) if user}


IS_OPEN = Q(started_at__isnull=False, finished_at=None)


class SessionEntry(models.Model):
    """A repeat has the same step and a later position. A pair taken together shares its position."""

    position = models.PositiveIntegerField()
    step = models.PositiveIntegerField(null=True)  # null: a calibration pair outside the R and T sequence
    role = models.CharField(max_length=20, default=Role.TEST.value)
    time = models.DateTimeField(null=True)
    source_row = models.PositiveIntegerField(null=True)
    excluded_reason = models.TextField(blank=True)

    session: "models.ForeignKey[Session, Session]"
    letter: ClassVar[str]

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self.session}, {self.label}"

    def get_absolute_url(self) -> str:
        return reverse(self._meta.model_name, args=[self.study.slug, self.pk])

    @property
    def study(self) -> Study:
        return self.session.subject.study

    @property
    def label(self) -> str:
        return self.study.protocol.entry_label(self.letter, self.step)


class Reference(SessionEntry):
    """Either two observers' readings, or one value, or the reason why there is none."""

    session = models.ForeignKey(Session, models.PROTECT, related_name="references")
    kind = models.CharField(max_length=20, blank=True)
    sbp = models.FloatField(null=True)
    dbp = models.FloatField(null=True)
    map = models.FloatField(null=True)
    missing_reason = models.TextField(blank=True)
    read_from = models.OneToOneField("RecordingSpan", models.PROTECT, null=True, related_name="reference")

    letter = "R"

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["session", "position"], name="one_reference_at_a_position"),
            models.CheckConstraint(condition=Q(sbp__gt=F("dbp")), name="reference_sbp_above_dbp"),
        ]


class ObserverReading(models.Model):
    reference = models.ForeignKey(Reference, models.PROTECT, related_name="observer_readings")
    seat = models.PositiveSmallIntegerField()
    observer = models.ForeignKey(User, models.PROTECT, null=True)  # null: not named
    transcribed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # from paper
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

    letter = "T"

    class Meta:
        constraints = [models.UniqueConstraint(fields=["session", "position"], name="one_measurement_at_a_position")]
