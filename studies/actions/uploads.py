"""What devices send, and a coordinator's decisions on what could not be matched."""

import hashlib
import json
import uuid
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime

from django.core.files import File
from django.db import transaction

from studies import files
from studies.actions.audit import Actor, changing, refuse_if_locked, required_reason
from studies.actions.matching import attach, detach, match_upload
from studies.actions.recordings import inspect_if_small, store_recording
from studies.errors import InputError
from studies.formats.tables.recording_columns import RecordingName, parse_channel_kinds
from studies.formats.tables.recording_remarks import about_channels
from studies.models import Device, Measurement, Upload
from studies.models.device import IN_INBOX

_EMPTY_LATER_FIELDS = (("map", None), ("test_name", ""))


class ChecksumError(InputError):
    pass


class KeyReusedError(InputError):
    pass


@dataclass(frozen=True, slots=True)
class Sent:
    """Named as the fields of an Upload."""

    named_measurement: int | None = None
    subject_code: str = ""
    session_label: str = ""
    test_name: str = ""
    step: int | None = None
    time: datetime | None = None
    sbp: float | None = None
    dbp: float | None = None
    map: float | None = None
    covariates: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class SentFile:
    file: File
    rate_hz: float | None = None
    signal: str | None = None
    claimed_sha256: str = ""


def receive_upload(
    device: Device, sent: Sent, recording: SentFile | None = None, *, key: str = ""
) -> tuple[Upload, bool]:
    """The upload, and whether it is new. On return its bytes and rows are on disk."""
    sha256 = files.sha256_of(recording.file) if recording else ""
    if recording and recording.claimed_sha256.lower() not in ("", sha256):
        raise ChecksumError(
            f"the file arrived with the SHA-256 {sha256}, not {recording.claimed_sha256}; send it again"
        )
    # Later fields are left out if empty, so that a retry still matches a request that an earlier release stored.
    values = {name: value for name, value in asdict(sent).items() if (name, value) not in _EMPTY_LATER_FIELDS}
    described = [values, recording and [sha256, recording.rate_hz, recording.signal]]
    request_sha256 = hashlib.sha256(
        json.dumps(described, sort_keys=True, default=datetime.timestamp).encode()
    ).hexdigest()
    # Equal readings for one step may still be two: of two visits, or of two attempts.
    is_distinct = recording or sent.named_measurement or sent.time
    key = key or (request_sha256 if is_distinct else str(uuid.uuid4()))
    if earlier := _earlier(device, key, request_sha256):
        return earlier, False

    refuse_if_locked(device.study)
    if recording:
        name = RecordingName(
            str(recording.file.name), recording.rate_hz, recording.signal, parse_channel_kinds(device.channel_kinds)
        )
        facts = inspect_if_small(name, recording.file)
        files.store_file(recording.file)
    with changing(device.study, device) as trail:
        if earlier := _earlier(device, key, request_sha256):  # its twin arrived together with it
            return earlier, False
        upload = Upload(study=device.study, device=device, key=key, request_sha256=request_sha256, **asdict(sent))
        if recording:
            upload.recording = store_recording(trail, name, sha256, recording.file.size, facts)
        upload.save()
        trail.created("receive upload", [upload])
        match_upload(trail, upload, may_take_turn=True)
        upload.first_answer = {"measurement": upload.measurement_id, "unmatched_reason": upload.unmatched_reason}
        if upload.recording and upload.recording.channels:
            upload.first_answer |= about_channels(upload.recording.channels)
        upload.save(update_fields=["first_answer"])
    return upload, True


def receive_series(device: Device, readings: Sequence[Sent]) -> list[tuple[Upload, bool]]:
    """All of them or none. Each has its time, so a batch that is sent again, or overlaps, adds nothing twice."""
    with transaction.atomic():
        return [receive_upload(device, each) for each in readings]


def _earlier(device: Device, key: str, request_sha256: str) -> Upload | None:
    earlier = device.uploads.filter(key=key).first()
    if earlier and earlier.request_sha256 != request_sha256:
        raise KeyReusedError(f"This key was used for upload {earlier.pk}, which had other content.")
    return earlier


def assign_upload(upload: Upload, measurement: Measurement, *, reason: str, by: Actor) -> None:
    """Values that the measurement has already are replaced, as a correction."""
    with changing(upload.study, by) as trail:
        _refuse_if_settled(upload)
        attach(trail, upload, measurement, required_reason(reason))


def set_upload_aside(upload: Upload, *, reason: str, by: Actor) -> None:
    reason = required_reason(reason)
    with changing(upload.study, by) as trail:
        _refuse_if_settled(upload)
        trail.update("set upload aside", upload, reason, set_aside_reason=reason)


def return_upload_to_inbox(upload: Upload, *, reason: str, by: Actor) -> None:
    """One that was set aside, or matched wrongly."""
    reason = required_reason(reason)
    with changing(upload.study, by) as trail:
        upload.refresh_from_db()
        if upload.measurement:
            detach(trail, upload, upload.measurement, reason)
        cleared = {"measurement": None, "set_aside_reason": "", "unmatched_reason": f"returned: {reason}"}
        trail.update("return upload to inbox", upload, reason, was_returned=True, **cleared)


def _refuse_if_settled(upload: Upload) -> None:
    if not Upload.objects.filter(IN_INBOX, pk=upload.pk).exists():
        raise InputError("This upload has left the inbox meanwhile.")
