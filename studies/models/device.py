from django.db import models
from django.db.models import Q

from studies.models.recording import Recording
from studies.models.session import Measurement
from studies.models.study import Study
from studies.validation.protocol.records import Pressure


class Device(models.Model):
    """Something that uploads to one study. Only its token's hash is kept."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="devices")
    name = models.CharField(max_length=100)
    token_sha256 = models.CharField(max_length=64, unique=True)
    channel_kinds = models.TextField(blank=True)  # "chest=ecg;led1=ppg"
    created_at = models.DateTimeField(auto_now_add=True)
    revoked_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"device {self.name}"


class Upload(models.Model):
    """What a device sent in one request. Until it has a measurement or is set aside, it is in the inbox."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="uploads")
    device = models.ForeignKey(Device, models.PROTECT, related_name="uploads")
    key = models.CharField(max_length=200)
    request_sha256 = models.CharField(max_length=64)
    first_answer = models.JSONField(default=dict)
    received_at = models.DateTimeField(auto_now_add=True)

    named_measurement = models.BigIntegerField(null=True)
    subject_code = models.TextField(blank=True)
    session_label = models.TextField(blank=True)
    test_name = models.TextField(blank=True)
    step = models.PositiveIntegerField(null=True)
    time = models.DateTimeField(null=True)

    sbp = models.FloatField(null=True)
    dbp = models.FloatField(null=True)
    map = models.FloatField(null=True)
    covariates = models.JSONField(default=dict)
    recording = models.ForeignKey(Recording, models.PROTECT, null=True, related_name="uploads")

    measurement = models.ForeignKey(Measurement, models.PROTECT, null=True, related_name="uploads")
    unmatched_reason = models.TextField(blank=True)
    replaced = models.JSONField(default=dict)  # the measurement's values before it, to undo a wrong match
    was_returned = models.BooleanField(default=False)  # by a person, so only a person matches it again
    set_aside_reason = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["device", "key"], name="one_upload_for_a_key")]

    def __str__(self) -> str:
        return f"upload {self.pk} from {self.device}"

    @property
    def pressure(self) -> Pressure | None:
        return None if self.sbp is None else Pressure(self.sbp, self.dbp, self.map)


IN_INBOX = Q(measurement=None, set_aside_reason="")
