"""The button: store a stream's last window, then estimate from it."""

import json
from datetime import UTC, datetime
from typing import Any

from estimation.live.models import UNFINISHED, LiveMeasurement
from estimation.live.network_process import estimate_apart_if_network
from estimation.live.quality import judge
from estimation.live.steps import open_step, put_on_step
from estimation.live.streams import Present, present_of
from estimation.live.tail import SAME_PRESS_WITHIN_S, WINDOW_S, as_json_numbers
from estimation.models import FrozenModel
from estimation.recordings.delay import stated_delay_ms
from estimation.recordings.extraction import extract_features
from estimation.recordings.settling import settle_study
from estimation.recordings.stored_signals import joined
from studies import files
from studies.actions.audit import Actor, Trail, changing
from studies.actions.recordings import store_recording
from studies.actions.sessions import refuse_unless_taking_part
from studies.errors import InputError
from studies.formats.tables.recording_checks import inspect_recording
from studies.formats.tables.recording_columns import RecordingName
from studies.formats.waveforms.waveform import Waveform
from studies.models import Device, Subject, Upload
from studies.validation.protocol.records import DBP_RANGE_MMHG, SBP_RANGE_MMHG

_SET_ASIDE = "a live measurement, for research only"


def take_measurement(
    device: Device, subject: Subject, model: FrozenModel | None, *, press: str, step: str = "", by: Actor
) -> tuple[LiveMeasurement, bool]:
    """The measurement, and whether it is new. It commits before the model runs, so a failing model loses nothing.

    `step` is the token of a session's test step. If that has passed, the window is stored in no session.
    """
    present = present_of(device)  # at the press, however long the study's other writers take
    with changing(device.study, by) as trail:
        measurement = earlier = _earlier(device, subject, present, press)
        if not measurement:
            if not present or present.obstacle:
                raise InputError(present.obstacle if present else f"{device} is not streaming")
            upload = _store_window(trail, device, subject, present, press, step)
            measurement = LiveMeasurement.objects.create(
                upload=upload,
                subject=subject,
                stream_key=present.key,
                end_s=present.end_s,
                model=model,
                remark=UNFINISHED,
            )
            trail.created("store live measurement", [measurement])
    if not measurement.is_estimated:
        _record_estimate(measurement, _estimate(measurement), by)
    return measurement, earlier is None


def _earlier(device: Device, subject: Subject, present: Present | None, press: str) -> LiveMeasurement | None:
    own = LiveMeasurement.objects.filter(upload__device=device)
    if retried := own.filter(upload__key=_key(press, subject)).first():
        return retried
    if not present or present.obstacle:
        return None
    overlapping = own.filter(stream_key=present.key, end_s__gt=present.end_s - WINDOW_S).order_by("end_s")
    if other := overlapping.exclude(subject=subject).last():
        raise InputError(f"part of these {WINDOW_S} s is stored for subject {other.subject}; wait for new signal")
    return overlapping.filter(end_s__gt=present.end_s - SAME_PRESS_WITHIN_S).last()


def _key(press: str, subject: Subject) -> str:
    return f"live-{subject.pk}-{press}"


def _store_window(trail: Trail, device: Device, subject: Subject, present: Present, press: str, token: str) -> Upload:
    subject.refresh_from_db()
    refuse_unless_taking_part(subject, from_paper=False)
    if subject.excluded_reason:
        raise InputError(f"subject {subject} is excluded")
    time, content = datetime.fromtimestamp(present.newest_at, UTC), _as_file(present.waveform)
    name = RecordingName(f"live-{time:%Y%m%d-%H%M%S}.json", None, None, ())
    facts = inspect_recording(name, content)
    recording = store_recording(trail, name, files.store(content), len(content), facts)
    step = found if (found := open_step(subject)) and found.token == token else None
    # Set aside, an upload is never matched to a step that nobody chose for it.
    place = {"session_label": step.session.label, "step": step.turn.step} if step else {"set_aside_reason": _SET_ASIDE}
    upload = device.uploads.create(
        study=trail.study,
        key=_key(press, subject),
        request_sha256=recording.sha256,
        subject_code=subject.code,
        time=time,
        recording=recording,
        **place,
    )
    trail.created("receive upload", [upload])
    if step:
        put_on_step(trail, upload, step)
    return upload


def _as_file(waveform: Waveform) -> bytes:
    channels = [
        {"name": each.name, "kind": each.kind, "rate_hz": each.rate_hz, "samples": as_json_numbers(each.samples)}
        for each in waveform.channels
    ]
    return json.dumps({"channels": channels}, separators=(",", ":")).encode()


def _estimate(measurement: LiveMeasurement) -> dict[str, Any]:
    """Here and not in a job, since a worker may be busy for longer than anyone would wait."""
    recording = measurement.upload.recording
    assert recording
    if problems := judge(recording.read_waveform(), stated_delay_ms(recording.study_id)).problems:
        return {"remark": f"the signal is poor: {joined(problems)}"}
    if not measurement.model:
        return {"remark": "no frozen model was chosen"}
    extract_features(recording)
    settle_study(recording.study, only=recording)
    values = estimate_apart_if_network(measurement.model, recording)
    if "sbp" in values and not _is_possible(values["sbp"], values["dbp"]):
        return {"remark": "the model gave no possible pressure; this signal may be unlike those that it was trained on"}
    return values


def _is_possible(sbp: float, dbp: float | None) -> bool:
    """By the limits on a typed reading."""
    has_possible_dbp = dbp is None or (DBP_RANGE_MMHG[0] <= dbp <= DBP_RANGE_MMHG[1] and round(dbp) < round(sbp))
    return SBP_RANGE_MMHG[0] <= sbp <= SBP_RANGE_MMHG[1] and has_possible_dbp


def _record_estimate(measurement: LiveMeasurement, values: dict[str, Any], by: Actor) -> None:
    with changing(measurement.subject.study, by) as trail:
        measurement.refresh_from_db()
        if not measurement.is_estimated:  # else a press that came together with this one has recorded it
            trail.update("estimate live measurement", measurement, "for research only", is_estimated=True, **values)
