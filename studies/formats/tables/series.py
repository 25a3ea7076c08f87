"""An ambulatory monitor's readings: a table of time, SBP and DBP, with no subject."""

from dataclasses import dataclass, replace
from datetime import datetime

from studies.errors import InputError
from studies.formats.tables.grid import describe_cell
from studies.formats.tables.headers import meaning_of
from studies.formats.tables.study_table import parse_study_table, read_study_grid
from studies.validation.protocol.kinds import ASLEEP, AWAKE
from studies.validation.protocol.records import Pressure

MOST_BYTES = 2 * 1024**2
_MOST_READINGS = 500


@dataclass(frozen=True, slots=True)
class MonitorReading:
    row: int
    time: datetime
    pressure: Pressure
    condition: str  # empty: the diary tells


@dataclass(frozen=True, slots=True)
class Series:
    name: str
    content: bytes
    readings: list[MonitorReading]
    warnings: tuple[str, ...]


def read_series(name: str, content: bytes, date_order: str | None = None) -> Series:
    """It is read as a study table of one subject, so the same spellings hold."""
    if len(content) > MOST_BYTES:
        raise InputError(f"{name}: a monitor's file may have up to {MOST_BYTES:,} bytes")
    grid = read_study_grid(name, content)
    if not any((meaning := meaning_of(header)) and meaning.column == "subject" for header in grid.header):
        rows = [(number, [*row[: len(grid.header)], "1"]) for number, row in grid.rows]
        grid = replace(grid, header=[*grid.header, "subject"], rows=rows)
    table = parse_study_table(name, content, date_order=date_order, grid=grid)
    if len(table.subjects) > 1:
        raise InputError(f"{name}: it holds {len(table.subjects)} subjects; give one subject's readings")
    found = [each for session in table.sessions for each in session.readings if each.reference]
    if not 0 < len(found) <= _MOST_READINGS:
        raise InputError(
            f"{name}: it needs from 1 to {_MOST_READINGS} rows with a time, an SBP and a DBP", *table.warnings
        )
    readings, problems = [], []
    for each in found:
        if each.condition not in ("", AWAKE, ASLEEP):
            problems.append(describe_cell(name, each.row, "condition", f"{each.condition!r} is not awake or asleep"))
        elif each.time and each.reference:
            readings.append(MonitorReading(each.row, each.time, each.reference, each.condition))
        else:
            problems.append(describe_cell(name, each.row, "time", "each reading needs its date and time"))
    if problems:
        raise InputError(*problems)
    return Series(name, content, readings, table.warnings)
