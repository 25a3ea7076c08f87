"""Stored studies as plain records, in a number of queries that does not grow with the study."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from studies.models import Measurement, Method, ObserverReading, RecordingSpan, Reference, Session, Study
from studies.validation.records import (
    MeasurementRecord,
    NoEstimate,
    Outcome,
    Pressure,
    ReferenceKind,
    ReferenceRecord,
    Role,
    SessionRecord,
    StudyRecord,
    Window,
)
from studies.validation.visits import in_visit_order

# Far quicker than calling the enumerations, once for each row.
_KINDS = {"": None} | {each.value: each for each in ReferenceKind}
_ROLES = {each.value: each for each in Role}


def load_study(study: Study) -> StudyRecord:
    sessions = load_sessions(subject__study=study)
    # Read last, so that every session read above has its subject, whatever was imported meanwhile.
    subjects = tuple(each.as_record() for each in study.subjects.select_related("cuff").order_by("pk"))
    cuffs = tuple(each.as_record() for each in study.cuffs.order_by("name"))
    return StudyRecord(study.protocol, subjects, in_visit_order(sessions), study.population, cuffs)


def load_session(session: Session) -> SessionRecord:
    return load_sessions(pk=session.pk)[0]


def load_sessions(**lookup: Any) -> list[SessionRecord]:
    def through(path: str) -> dict[str, Any]:
        return {f"{path}__{name}": value for name, value in lookup.items()}

    sessions = list(
        Session.objects.filter(**lookup)
        .order_by("subject", "pk")
        .values_list("pk", "subject__code", "label", "seated_at")
    )

    observers: dict[int, list[Pressure]] = defaultdict(list)
    readings = ObserverReading.objects.filter(**through("reference__session")).order_by("seat")
    for reference_id, sbp, dbp in readings.values_list("reference", "sbp", "dbp"):
        observers[reference_id].append(Pressure(sbp, dbp))

    references: dict[int, list[ReferenceRecord]] = defaultdict(list)
    columns = ("session", "pk", "position", "step", "sbp", "dbp", "missing_reason", "kind", "role")
    stored = Reference.objects.filter(**through("session")).order_by("position")
    for session_id, key, position, step, sbp, dbp, missing, kind, role, time, row, excluded in stored.values_list(
        *columns, "time", "source_row", "excluded_reason"
    ):
        both, value = tuple(observers.get(key, ())), None if sbp is None else Pressure(sbp, dbp)
        references[session_id].append(
            ReferenceRecord(position, step, both, value, missing, _KINDS[kind], _ROLES[role], time, row, excluded, key)
        )

    measurements: dict[int, list[MeasurementRecord]] = defaultdict(list)
    fields = ("session", "pk", "position", "step", "role", "condition", "time", "source_row")
    rows = Measurement.objects.filter(**through("session")).order_by("position")
    covariates = dict(rows.exclude(covariates={}).values_list("pk", "covariates"))  # most rows have none to decode
    for session_id, key, position, step, role, *rest in rows.values_list(*fields, "excluded_reason"):
        values: tuple[Any, ...] = (key, position, step, _ROLES[role], *rest, covariates.get(key, {}))
        measurements[session_id].append(MeasurementRecord(*values))

    return [
        SessionRecord(key, subject, label, tuple(references[key]), tuple(measurements[key]), seated_at)
        for key, subject, label, seated_at in sessions
    ]


def load_device_readings(study: Study, **lookup: Any) -> dict[int, Outcome]:
    method = study.methods.filter(kind=Method.Kind.DEVICE).first()
    return load_outcomes(method, **lookup) if method else {}


def load_outcomes(method: Method, **lookup: Any) -> dict[int, Outcome]:
    rows = method.estimates.filter(**lookup).values_list("measurement", "sbp", "dbp", "missing_reason", "held_back")
    return {
        key: NoEstimate(reason, held_back) if sbp is None else Pressure(sbp, dbp)
        for key, sbp, dbp, reason, held_back in rows
    }


def load_windows(study: Study) -> dict[int, Window]:
    """By measurement, for those that are a part of a longer recording."""
    spans = RecordingSpan.objects.filter(recording__study=study, start_s__isnull=False).order_by("pk")
    rows = spans.values_list("measurement", "recording", "start_s")
    return {key: Window(recording, start_s or 0.0) for key, recording, start_s in rows}


def inputs_sha256(study: Study, record: StudyRecord, known_record_sha256: str = "") -> str:
    """Changes whenever anything that an estimator could have seen does."""
    spans: dict[int, list[str]] = defaultdict(list)
    fields = [f"recording__{name}" for name in ("sha256", "given_rate_hz", "given_signal", "given_kinds", "review")]
    fields += ["start_s", "end_s"]
    for key, *values in RecordingSpan.objects.filter(recording__study=study).values_list("measurement", *fields):
        spans[key].append(repr(values))
    return data_sha256(record, {key: sorted(each) for key, each in spans.items()}, known_record_sha256)


def data_sha256(record: StudyRecord, by_measurement: Mapping[int, object], known_record_sha256: str = "") -> str:
    """The study, with a value for each measurement. A caller who has the study's own hash saves most of the work."""
    values = [_flat(by_measurement.get(each.key)) for session in record.sessions for each in session.measurements]
    return _sha256(known_record_sha256 or record_sha256(record), values)


def record_sha256(record: StudyRecord) -> str:
    """Covers values only, not row numbers or keys, so the same study has the same hash anywhere."""
    protocol = record.protocol
    settings = (protocol.name, float(protocol.observer_tolerance_mmhg), record.population.name)
    sessions = [
        (
            session.subject,
            session.label,
            [
                (each.step, each.role, each.kind, each.excluded_reason, [*map(_flat, (*each.observers, each.value))])
                for each in session.references
            ],
            [
                (each.step, each.role, each.condition, each.excluded_reason, each.covariates)
                for each in session.measurements
            ],
            _times_s(session),
        )
        for session in record.sessions
    ]
    return _sha256(settings, sorted(cuff.name for cuff in record.cuffs), record.subjects, sessions)


def _sha256(*values: object) -> str:
    def fields(record: Any) -> list[object]:
        return [getattr(record, name) for name in record.__slots__]

    return hashlib.sha256(json.dumps(values, default=fields, sort_keys=True, check_circular=False).encode()).hexdigest()


def _times_s(session: SessionRecord) -> list[float]:
    """One for each position, as a table has one for each row."""
    times = {each.position: each.time for each in session.measurements}
    times |= {each.position: each.time or times.get(each.position) for each in session.references}
    return [time.timestamp() for _, time in sorted(times.items()) if time]


def _flat(value: object) -> object:
    return (value.sbp, value.dbp) if isinstance(value, Pressure) else value
