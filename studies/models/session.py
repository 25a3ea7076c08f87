from datetime import datetime, timedelta
from typing import ClassVar

from django.db import models
from django.db.models import F, Max, Q
from django.urls import reverse

from studies.formats.tables.cells import LONGEST_LABEL
from studies.models.study import Study
from studies.models.subject import Subject
from studies.models.user import User
from studies.validation.protocol.kinds import KINDS_BY_CONDITION, STATIC, Kind
from studies.validation.protocol.plans import PlannedTest, tests_from_json
from studies.validation.protocol.records import Arm, Role
from studies.validation.protocol.scripts import Script

_BEFORE_A_VISIT, _AFTER_A_VISIT = timedelta(hours=2), timedelta(hours=48)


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
    # As the plan had them when it started, so that an amendment moves no step. Null: one unnamed test.
    planned_tests = models.JSONField(null=True)
    test_index = models.PositiveSmallIntegerField(null=True)  # of the running one
    test_started_at = models.DateTimeField(null=True)
    first_arm = models.CharField(max_length=5, blank=True)  # of the reference, drawn at random
    sleep = models.JSONField(null=True)  # the diary: each time of falling asleep and of waking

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
        has_readings = self.references.exists() or self.measurements.exists()
        awaits_series = self.day_test is not None and self.test == self.day_test
        return bool(self.finished_at) and not (has_readings or awaits_series)

    @property
    def tests(self) -> tuple[PlannedTest, ...]:
        if self.planned_tests:
            return tests_from_json(self.planned_tests)
        kind = KINDS_BY_CONDITION.get(self.condition or STATIC, Kind.CHANGE)
        return (PlannedTest("", kind, self.subject.study.pairs_in_a_session),)

    @property
    def test(self) -> PlannedTest:
        """The one that is running, or ran last."""
        return self.tests[self.test_index or 0]

    @property
    def next_test(self) -> PlannedTest | None:
        return next(iter(self.tests[(self.test_index or 0) + 1 :]), None)

    @property
    def script(self) -> Script:
        first_arm = Arm(self.first_arm) if self.first_arm else None
        return Script(self.subject.study.protocol, self.test, self.test_index or 0, first_arm)

    @property
    def day_test(self) -> PlannedTest | None:
        """Its awake/asleep test."""
        return next((each for each in self.tests if each.name and each.kind is Kind.AWAKE_ASLEEP), None)

    def covers(self, time: datetime) -> bool:
        """Whether its 24-hour test can have a reading then. A paper session's day is that of its first reading."""
        first = self.references.exclude(time=None).order_by("time").values_list("time", flat=True).first()
        start = self.seated_at or first
        return start is None or start - _BEFORE_A_VISIT <= time <= start + _AFTER_A_VISIT

    @property
    def last_position(self) -> int:
        sides = (self.references, self.measurements)
        return max(side.aggregate(last=Max("position"))["last"] or 0 for side in sides)

    @property
    def observers(self) -> dict[int, User]:
        """By seat."""
        return {seat: user for seat, user in ((1, self.first_observer), (2, self.second_observer)) if user}


IS_OPEN = Q(started_at__isnull=False, finished_at=None)


class SessionEntry(models.Model):
    """A repeat has the same step and a later position. A pair taken together shares its position."""

    position = models.PositiveIntegerField()
    test = models.CharField(max_length=LONGEST_LABEL, blank=True)  # steps are numbered within it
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
        label = self.study.protocol.entry_label(self.letter, self.step)
        if not self.test:
            return label
        return self.test if self.step is None else f"{self.test} {label}"


class Reference(SessionEntry):
    """Either two observers' readings, or one value, or the reason why there is none."""

    session = models.ForeignKey(Session, models.PROTECT, related_name="references")
    kind = models.CharField(max_length=20, blank=True)
    arm = models.CharField(max_length=5, blank=True)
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
