"""Turn one session's rows into references and measurements."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from studies.formats.tables.reading_columns import AWAITING_VALUE, Reading, Step
from studies.formats.tables.recording_columns import RecordingName, RecordingUse
from studies.validation.protocol.kinds import STATIC
from studies.validation.protocol.protocols import Protocol
from studies.validation.protocol.records import (
    MeasurementRecord,
    Pressure,
    ReferenceKind,
    ReferenceRecord,
    SessionRecord,
)

ARTERIAL_WINDOW_S = 20


class SessionBuilder:
    """The two dictionaries that it fills are keyed by measurement."""

    def __init__(
        self,
        protocol: Protocol,
        durations_s: Mapping[RecordingName, float] | None = None,
        test_names: Mapping[str, str] | None = None,
    ) -> None:
        self.alternates, self.durations_s, self.test_names = protocol.alternates, durations_s or {}, test_names or {}
        self.device: dict[int, Pressure] = {}
        self.recordings: dict[int, tuple[RecordingUse, ...]] = {}
        self.last_key = 0

    def session(self, key: int, subject: str, label: str, readings: Sequence[Reading]) -> SessionRecord:
        references, measurements = [], []
        conditions: dict[tuple[str, Step], str] = {}
        if any(each.condition for each in readings):
            conditions = {(each.test, step): each.condition for each in readings for step in each.steps}
        for position, reading in enumerate((each for row in readings for each in self._windows(row)), 1):
            step = reading.step.number if reading.step else reading.pair
            if step is None and not (self.alternates or reading.test):
                step = position
            if self.alternates and not reading.step:
                step = None
            test, letters = self.test_names.get(reading.test, reading.test), reading.letters
            if "R" in letters:
                references.append(_reference(reading, position, step, test))
            if "T" in letters:
                condition = reading.condition or _condition_of_references(reading, conditions)
                measurements.append(self._measurement(reading, position, step, test, condition))
        return SessionRecord(key, subject, label, tuple(references), tuple(measurements))

    def _windows(self, reading: Reading) -> list[Reading]:
        if not (self.durations_s and reading.splits_into_windows):
            return [reading]
        name, others = reading.recordings[0].name, reading.recordings[1:]
        starts_s = range(0, int(round(self.durations_s[name], 3)) - ARTERIAL_WINDOW_S + 1, ARTERIAL_WINDOW_S)
        return [
            replace(reading, recordings=(RecordingUse(name, (float(start), float(start + ARTERIAL_WINDOW_S))), *others))
            for start in starts_s
        ]

    def _measurement(
        self, reading: Reading, position: int, step: int | None, test: str, condition: str
    ) -> MeasurementRecord:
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
            test=test,
        )


def _condition_of_references(test: Reading, conditions: Mapping[tuple[str, Step], str]) -> str:
    """A reference between two conditions borders on both, so all of a test reading's must name the same.

    In a named test, no condition means the test's own.
    """
    default = "" if test.test else STATIC
    if not conditions or test.letters == "RT":
        return default
    named = {conditions.get((test.test, each), "") for step in test.steps for each in test.partners_of(step)}
    return (len(named) == 1 and named.pop()) or default


def _reference(reading: Reading, position: int, step: int | None, test: str) -> ReferenceRecord:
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
        test=test,
        arm=reading.arm,
    )
