"""Turn a table's rows into references and measurements. Validating and importing share this one mapping."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from studies.formats.tables.reading_columns import AWAITING_VALUE, Reading, Step
from studies.formats.tables.recording_columns import RecordingName, RecordingUse
from studies.formats.tables.study_table import StudyTable, TableSession
from studies.validation.ledger.columns import STATIC
from studies.validation.protocol.records import (
    MeasurementRecord,
    Pressure,
    ReferenceKind,
    ReferenceRecord,
    SessionRecord,
    StudyRecord,
)

ARTERIAL_WINDOW_S = 20


@dataclass(slots=True)
class Layout:
    """The two dictionaries are keyed by measurement."""

    study: StudyRecord
    device_readings: dict[int, Pressure] = field(default_factory=dict)
    recordings: dict[int, tuple[RecordingUse, ...]] = field(default_factory=dict)


def lay_out(table: StudyTable, durations_s: Mapping[RecordingName, float] | None = None) -> Layout:
    """Without the recordings' durations, an arterial line stays one measurement with no reference value."""
    builder = _Builder(table, durations_s or {})
    sessions = tuple(builder.session(key, session) for key, session in enumerate(table.sessions))
    return Layout(StudyRecord(table.protocol, table.subjects, sessions), builder.device, builder.recordings)


class _Builder:
    def __init__(self, table: StudyTable, durations_s: Mapping[RecordingName, float]) -> None:
        self.alternates = table.protocol.alternates
        self.durations_s = durations_s
        self.device: dict[int, Pressure] = {}
        self.recordings: dict[int, tuple[RecordingUse, ...]] = {}
        self.last_key = 0

    def session(self, key: int, session: TableSession) -> SessionRecord:
        references, measurements = [], []
        conditions = {step: each.condition for each in session.readings for step in each.steps}
        for position, reading in enumerate((each for row in session.readings for each in self._windows(row)), 1):
            step = reading.step.number if reading.step else position if reading.pair is None else reading.pair
            numbered = None if self.alternates and not reading.step else step
            if "R" in reading.letters:
                references.append(_reference(reading, position, numbered))
            if "T" in reading.letters:
                condition = reading.condition or _condition_of_references(reading, conditions)
                measurements.append(self._measurement(reading, position, numbered, condition))
        return SessionRecord(key, session.subject, session.label, tuple(references), tuple(measurements))

    def _windows(self, reading: Reading) -> list[Reading]:
        if not (reading.splits_into_windows and self.durations_s):
            return [reading]
        name, others = reading.recordings[0].name, reading.recordings[1:]
        starts_s = range(0, int(round(self.durations_s[name], 3)) - ARTERIAL_WINDOW_S + 1, ARTERIAL_WINDOW_S)
        return [
            replace(reading, recordings=(RecordingUse(name, (float(start), float(start + ARTERIAL_WINDOW_S))), *others))
            for start in starts_s
        ]

    def _measurement(self, reading: Reading, position: int, step: int | None, condition: str) -> MeasurementRecord:
        self.last_key += 1
        if reading.device:
            self.device[self.last_key] = reading.device
        if reading.recordings:
            self.recordings[self.last_key] = tuple({use.name: use for use in reading.recordings}.values())
        return MeasurementRecord(
            key=self.last_key,
            position=position,
            step=step,
            role=reading.role,
            condition=condition,
            time=reading.time,
            row=reading.row,
            excluded_reason=reading.test_excluded,
            covariates=reading.covariates,
        )


def _condition_of_references(test: Reading, conditions: Mapping[Step, str]) -> str:
    """A reference between two conditions borders on both, so all of a test reading's must name the same."""
    named = {conditions.get(each, "") for step in test.steps if step.letter == "T" for each in test.partners_of(step)}
    return (len(named) == 1 and named.pop()) or STATIC


def _reference(reading: Reading, position: int, step: int | None) -> ReferenceRecord:
    return ReferenceRecord(
        position=position,
        step=step,
        observers=reading.observers,
        value=reading.reference,
        missing_reason=AWAITING_VALUE[reading.kind] if reading.from_arterial_waveform else "",
        kind=ReferenceKind.AUSCULTATION if reading.observers else reading.kind,
        role=reading.role,
        time=reading.time,
        row=reading.row,
        excluded_reason=reading.reference_excluded,
    )
