from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from estimation.live.models import LiveMeasurement, LiveStream  # noqa: F401  (Django looks for models here)
from studies.models import Measurement, Method, Recording, RecordingSpan, Study


class FeatureSet(models.Model):
    """The features and quality of a whole recording or, with a span, of one window of it."""

    recording = models.ForeignKey(Recording, models.PROTECT, related_name="feature_sets")
    span = models.OneToOneField(RecordingSpan, models.PROTECT, null=True, related_name="feature_set")
    algorithm_version = models.PositiveIntegerField()
    usable = models.BooleanField()
    quality = models.FloatField(default=0)
    problems = models.JSONField()
    features = models.JSONField()
    # Of a whole recording: what its ECG shows alone, and what its subject's and device's others settled for it.
    findings = models.JSONField(null=True)
    hints = models.JSONField(default=dict)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["recording"], condition=Q(span=None), name="one_whole_feature_set")
        ]


class JointFeatureSet(models.Model):
    """The features of several files on one clock. `key` names the files, the window and the algorithms' version."""

    recording = models.ForeignKey(Recording, models.CASCADE, related_name="+")  # the first of them
    key = models.CharField(max_length=64, unique=True)
    usable = models.BooleanField()
    quality = models.FloatField()
    problems = models.JSONField()
    features = models.JSONField()
    findings = models.JSONField(null=True)
    hints = models.JSONField(default=dict)


class StatedDelay(models.Model):
    """How much later than the ECG a study's device records its pulses."""

    study = models.OneToOneField(Study, models.PROTECT, related_name="+")
    delay_ms = models.FloatField(null=True)  # none once it is withdrawn

    def __str__(self) -> str:
        return "the device's delay"


class FrozenModel(models.Model):
    """A fitted model's file, frozen in this study or brought from another."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="frozen_models")
    sha256 = models.CharField(max_length=64)
    title = models.TextField()
    trained_on = models.TextField()
    estimates_uploads = models.BooleanField(default=False)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["study", "sha256"], name="one_copy_of_a_frozen_model")]

    def __str__(self) -> str:
        return f"{self.title} (frozen {self.sha256[:8]})"


class UploadEstimate(models.Model):
    """A frozen model's pressure for a new recording. It is for research, and no report scores it."""

    model = models.ForeignKey(FrozenModel, models.PROTECT, related_name="estimates")
    recording = models.ForeignKey(Recording, models.PROTECT, related_name="upload_estimates")
    subject_code = models.TextField(blank=True)
    sbp = models.FloatField(null=True)
    dbp = models.FloatField(null=True)
    remark = models.TextField(blank=True)  # why there is no pressure, or why to doubt it

    class Meta:
        constraints = [models.UniqueConstraint(fields=["model", "recording"], name="one_estimate_of_an_upload")]


class Run(models.Model):
    """A request to evaluate an estimator. Its result is a method."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="runs")
    title = models.CharField(max_length=200)
    estimator = models.CharField(max_length=50)
    calibration = models.CharField(max_length=50)
    seed = models.BigIntegerField()
    settings = models.JSONField(default=dict)  # those that differ from their defaults
    applies = models.ForeignKey(FrozenModel, models.PROTECT, null=True, related_name="+")  # in place of training
    freeze = models.BooleanField(default=False)
    frozen = models.ForeignKey(FrozenModel, models.PROTECT, null=True, related_name="+")  # what `freeze` made
    method = models.OneToOneField(Method, models.PROTECT, null=True, related_name="run")
    importance = models.JSONField(default=list)
    blend_curve = models.JSONField(default=list)  # the MAE at each alpha
    drift = models.JSONField(null=True)  # of a recalibrated run
    created_at = models.DateTimeField(auto_now_add=True)

    def get_absolute_url(self) -> str:
        return reverse("run", args=[self.study.slug, self.pk])


class Training(models.Model):
    """One of the times that a run trains a network: for a fold, for a subject, or to fine-tune."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="trainings")
    key = models.CharField(max_length=64)  # a hash of its data and settings, so that a correction starts it afresh
    title = models.TextField()
    curve = models.JSONField(default=list)  # for each epoch, the RMSE on training and on held-out windows
    kept_epoch = models.PositiveIntegerField(default=0)
    checkpoint_sha256 = models.CharField(max_length=64, blank=True, db_index=True)  # until the run ends

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "key"], name="one_training_of_a_key")]


class AttentionWindow(models.Model):
    """The weight that a network gave to each step of a window behind one of its estimates."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="attention")
    measurement = models.ForeignKey(Measurement, models.PROTECT, related_name="+")
    recording = models.ForeignKey(Recording, models.PROTECT, related_name="+")
    start_s = models.FloatField()
    weights = models.JSONField()


class Job(models.Model):
    """Work for one recording or one run. Whoever holds the lease does it; doing it twice does no harm."""

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"
        CANCELLED = "cancelled"

    study = models.ForeignKey(Study, models.PROTECT, related_name="jobs")
    recording = models.OneToOneField(Recording, models.PROTECT, null=True, related_name="job")
    run = models.OneToOneField(Run, models.PROTECT, null=True, related_name="job")
    is_training = models.BooleanField(default=False)  # a network's run, which only the training queue takes
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    attempts = models.PositiveIntegerField(default=0)
    round = models.PositiveIntegerField(default=0)  # how often it has been queued again
    # Queued: when it may start. Running: when its lease ends, and another worker may take it over.
    due_at = models.DateTimeField(default=timezone.now)
    error = models.TextField(blank=True)
    progress = models.FloatField(default=0)  # a run's, from 0 to 1
    step = models.CharField(max_length=50, blank=True)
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
