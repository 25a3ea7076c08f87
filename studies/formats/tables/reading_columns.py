"""The study table's columns that describe one reading."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from studies.errors import InputError
from studies.formats.tables import cells
from studies.formats.tables.headers import COVARIATE, SOURCES
from studies.formats.tables.recording_columns import RecordingUse, read_recordings
from studies.formats.tables.sheets import Row, Sheet
from studies.formats.tables.units import PRESSURE
from studies.validation.protocol.plans import name_key
from studies.validation.protocol.plentiful import plentiful
from studies.validation.protocol.records import (
    RANGES_MMHG,
    Arm,
    Pressure,
    ReferenceKind,
    Role,
    inconsistency_in,
)

# The kinds of reference that a worker can read from a recording, each with its reason for having no value yet.
AWAITING_VALUE: dict[ReferenceKind | None, str] = {
    ReferenceKind.ARTERIAL_LINE: "not yet read from the arterial line",
    ReferenceKind.FINGER_CUFF: "not yet read from the finger cuff",
}

_PARTS = ("sbp", "dbp", "map", "bp")  # of a source's columns
_role = cells.one_of({role.value: role for role in Role})
_kind = cells.one_of({kind.value: kind for kind in ReferenceKind})
_arm = cells.one_of({name: arm for arm in Arm for name in (arm.value, arm[0])})
_covariate = cells.number_between(-1e30, 1e30, "")


@dataclass(frozen=True, slots=True)
class Step:
    letter: str  # "R" or "T"
    number: int


@plentiful
class Reading:
    row: int
    step: Step | None
    pair: int | None
    role: Role
    names_role: bool
    condition: str  # empty where the row names none
    time: datetime | None
    observers: tuple[Pressure, ...]
    reference: Pressure | None
    kind: ReferenceKind | None
    device: Pressure | None
    recordings: tuple[RecordingUse, ...]
    covariates: dict[str, float]
    reference_excluded: str
    test_excluded: str
    test: str
    arm: Arm | None

    @property
    def has_reference(self) -> bool:
        return bool(self.observers or self.reference or self.reference_excluded)

    @property
    def has_test(self) -> bool:
        return bool(self.device or self.recordings or self.covariates or self.test_excluded)

    @property
    def is_calibration(self) -> bool:
        return Role.CALIBRATION in (self.role, self.test)

    @property
    def from_arterial_waveform(self) -> bool:
        """Or from a finger cuff's."""
        return self.kind in AWAITING_VALUE and self.step is None and not self.reference and bool(self.recordings)

    @property
    def splits_into_windows(self) -> bool:
        return self.from_arterial_waveform and not self.recordings[0].window_s

    @property
    def letters(self) -> str:
        """What the row stands for: "R", "T" or both."""
        if self.step:
            return self.step.letter
        is_reference = self.has_reference or self.from_arterial_waveform
        return "R" * is_reference + "T" * (self.pair is None or self.has_test or not is_reference)

    @property
    def steps(self) -> list[Step]:
        """With a pair's number as a step. A row without a number has none."""
        number = self.step.number if self.step else self.pair
        return [] if number is None else [Step(letter, number) for letter in self.letters]

    def partners_of(self, step: Step) -> list[Step]:
        other, neighbour = ("T", step.number - 1) if step.letter == "R" else ("R", step.number + 1)
        return [Step(other, step.number), Step(other, neighbour)][: 2 if self.step else 1]


