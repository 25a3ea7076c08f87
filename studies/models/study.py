from dataclasses import fields, replace
from zoneinfo import ZoneInfo

from django.conf import settings
from django.db import models
from django.urls import reverse

from studies.formats.tables.cells import LONGEST_LABEL
from studies.formats.tables.headers import DEFAULT_SESSION
from studies.models.user import User
from studies.validation.protocol.claims import Claims
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.plans import Plan, PlannedTest, Visit, plan_from_json
from studies.validation.protocol.populations import GENERAL, PAIRS_EACH, POPULATIONS, Population
from studies.validation.protocol.protocols import PROTOCOLS, Protocol
from studies.validation.protocol.records import ReferenceKind
from studies.validation.protocol.trial import Identity

IDENTITY = tuple(each.name for each in fields(Identity))
_USUAL_WINDOW_DAYS = 3


class Study(models.Model):
    slug = models.SlugField(unique=True)
    title = models.CharField(max_length=200)
    protocol_name = models.CharField(max_length=20)
    observer_tolerance_mmhg = models.FloatField()
    population_name = models.CharField(max_length=20, default=GENERAL.name)
    reference_kind = models.CharField(max_length=20, default=ReferenceKind.AUSCULTATION.value)  # at the bedside
    pairs_in_a_session = models.PositiveSmallIntegerField(default=PAIRS_EACH)
    visit_days = models.JSONField(default=list)  # empty: a single visit
    planned = models.JSONField(null=True)  # the plan of tests; null: the two fields above are the plan
    device_name = models.CharField(max_length=100, blank=True)
    cuffless = models.BooleanField(null=True)  # null: not stated
    # The maker's claims; null or empty where not stated.
    calibrated = models.BooleanField(null=True)
    calibration_days = models.FloatField(null=True)
    continuous_type = models.CharField(max_length=1, blank=True)
    change_interval_s = models.FloatField(null=True)
    sponsor = models.TextField(blank=True)
    protocol_version = models.TextField(blank=True)
    ethics_number = models.TextField(blank=True)
    registry_number = models.TextField(blank=True)
    time_zone = models.TextField(blank=True)  # empty: the installation's
    sphygmomanometer_months = models.PositiveSmallIntegerField(null=True)  # between its calibrations
    simulated = models.BooleanField(default=False)
    created_at = models.DateTimeField(auto_now_add=True)
    locked_at = models.DateTimeField(null=True)
    # The end of the audit chain, so that cutting off its last events shows.
    audit_count = models.PositiveIntegerField(default=0)
    audit_sha256 = models.CharField(max_length=64, blank=True)

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("study", args=[self.slug])

    @property
    def protocol(self) -> Protocol:
        return replace(PROTOCOLS[self.protocol_name], observer_tolerance_mmhg=self.observer_tolerance_mmhg)

    @property
    def population(self) -> Population:
        return POPULATIONS[self.population_name]

    @property
    def claims(self) -> Claims:
        return Claims(self.calibrated, self.calibration_days, self.continuous_type, self.change_interval_s)

    @property
    def identity(self) -> Identity:
        return Identity(*(getattr(self, name) for name in IDENTITY))

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone or settings.TIME_ZONE)

    @property
    def uses_observers(self) -> bool:
        return self.reference_kind == ReferenceKind.AUSCULTATION

    @property
    def plan(self) -> Plan:
        """A study that was set up without tests has one unnamed test at each visit."""
        if self.planned:
            return plan_from_json(self.planned)
        days = {str(day): day for day in self.visit_days} or {DEFAULT_SESSION: 0}
        test = PlannedTest("", Kind.STATIC, self.pairs_in_a_session)
        return Plan(tuple(Visit(name, day, (test,), _USUAL_WINDOW_DAYS if day else None) for name, day in days.items()))

    def file_name(self, name: str) -> str:
        """The name for a download, which says so if the data is simulated."""
        return f"simulated-{name}" if self.simulated and not name.startswith("simulated-") else name


class Site(models.Model):
    study = models.ForeignKey(Study, models.PROTECT, related_name="sites")
    name = models.CharField(max_length=LONGEST_LABEL)
    time_zone = models.TextField(blank=True)  # empty: the study's

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["study", "name"], name="site_name_in_a_study")]

    def __str__(self) -> str:
        return self.name

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone) if self.time_zone else self.study.zone


class MemberRole(models.TextChoices):
    OBSERVER = "observer"
    COORDINATOR = "coordinator"
    INVESTIGATOR = "investigator"
    MONITOR = "monitor"
    FORMER = "former", "No longer a member"


class Membership(models.Model):
    study = models.ForeignKey(Study, models.PROTECT, related_name="memberships")
    user = models.ForeignKey(User, models.PROTECT, related_name="memberships")
    role = models.CharField(max_length=20, choices=MemberRole)

    class Meta:
        # A second role would let an observer see values.
        constraints = [models.UniqueConstraint(fields=["study", "user"], name="one_role_in_a_study")]

    def __str__(self) -> str:
        return str(self.user)


class TableImport(models.Model):
    """A file as it was imported, kept as source data."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="imports")
    name = models.TextField()
    sha256 = models.CharField(max_length=64)
    warnings = models.JSONField(default=list)
    choices = models.JSONField(null=True)  # of columns and codings, for the next import
    imported_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name
