"""Stored studies as plain records, in a number of queries that does not grow with the study."""

import hashlib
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
)
from studies.validation.visits import in_visit_order


def load_study(study: Study) -> StudyRecord:
    sessions = _load_sessions(subject__study=study)
    # Read last, so that every session read above has its subject, whatever was imported meanwhile.
    subjects = tuple(each.as_record() for each in study.subjects.select_related("cuff").order_by("pk"))
    return StudyRecord(study.protocol, subjects, in_visit_order(sessions))


def load_session(session: Session) -> SessionRecord:
    return _load_sessions(pk=session.pk)[0]


def _load_sessions(**lookup: Any) -> list[SessionRecord]:
    def through(path: str) -> dict[str, Any]:
        return {f"{path}__{name}": value for name, value in lookup.items()}

    sessions = list(
        Session.objects.filter(**lookup).order_by("subject", "pk").values_list("pk", "subject__code", "label")
    )

    observers: dict[int, list[Pressure]] = defaultdict(list)
    readings = ObserverReading.objects.filter(**through("reference__session")).order_by("seat")
    for reference_id, sbp, dbp in readings.values_list("reference", "sbp", "dbp"):
        observers[reference_id].append(Pressure(sbp, dbp))

    references: dict[int, list[ReferenceRecord]] = defaultdict(list)
    for row in Reference.objects.filter(**through("session")).order_by("position").values():
        references[row["session_id"]].append(
            ReferenceRecord(
                position=row["position"],
                step=row["step"],
                observers=tuple(observers.get(row["id"], ())),
                value=None if row["sbp"] is None else Pressure(row["sbp"], row["dbp"]),
                missing_reason=row["missing_reason"],
                kind=ReferenceKind(row["kind"]) if row["kind"] else None,
                role=Role(row["role"]),
                time=row["time"],
                row=row["source_row"],
            )
        )

    measurements: dict[int, list[MeasurementRecord]] = defaultdict(list)
    fields = ("session", "pk", "position", "step", "role", "condition", "time", "source_row")
    rows = Measurement.objects.filter(**through("session")).order_by("position").values_list(*fields)
    for session_id, key, position, step, role, condition, time, source_row in rows:
        measurements[session_id].append(MeasurementRecord(key, position, step, Role(role), condition, time, source_row))

    return [
        SessionRecord(key, subject, label, tuple(references[key]), tuple(measurements[key]))
        for key, subject, label in sessions
    ]


def load_outcomes(method: Method, **lookup: Any) -> dict[int, Outcome]:
    rows = method.estimates.filter(**lookup).values_list("measurement", "sbp", "dbp", "missing_reason", "held_back")
    return {
        key: NoEstimate(reason, held_back) if sbp is None else Pressure(sbp, dbp)
        for key, sbp, dbp, reason, held_back in rows
    }


def inputs_sha256(study: Study, record: StudyRecord) -> str:
    """Changes whenever anything that an estimator could have seen does."""
    spans: dict[int, list[str]] = defaultdict(list)
    fields = ("recording__sha256", "recording__given_rate_hz", "recording__given_signal", "start_s", "end_s")
    for key, *values in RecordingSpan.objects.filter(recording__study=study).values_list("measurement", *fields):
        spans[key].append(repr(values))
    return data_sha256(record, {key: sorted(each) for key, each in spans.items()})


def data_sha256(record: StudyRecord, by_measurement: Mapping[int, object]) -> str:
    """Covers values only, not row numbers or keys, so the same study has the same hash anywhere."""
    digest = hashlib.sha256(repr((record.protocol.name, record.protocol.observer_tolerance_mmhg)).encode())
    for subject in record.subjects:
        digest.update(repr(subject).encode())
    for session in record.sessions:
        references = [
            (each.step, each.role.value, [(p.sbp, p.dbp) for p in (*each.observers, each.value) if p])
            for each in session.references
        ]
        measurements = [
            (each.step, each.role.value, each.condition, by_measurement.get(each.key)) for each in session.measurements
        ]
        digest.update(repr((session.subject, session.label, references, measurements)).encode())
    return digest.hexdigest()
