from django.db import models

from studies import files
from studies.formats.waveform import Waveform
from studies.formats.waveform_files import parse_waveform
from studies.models.session import Measurement
from studies.models.study import Study


class Device(models.Model):
    """Something that uploads to one study. Only its token's hash is kept."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="devices")
    name = models.CharField(max_length=100)
    token_sha256 = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)
    revoked_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"device {self.name}"


class Recording(models.Model):
    """A waveform file. Its bytes never change, and are stored under their SHA-256."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="recordings")
    name = models.TextField()
    sha256 = models.CharField(max_length=64, db_index=True)
    size_bytes = models.BigIntegerField()
    given_rate_hz = models.FloatField(null=True)
    given_signal = models.CharField(max_length=20, blank=True)
    duration_s = models.FloatField()
    channels = models.JSONField()
    device = models.ForeignKey(Device, models.PROTECT, null=True)
    unmatched_reason = models.TextField(blank=True)  # why it belongs to no measurement
    received_at = models.DateTimeField(auto_now_add=True)

    def read_waveform(self) -> Waveform:
        content = files.load(self.sha256)
        return parse_waveform(self.name, content, rate_hz=self.given_rate_hz, signal=self.given_signal or None)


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
