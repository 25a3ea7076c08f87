"""Turn a table's rows into references and measurements. Validating and importing share this one mapping."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from studies.formats.reading_columns import Reading, RecordingName
from studies.formats.study_table import StudyTable, TableSession
from studies.validation.records import (
    MeasurementRecord,
    Pressure,
    ReferenceKind,
    ReferenceRecord,
    SessionRecord,
    StudyRecord,
)

ARTERIAL_WINDOW_S = 20
AWAITING_ARTERIAL_VALUE = "not yet read from the arterial line"

Window = tuple[float, float]


@dataclass(frozen=True, slots=True)
class RecordingUse:
    name: RecordingName
    window_s: Window | None


@dataclass(slots=True)
class Layout:
    """The two dictionaries are keyed by measurement."""

    study: StudyRecord
    device_readings: dict[int, Pressure] = field(default_factory=dict)
    recordings: dict[int, list[RecordingUse]] = field(default_factory=dict)


def lay_out(table: StudyTable, durations_s: Mapping[RecordingName, float] | None = None) -> Layout:
    """Without the recordings' durations, an arterial line stays one measurement with no reference."""
    builder = _Builder(table, durations_s or {})
    sessions = tuple(builder.session(key, session) for key, session in enumerate(table.sessions))
    return Layout(StudyRecord(table.protocol, table.subjects, sessions), builder.device, builder.recordings)


class _Builder:
    def __init__(self, table: StudyTable, durations_s: Mapping[RecordingName, float]) -> None:
        self.alternates = table.protocol.alternates
        self.durations_s = durations_s
        self.device: dict[int, Pressure] = {}
        self.recordings: dict[int, list[RecordingUse]] = {}
        self.last_key = 0

    def session(self, key: int, session: TableSession) -> SessionRecord:
        references, measurements = [], []
        entries = [(reading, window) for reading in session.readings for window in self._windows(reading)]
        for position, (reading, window) in enumerate(entries, 1):
            letter = reading.step.letter if reading.step else None
            step = reading.step.number if reading.step else None if self.alternates else position
            if letter == "R" or reading.has_reference or window:
                references.append(_reference(reading, position, step, window))
            if letter != "R":
                measurements.append(self._measurement(reading, position, step, window))
        return SessionRecord(key, session.subject, session.label, tuple(references), tuple(measurements))

    def _windows(self, reading: Reading) -> list[Window | None]:
        if not (reading.from_arterial_waveform and reading.recordings and self.durations_s):
            return [None]
        count = int(round(self.durations_s[reading.recordings[0]], 3) // ARTERIAL_WINDOW_S)
        return [(index * ARTERIAL_WINDOW_S, (index + 1) * ARTERIAL_WINDOW_S) for index in range(count)]

    def _measurement(
        self, reading: Reading, position: int, step: int | None, window: Window | None
    ) -> MeasurementRecord:
        self.last_key += 1
        if reading.device:
            self.device[self.last_key] = reading.device
        if reading.recordings:
            self.recordings[self.last_key] = [RecordingUse(name, window) for name in reading.recordings]
        return MeasurementRecord(
            self.last_key, position, step, reading.role, reading.condition, reading.time, reading.row
        )


def _reference(reading: Reading, position: int, step: int | None, window: Window | None) -> ReferenceRecord:
    return ReferenceRecord(
        position=position,
        step=step,
        observers=reading.observers,
        value=reading.reference,
        missing_reason=AWAITING_ARTERIAL_VALUE if window else "",
        kind=ReferenceKind.AUSCULTATION if reading.observers else reading.kind,
        role=reading.role,
        time=reading.time,
        row=reading.row,
    )
