from dataclasses import replace

from django.db import models
from django.urls import reverse

from studies.models.user import User
from studies.validation.protocols import PROTOCOLS, Protocol


class Study(models.Model):
    slug = models.SlugField(unique=True)
    title = models.CharField(max_length=200)
    protocol_name = models.CharField(max_length=20)
    observer_tolerance_mmhg = models.FloatField()
    cuffless = models.BooleanField(null=True)  # null: not stated
    simulated = models.BooleanField(default=False)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("study", args=[self.slug])

    @property
    def protocol(self) -> Protocol:
        return replace(PROTOCOLS[self.protocol_name], observer_tolerance_mmhg=self.observer_tolerance_mmhg)

    def file_name(self, name: str) -> str:
        """The name for a download, which says so if the data is simulated."""
        return f"simulated-{name}" if self.simulated and not name.startswith("simulated-") else name


class MemberRole(models.TextChoices):
    OBSERVER = "observer"
    COORDINATOR = "coordinator"
    INVESTIGATOR = "investigator"
    MONITOR = "monitor"


class Membership(models.Model):
    study = models.ForeignKey(Study, models.PROTECT, related_name="memberships")
    user = models.ForeignKey(User, models.PROTECT, related_name="memberships")
    role = models.CharField(max_length=20, choices=MemberRole)

    class Meta:
        # A second role would let an observer see values.
        constraints = [models.UniqueConstraint(fields=["study", "user"], name="one_role_in_a_study")]


class TableImport(models.Model):
    """A study table as it was given, kept as source data."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="imports")
    name = models.TextField()
    sha256 = models.CharField(max_length=64)
    warnings = models.JSONField(default=list)
    imported_at = models.DateTimeField(auto_now_add=True)
