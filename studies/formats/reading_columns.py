"""The study table's columns that describe one reading."""

import re
from dataclasses import dataclass
from datetime import datetime

from studies.errors import InputError
from studies.formats import cells
from studies.formats.sheets import Row, Sheet
from studies.formats.waveform import LEAST_RATE_HZ, MOST_RATE_HZ, SIGNAL_KINDS
from studies.validation.records import DBP_RANGE_MMHG, SBP_RANGE_MMHG, Pressure, ReferenceKind, Role

READING_COLUMNS = (
    *(f"{source}_{pressure}" for source in ("obs1", "obs2", "ref", "device") for pressure in ("sbp", "dbp")),
    *("ref_kind", "recording", "rate_hz", "signal", "step", "role", "condition", "time"),
)

_sbp = cells.number_between(*SBP_RANGE_MMHG, "mmHg")
_dbp = cells.number_between(*DBP_RANGE_MMHG, "mmHg")
_rate = cells.number_between(LEAST_RATE_HZ, MOST_RATE_HZ, "Hz")
_signal = cells.one_of({kind: kind for kind in SIGNAL_KINDS})
_role = cells.one_of({role.value: role for role in Role})
_kind = cells.one_of({kind.value: kind for kind in ReferenceKind})


@dataclass(frozen=True, slots=True)
class RecordingName:
    path: str
    rate_hz: float | None
    signal: str | None


@dataclass(frozen=True, slots=True)
class Step:
    letter: str  # "R" or "T"
    number: int


@dataclass(frozen=True, slots=True)
class Reading:
    row: int
    step: Step | None
    role: Role
    condition: str
    time: datetime | None
    observers: tuple[Pressure, ...]
    reference: Pressure | None
    kind: ReferenceKind | None
    device: Pressure | None
    recordings: tuple[RecordingName, ...]

    @property
    def has_reference(self) -> bool:
        return bool(self.observers or self.reference)

    @property
    def has_test(self) -> bool:
        return bool(self.device or self.recordings)

    @property
    def from_arterial_waveform(self) -> bool:
        return self.kind is ReferenceKind.ARTERIAL_LINE and self.step is None and not self.reference


def read_reading(sheet: Sheet, row: Row) -> Reading:
    reading = Reading(
        row=row.number,
        step=sheet.value(row, "step", parse_step),
        role=sheet.value(row, "role", _role) or Role.TEST,
        condition=(sheet.value(row, "condition", cells.optional_label) or "static").lower(),
        time=sheet.value(row, "time", cells.iso_time),
        observers=_observers(sheet, row),
        reference=_pressure(sheet, row, "ref"),
        kind=sheet.value(row, "ref_kind", _kind),
        device=_pressure(sheet, row, "device"),
        recordings=_recordings(sheet, row),
    )
    if problem := _contradiction(reading):
        sheet.complain(row.number, *problem)
    return reading


def parse_step(text: str) -> Step | None:
    if cells.is_missing(text):
        return None
    if not (match := re.fullmatch(r"([RT])\s?([0-9]{1,4})", text.upper())):
        raise InputError(f"{text!r} is not a step such as R0, T0, R1")
    return Step(match[1], int(match[2]))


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
    if reading.from_arterial_waveform and reading.recordings and reading.device:
        return (
            "device_sbp",
            "one device reading cannot stand for every window of an arterial line; give ref_sbp",
        )
    if reading.from_arterial_waveform and len(reading.recordings) > 1:
        return "recording", "an arterial_line row without values takes one recording"
    return None


def _is_filled(row: Row, column: str) -> bool:
    return not cells.is_missing(row.cells.get(column, ""))


def _pressure(sheet: Sheet, row: Row, source: str) -> Pressure | None:
    sbp, dbp = sheet.value(row, f"{source}_sbp", _sbp), sheet.value(row, f"{source}_dbp", _dbp)
    if dbp is not None and not _is_filled(row, f"{source}_sbp"):
        sheet.complain(row.number, f"{source}_sbp", f"empty, though {source}_dbp has a value")
    if sbp is not None and dbp is not None and sbp <= dbp:
        sheet.complain(row.number, f"{source}_sbp", f"SBP {sbp:g} is not above DBP {dbp:g}")
    return None if sbp is None else Pressure(sbp, dbp)


def _observers(sheet: Sheet, row: Row) -> tuple[Pressure, ...]:
    for pressure in ("sbp", "dbp"):
        filled, empty = sorted((f"obs1_{pressure}", f"obs2_{pressure}"), key=lambda each: not _is_filled(row, each))
        if _is_filled(row, filled) and not _is_filled(row, empty):
            cause = f"empty, though {filled} has a value; a single reading goes in ref_{pressure}"
            sheet.complain(row.number, empty, cause)
            break
    first, second = _pressure(sheet, row, "obs1"), _pressure(sheet, row, "obs2")
    return (first, second) if first and second else ()


def _recordings(sheet: Sheet, row: Row) -> tuple[RecordingName, ...]:
    def parts(column: str) -> list[str]:
        return [part.strip() for part in row.cells.get(column, "").split("|")]

    paths = [path for path in parts("recording") if not cells.is_missing(path)]
    if not paths:
        return ()
    for column in ("rate_hz", "signal"):
        if len(parts(column)) not in (1, len(paths)):
            sheet.complain(row.number, column, f"give one value, or one for each of the {len(paths)} recordings")
            return ()
    rates = [sheet.value(Row(row.number, {"rate_hz": part}), "rate_hz", _rate) for part in parts("rate_hz")]
    signals = [sheet.value(Row(row.number, {"signal": part}), "signal", _signal) for part in parts("signal")]
    return tuple(
        RecordingName(path.replace("\\", "/"), rates[index % len(rates)], signals[index % len(signals)])
        for index, path in enumerate(paths)
    )
