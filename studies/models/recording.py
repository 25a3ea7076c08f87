from django.db import models
from django.urls import reverse

from studies import files
from studies.formats.tables.recording_checks import parse_recording
from studies.formats.tables.recording_columns import RecordingName, parse_channel_kinds
from studies.formats.waveforms.waveform import Waveform
from studies.models.session import Measurement
from studies.models.study import Study


class Recording(models.Model):
    """A waveform file. Its bytes never change, and are stored under their SHA-256."""

    class Review(models.TextChoices):
        ACCEPTED = "accepted"
        REJECTED = "rejected"

    study = models.ForeignKey(Study, models.PROTECT, related_name="recordings")
    name = models.TextField()
    sha256 = models.CharField(max_length=64, db_index=True)
    size_bytes = models.BigIntegerField()
    given_rate_hz = models.FloatField(null=True)
    given_signal = models.CharField(max_length=20, blank=True)
    given_kinds = models.TextField(blank=True)  # "chest=ecg;led1=ppg"
    # What the file holds. A large upload has neither until a worker has read it.
    duration_s = models.FloatField(null=True)
    channels = models.JSONField(null=True)
    review = models.CharField(max_length=10, choices=Review, blank=True)  # a person's word over the quality check
    review_reason = models.TextField(blank=True)
    received_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("recording", args=[self.study.slug, self.pk])

    def as_name(self) -> RecordingName:
        kinds = parse_channel_kinds(self.given_kinds)
        return RecordingName(self.name, self.given_rate_hz, self.given_signal or None, kinds)

    def read_waveform(self) -> Waveform:
        return parse_recording(self.as_name(), files.load(self.sha256))


class RecordingSpan(models.Model):
    """The part of a recording that belongs to a measurement: a window, or without one, all of it."""

    recording = models.ForeignKey(Recording, models.PROTECT, related_name="spans")
    measurement = models.ForeignKey(Measurement, models.PROTECT, related_name="spans")
    start_s = models.FloatField(null=True)
    end_s = models.FloatField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["recording", "measurement"], name="one_span_of_a_recording")]

    @property
    def window_s(self) -> tuple[float, float] | None:
        return None if self.start_s is None or self.end_s is None else (self.start_s, self.end_s)