class ReadingReader:
    def __init__(self, sheet: Sheet, units: Mapping[str, str | None], times: Mapping[Row, datetime]) -> None:
        self.sheet, self.times = sheet, times
        self.covariates = [column for column in sheet.headers if column.startswith(COVARIATE)]
        self.sources = [
            each for each in SOURCES if any(re.fullmatch(f"{each}_.?bp", column) for column in sheet.headers)
        ]
        self.columns = {source: [f"{source}_{name}" for name in _PARTS] for source in self.sources}
        self.parsers = {
            f"{source}_{name}": PRESSURE.parser(
                units.get(f"{source}_{name}") or self._shared_unit(units, source), limits
            )
            for source in SOURCES
            for name, limits in RANGES_MMHG.items()
        }
        for source in self.sources:
            for name in ("sbp", "dbp"):
                sheet.headers.setdefault(f"{source}_{name}", sheet.headers.get(f"{source}_bp", ""))

    def read(self, row: Row) -> Reading:
        sheet = self.sheet
        pressures = {source: self._pressure(row, source) for source in self.sources}
        reading = Reading(
            row=row.number,
            step=sheet.value(row, "step", parse_step),
            pair=sheet.value(row, "pair", _pair),
            role=sheet.value(row, "role", _role) or Role.TEST,
            names_role=row.has("role"),
            condition=sheet.value(row, "condition", _condition) or "",
            time=self.times.get(row),
            observers=self._observers(row, pressures.get("obs1"), pressures.get("obs2")),
            reference=pressures.get("ref"),
            kind=sheet.value(row, "ref_kind", _kind),
            device=pressures.get("device"),
            recordings=read_recordings(sheet, row),
            covariates={
                column.removeprefix(COVARIATE): value
                for column in self.covariates
                if (value := sheet.value(row, column, _covariate)) is not None
            },
            reference_excluded=sheet.value(row, "ref_excluded", cells.reason) or "",
            test_excluded=sheet.value(row, "test_excluded", cells.reason) or "",
            test=sheet.value(row, "test", _test) or "",
            arm=sheet.value(row, "ref_arm", _arm),
        )
        if problem := _contradiction(reading):
            sheet.complain(row, *problem)
        return reading

    @staticmethod
    def _shared_unit(units: Mapping[str, str | None], source: str) -> str | None:
        """A unit given for a source's SBP holds for its other pressures."""
        return units.get(f"{source}_bp") or units.get(f"{source}_sbp")

    def _pressure(self, row: Row, source: str) -> Pressure | None:
        sbp_column, dbp_column, map_column, joined_column = self.columns[source]
        if row.has(joined_column):
            self._split_joined_cell(row, source, joined_column)
        elif "/" in row.cells.get(sbp_column, "") and row.has(sbp_column):
            self._split_joined_cell(row, source, sbp_column)
        sbp = self.sheet.value(row, sbp_column, self.parsers[sbp_column])
        dbp = self.sheet.value(row, dbp_column, self.parsers[dbp_column])
        mean = self.sheet.value(row, map_column, self.parsers[map_column])
        if sbp is None and (dbp or mean) and not row.has(sbp_column):
            self.sheet.complain(
                row,
                sbp_column,
                f"empty, though {self.sheet.header_of(row, dbp_column if dbp else map_column)} has a value",
            )
        if problem := inconsistency_in(sbp, dbp, mean):
            self.sheet.complain(row, f"{source}_{problem.pressure}", problem.cause)
        return None if sbp is None else Pressure(sbp, dbp, mean)

    def _split_joined_cell(self, row: Row, source: str, column: str) -> None:
        match = re.fullmatch(r"([\d.,]+)\s*/\s*([\d.,]+)(\s*[A-Za-z ]*)", row.cells[column])
        others = [each for each in (f"{source}_sbp", f"{source}_dbp") if each != column and row.has(each)]
        if match and not others:
            row.cells.update({f"{source}_sbp": match[1] + match[3], f"{source}_dbp": match[2] + match[3]})
        else:
            cause = f"is given beside {others[0]}; keep one" if match else "is not a pressure such as 120/80"
            self.sheet.complain(row, column, f"{row.cells.pop(column)!r} {cause}")

    def _observers(self, row: Row, first: Pressure | None, second: Pressure | None) -> tuple[Pressure, ...]:
        if first and second and first.dbp and second.dbp:
            return first, second
        for name in ("sbp", "dbp") if first or second else ():
            filled, empty = sorted((f"obs1_{name}", f"obs2_{name}"), key=lambda each: not row.has(each))
            if row.has(filled) and not row.has(empty):
                cause = f"empty, though {self.sheet.header_of(row, filled)} has a value"
                self.sheet.complain(row, empty, f"{cause}; a single reading goes in ref_{name}")
                break
        return (first, second) if first and second else ()


def parse_step(text: str) -> Step | None:
    if cells.is_missing(text):
        return None
    if not (match := re.fullmatch(r"([RT])\s?([0-9]{1,4})", text.upper())):
        raise InputError(f"{text!r} is not a step such as R0, T0, R1")
    return Step(match[1], int(match[2]))


def _condition(text: str) -> str:
    return (cells.optional_label(text) or "").lower()


def _test(text: str) -> str:
    return name_key(cells.optional_label(text) or "")


def _pair(text: str) -> int | None:
    value = cells.number_between(0, 10**6, "")(text)
    if value is not None and not value.is_integer():
        raise InputError(f"{text!r} is not a whole number")
    return None if value is None else int(value)


def _contradiction(reading: Reading) -> tuple[str, str] | None:
    letter = reading.step.letter if reading.step else None
    if reading.observers and reading.reference:
        return "ref_sbp", "the row has both observers' readings and a single reference; keep one"
    if reading.observers and reading.kind not in (None, ReferenceKind.AUSCULTATION):
        return "ref_kind", f"observers' readings are auscultation, not {reading.kind}"
    if letter == "R" and reading.has_test:
        return "step", "an R step holds only a reference; put the device reading or recording on a T row"
    if letter == "T" and reading.has_reference:
        return "step", "a T step holds only a test reading; put the reference on an R row"
    if reading.splits_into_windows and (reading.device or reading.pair is not None):
        column = "device_sbp" if reading.device else "pair"
        return column, "one value cannot stand for every window of a continuous pressure; give ref_sbp or window_s"
    if reading.splits_into_windows and any(use.window_s for use in reading.recordings):
        return "window_s", "the reference is read from the first recording, so give its window too"
    return None
