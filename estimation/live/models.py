from base64 import b64decode, b64encode
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
from django.db import models
from django.db.models import Q

from estimation.live.tail import Lead, Stretch
from studies.models import Device, Subject, Upload
from studies.validation.protocol.records import Pressure

UNFINISHED = "the estimate has not been finished"
_SAMPLE = "<f8"


class LiveStream(models.Model):
    """A device's newest samples. One row, written over, so every web process sees the same and nothing piles up."""

    device = models.OneToOneField(Device, models.CASCADE, related_name="live_stream")
    key = models.CharField(max_length=64)  # new each time a recorder starts
    channels = models.JSONField(default=list)
    samples = models.TextField(blank=True)  # one channel after another; in base64, as a backup holds only text
    # For the latest batches: how far the stream had come, in seconds, and the Unix time of that sample.
    arrivals = models.JSONField(default=list)

    @property
    def tails(self) -> list[Stretch]:
        ends = np.cumsum([each["count"] for each in self.channels], dtype=int)
        parts = np.split(np.frombuffer(b64decode(self.samples), _SAMPLE), ends)
        return [
            Stretch(Lead(**each["lead"]), each["first"], part) for each, part in zip(self.channels, parts, strict=False)
        ]

    def keep(self, tails: Sequence[Stretch]) -> None:
        self.channels = [{"lead": asdict(each.lead), "first": each.first, "count": len(each.samples)} for each in tails]
        self.samples = b64encode(b"".join(each.samples.astype(_SAMPLE).tobytes() for each in tails)).decode()


class LiveMeasurement(models.Model):
    """A stored window of a stream, with its estimate. The upload may be on a session's step; the estimate never is."""

    upload = models.OneToOneField(Upload, models.PROTECT, related_name="live_measurement")
    subject = models.ForeignKey(Subject, models.PROTECT, related_name="live_measurements")
    stream_key = models.CharField(max_length=64)
    end_s = models.FloatField()  # in the stream
    model = models.ForeignKey("estimation.FrozenModel", models.PROTECT, null=True, related_name="+")
    is_estimated = models.BooleanField(default=False)  # it has its pressure, or the reason why it gets none
    sbp = models.FloatField(null=True)
    dbp = models.FloatField(null=True)
    remark = models.TextField(blank=True)  # why there is no pressure, or why to doubt it

    class Meta:
        constraints = [
            models.CheckConstraint(condition=Q(sbp__isnull=False) | ~Q(remark=""), name="live_estimate_or_its_reason")
        ]

    def __str__(self) -> str:
        return f"live measurement {self.pk} of subject {self.subject}"

    @property
    def pressure(self) -> Pressure | None:
        """In whole mmHg."""
        if self.sbp is None:
            return None
        return Pressure(round(self.sbp), None if self.dbp is None else round(self.dbp))
