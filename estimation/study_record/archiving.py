"""Frozen models, live measurements and the stated delay, into a study's export and out of it again."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from django.core.exceptions import ObjectDoesNotExist, ValidationError
from django.db import DataError, IntegrityError
from django.utils import timezone

from estimation.live.listing import measurements_of
from estimation.models import FrozenModel, LiveMeasurement, UploadEstimate
from estimation.recordings.delay import stated_delay_ms, store_delay
from studies import files
from studies.actions.audit import Trail
from studies.actions.recordings import store_recording
from studies.errors import InputError
from studies.formats.archive import SETTINGS, Part
from studies.formats.tables.recording_checks import inspect_recording
from studies.formats.tables.recording_columns import RecordingName, parse_channel_kinds
from studies.formats.tables.table_writer import csv_bytes
from studies.formats.waveforms.limits import FOR_A_PAGE
from studies.models import Device, Recording, Study, Upload
from studies.tokens import new_token, token_sha256

_Row = dict[str, Any]

_OF_A_MODEL = ("title", "trained_on", "estimates_uploads")
_OF_AN_UPLOAD = ("session_label", "step", "unmatched_reason", "set_aside_reason")
_OF_AN_ESTIMATE = ("is_estimated", "sbp", "dbp", "remark")
# The table's headings, which must not let an estimate pass for a reading.
_COLUMNS = {
    **{name: name for name in ("subject", "time", "device", "recording", "measurement", "model")},
    **{"research_estimate_sbp": "sbp", "research_estimate_dbp": "dbp", "remark": "remark"},
}


def export_part(study: Study, recordings: Mapping[Recording, str], **_: Any) -> Part:
    models = {each: f"models/{each.pk}/model-{each.sha256[:8]}.skops" for each in study.frozen_models.order_by("pk")}
    live = measurements_of(upload__study=study).select_related("upload__device").order_by("pk")
    rows = [_row(each, recordings, models) for each in live]
    table = csv_bytes(list(_COLUMNS), ({heading: row[name] for heading, name in _COLUMNS.items()} for row in rows))
    return Part(
        settings={
            "frozen_models": [{"file": path, **_values(each, _OF_A_MODEL)} for each, path in models.items()],
            "live_measurements": rows,
            "stated_delay_ms": stated_delay_ms(study),
        },
        documents={"live-measurements.csv": table, **_upload_estimates(study, recordings, models)},
        stored={path: each.sha256 for each, path in models.items()},
    )


def _upload_estimates(
    study: Study, recordings: Mapping[Recording, str], models: Mapping[FrozenModel, str]
) -> dict[str, bytes]:
    estimates = UploadEstimate.objects.filter(model__study=study).select_related("model", "recording").order_by("pk")
    rows = [
        {
            "subject": each.subject_code,
            "recording": recordings[each.recording],
            "model": models[each.model],
            "research_estimate_sbp": each.sbp,
            "research_estimate_dbp": each.dbp,
            "remark": each.remark,
        }
        for each in estimates
    ]
    return {"upload-estimates.csv": csv_bytes(list(rows[0]), rows)} if rows else {}


def _row(live: LiveMeasurement, recordings: Mapping[Recording, str], models: Mapping[FrozenModel, str]) -> _Row:
    upload = live.upload
    assert upload.recording
    return {
        "subject": live.subject.code,
        "time": upload.time,
        "device": upload.device.name,
        "recording": recordings[upload.recording],
        "channels": upload.recording.given_kinds,
        "measurement": str(upload.measurement or ""),
        "model": models[live.model] if live.model else None,
        **_values(upload, _OF_AN_UPLOAD),
        **_values(live, _OF_AN_ESTIMATE),
    }


def _values(row: object, names: tuple[str, ...]) -> _Row:
    return {name: getattr(row, name) for name in names}


def import_part(trail: Trail, settings: _Row, stored: Mapping[str, str], reason: str, **_: Any) -> list[str]:
    """The members that now have rows. An export by the first release describes none."""
    restorer = _Restorer(trail, stored, reason)
    try:
        if (delay_ms := settings.get("stated_delay_ms")) is not None:
            store_delay(trail, float(delay_ms), reason)
        for row in settings.get("frozen_models", ()):
            restorer.add_model(row)
        for row in settings.get("live_measurements", ()):
            restorer.add_measurement(row)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, ObjectDoesNotExist, ValidationError, DataError, IntegrityError) as error:
        raise InputError(f"{SETTINGS}: its frozen models, live measurements or delay do not fit the export") from error
    return [*restorer.models, *restorer.recordings]


class _Restorer:
    def __init__(self, trail: Trail, stored: Mapping[str, str], reason: str) -> None:
        self.trail, self.study, self.stored, self.reason = trail, trail.study, stored, reason
        self.models: dict[str, FrozenModel] = {}
        self.recordings: list[str] = []
        self._devices: dict[str, Device] = {}

    def add_model(self, row: _Row) -> None:
        """The file is read only when it is used, so a model that this version cannot apply is kept too."""
        values = {name: row[name] for name in _OF_A_MODEL}
        model = self.models[row["file"]] = self.study.frozen_models.create(sha256=self.stored[row["file"]], **values)
        self.trail.created("add frozen model", [model], self.reason)

    def add_measurement(self, row: _Row) -> None:
        live = LiveMeasurement.objects.create(
            upload=self._upload(row),
            subject=self.study.subjects.get(code=row["subject"]),
            end_s=0,  # its stream stays with the original
            model=self.models[row["model"]] if row["model"] else None,
            **{name: row[name] for name in _OF_AN_ESTIMATE},
        )
        self.trail.created("store live measurement", [live], self.reason)

    def _upload(self, row: _Row) -> Upload:
        recording = self._recording(row)
        span = recording.spans.order_by("pk").first()
        upload = self._device(row["device"]).uploads.create(
            study=self.study,
            key=f"live-restored-{recording.pk}",
            request_sha256=recording.sha256,
            subject_code=row["subject"],
            time=datetime.fromisoformat(row["time"]),
            recording=recording,
            measurement=span.measurement if span else None,
            was_returned=not span,  # so that only a person puts it on a step
            **{name: row[name] for name in _OF_AN_UPLOAD},
        )
        self.trail.created("receive upload", [upload], self.reason)
        return upload

    def _recording(self, row: _Row) -> Recording:
        """One that is on a step has come with the study table."""
        path = row["recording"]
        if path not in self.stored:
            return self.study.recordings.get(name=path)
        name = RecordingName(path, None, None, parse_channel_kinds(row["channels"]))
        with files.open_checked(self.stored[path]) as file:
            content = file.read(FOR_A_PAGE.unpacked_bytes + 1)
        if len(content) > FOR_A_PAGE.unpacked_bytes:
            raise InputError(f"{path}: it is too large to be the recording of a live measurement")
        self.recordings.append(path)
        return store_recording(self.trail, name, self.stored[path], len(content), inspect_recording(name, content))

    def _device(self, name: str) -> Device:
        """Only its name: nobody is given the token, and it is revoked."""
        if name not in self._devices:
            self._devices[name] = self.study.devices.create(
                name=name, token_sha256=token_sha256(new_token()), revoked_at=timezone.now()
            )
            self.trail.created("add device", [self._devices[name]], self.reason)
        return self._devices[name]
