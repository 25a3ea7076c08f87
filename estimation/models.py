from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from studies.models import Method, Recording, RecordingSpan, Study


class FeatureSet(models.Model):
    """The features and quality of a whole recording or, with a span, of one window of it."""

    recording = models.ForeignKey(Recording, models.PROTECT, related_name="feature_sets")
    span = models.OneToOneField(RecordingSpan, models.PROTECT, null=True, related_name="feature_set")
    algorithm_version = models.PositiveIntegerField()
    usable = models.BooleanField()
    quality = models.FloatField(default=0)
    problems = models.JSONField()
    features = models.JSONField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["recording"], condition=Q(span=None), name="one_whole_feature_set")
        ]


class Run(models.Model):
    """A request to evaluate an estimator. Its result is a method."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="runs")
    title = models.CharField(max_length=200)
    estimator = models.CharField(max_length=50)
    calibration = models.CharField(max_length=50)
    seed = models.BigIntegerField()
    method = models.OneToOneField(Method, models.PROTECT, null=True, related_name="run")
    created_at = models.DateTimeField(auto_now_add=True)

    def get_absolute_url(self) -> str:
        return reverse("run", args=[self.study.slug, self.pk])


class Job(models.Model):
    """Work for one recording or one run. Whoever holds the lease does it; doing it twice does no harm."""

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    study = models.ForeignKey(Study, models.PROTECT, related_name="jobs")
    recording = models.OneToOneField(Recording, models.PROTECT, null=True, related_name="job")
    run = models.OneToOneField(Run, models.PROTECT, null=True, related_name="job")
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    attempts = models.PositiveIntegerField(default=0)
    round = models.PositiveIntegerField(default=0)  # how often it has been queued again
    # Queued: when it may start. Running: when its lease ends, and another worker may take it over.
    due_at = models.DateTimeField(default=timezone.now)
    error = models.TextField(blank=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        indexes = [models.Index(fields=["id"], condition=Q(state__in=["queued", "running"]), name="open_jobs")]
        constraints = [
            models.CheckConstraint(
                condition=Q(recording__isnull=False, run=None) | Q(recording=None, run__isnull=False),
                name="job_has_one_target",
            )
        ]

    @property
    def is_open(self) -> bool:
        return self.state in OPEN_STATES


OPEN_STATES = (Job.State.QUEUED, Job.State.RUNNING)
