"""What a reading held before it was corrected."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from studies.validation.protocol.records import (
    MeasurementRecord,
    Outcome,
    Pressure,
    ReferenceRecord,
    Role,
    StudyRecord,
)

_PRESSURES = ("sbp", "dbp", "map")
# As the audit trail names them.
CORRECTABLE = {
    *("role", "condition", "time"),
    *(side + name for side in ("", "observer_1_", "observer_2_", "device_") for name in _PRESSURES),
}


@dataclass(frozen=True, slots=True)
class Correction:
    """It names the reading by its place, which an export keeps."""

    subject: str
    session: str
    letter: str  # "R" or "T"
    index: int  # among the session's references, or its measurements
    first: Mapping[str, Any]


def before_correction(
    study: StudyRecord, device_readings: Mapping[int, Outcome], corrections: Sequence[Correction]
) -> tuple[StudyRecord, dict[int, Outcome]]:
    by_session = defaultdict(list)
    for each in corrections:
        by_session[each.subject, each.session].append(each)
    sessions, outcomes = [], dict(device_readings)
    for session in study.sessions:
        references, measurements = list(session.references), list(session.measurements)
        for each in by_session[session.subject, session.label]:
            if each.letter == "R":
                references[each.index] = _reference(references[each.index], each.first)
                continue
            key = measurements[each.index].key
            measurements[each.index] = _measurement(measurements[each.index], each.first)
            now = outcomes.get(key)
            if first := _pressure(now if isinstance(now, Pressure) else None, each.first, "device_"):
                outcomes[key] = first
        sessions.append(replace(session, references=tuple(references), measurements=tuple(measurements)))
    return replace(study, sessions=tuple(sessions)), outcomes


def _pressure(now: Pressure | None, first: Mapping[str, Any], side: str) -> Pressure | None:
    sbp, dbp, mean = (first.get(side + name, getattr(now, name, None)) for name in _PRESSURES)
    return None if sbp is None else Pressure(sbp, dbp, mean)


def _place(entry: ReferenceRecord | MeasurementRecord, first: Mapping[str, Any]) -> dict[str, Any]:
    time = datetime.fromisoformat(first["time"]) if "time" in first else entry.time
    return {"role": Role(first.get("role", entry.role)), "time": time}


def _reference(now: ReferenceRecord, first: Mapping[str, Any]) -> ReferenceRecord:
    observers = tuple(_pressure(each, first, f"observer_{seat}_") or each for seat, each in enumerate(now.observers, 1))
    return replace(now, observers=observers, value=_pressure(now.value, first, ""), **_place(now, first))


def _measurement(now: MeasurementRecord, first: Mapping[str, Any]) -> MeasurementRecord:
    return replace(now, condition=first.get("condition", now.condition), **_place(now, first))
