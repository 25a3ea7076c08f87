"""A grid in any layout, as a sheet with a row for each reading under the study table's own columns."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, replace

from studies.errors import InputError
from studies.formats.tables import cells, redcap
from studies.formats.tables.choices import Choices
from studies.formats.tables.codings import Coding, ask_about_codes, coded_columns, decoded
from studies.formats.tables.grid import Grid, listed
from studies.formats.tables.headers import COVARIATE, SOURCES, quantity_of
from studies.formats.tables.mapping import TableMapping, map_table, stems_of
from studies.formats.tables.sheets import Row, Sheet
from studies.formats.tables.source_rows import give_pressures_to_sources, join_observers
from studies.formats.tables.stems import holds_a_value
from studies.formats.tables.wide import key_of, reshape, with_failed_tests

_LONGEST_VALUE = 200
_SHORT_COLUMNS = ("time", "date", "step", "pair")
_ZERO = re.compile(r"0+([.,]0*)?\s*[A-Za-z ]*")


@dataclass(frozen=True, slots=True)
class StudySheet:
    sheet: Sheet
    units: Mapping[str, str | None]
    choices: Choices  # to remember


def study_sheet(grid: Grid, given: Choices, remembered: Choices, alternates: bool | None) -> StudySheet:
    """`alternates` is the protocol's, if one was chosen."""
    mapping, choices, recalled = _with_remembered(grid, given, remembered)
    if mapping.questions:
        raise InputError(*mapping.questions)
    grid = decoded(_unmerged(grid, mapping), mapping, choices.codings)
    sheet = Sheet(grid, [key_of(mapping.column(each), mapping.places.get(each)) for each in range(len(grid.header))])
    sheet.warnings += mapping.warnings
    if recalled:
        sheet.warnings.append(f"{grid.name}: read as in the study's earlier imports: {recalled}")
    units = _units(sheet, grid, mapping)

    event = redcap.service_columns(grid).get(redcap.EVENT)
    names_visits = (
        event is not None and mapping.column(event) == "session" and grid.header[event] not in choices.columns
    )
    redcap.read_records(sheet, grid, names_visits)
    if mapping.places:
        reshape(sheet, grid, mapping, alternates)
    else:
        redcap.number_readings(sheet, grid, alternates)
    give_pressures_to_sources(sheet, units)
    join_observers(sheet)
    if not mapping.indices_of("pair"):
        sheet.rows = with_failed_tests(sheet.rows)

    _mark_excluded(sheet)
    _refuse_long_values(sheet)
    ask_about_codes(sheet)
    _drop_zero_dbps(sheet)
    return StudySheet(sheet, units, remembered | choices)


def _with_remembered(grid: Grid, given: Choices, remembered: Choices) -> tuple[TableMapping, Choices, Choices]:
    """The mapping, all the choices that hold, and those that were only remembered. What is given now wins."""
    earlier = remembered.split(grid)[0]
    columns = _by_pattern(grid, given.columns)
    recalled_columns = {
        name: to for name, to in earlier.columns.items() if name not in columns and not (to and to in columns.values())
    }
    mapping = map_table(grid, recalled_columns | columns)
    codings: dict[str, Coding] = {}
    for name, coding in given.codings.items():
        titles = [mapping.title(grid, index) for index in coded_columns(grid, mapping, name)]
        codings |= dict.fromkeys(titles or [name], coding)
    recalled_codings = {
        name: coding
        for name, coding in earlier.codings.items()
        if name not in codings and coded_columns(grid, mapping, name)
    }
    recalled = Choices(recalled_columns, recalled_codings)
    return mapping, recalled | Choices(columns, codings), recalled


def _by_pattern(grid: Grid, columns: Mapping[str, str]) -> dict[str, str]:
    """A stem has several spellings, and is remembered under one."""
    stems = stems_of(grid) if columns else []
    exact = {*grid.header, *(stem.pattern for stem in stems)}
    spelt: dict[str, str] = {}
    for name, to in columns.items():
        patterns = [] if name in exact else [stem.pattern for stem in stems if stem.is_called(name)]
        spelt |= dict.fromkeys(patterns or [name], to)
    return spelt


def _unmerged(grid: Grid, mapping: TableMapping) -> Grid:
    """A cell that spans rows holds for each of them. A pressure does not, or one reading would count as several."""
    if not grid.merged:
        return grid
    numbers, rows = [number for number, _ in grid.rows], [list(row) for _, row in grid.rows]
    ends: dict[int, int] = {}
    for index, first, last in sorted(grid.merged):
        start = bisect_left(numbers, first)
        is_in_table = numbers[start : start + 1] == [first] and first > ends.get(index, 0)
        if is_in_table and not holds_a_value(mapping.column(index)):
            ends[index] = last
            for row in rows[start + 1 : bisect_right(numbers, last)]:
                row[index] = row[index] or rows[start][index]
    return replace(grid, rows=list(zip(numbers, rows, strict=True)))


def _units(sheet: Sheet, grid: Grid, mapping: TableMapping) -> dict[str, str | None]:
    """A unit that one of a wide sheet's headers gives holds for its fellows."""
    units: dict[str, str | None] = {}
    for index, meaning in sorted(mapping.meanings.items()):
        if (earlier := units.get(meaning.column)) and meaning.unit and earlier != meaning.unit:
            cause = f"is in {meaning.unit}, but another column of {meaning.column} is in {earlier}"
            sheet.complain(grid.header_row, grid.header[index], cause)
        units[meaning.column] = earlier or meaning.unit
    sheet.raise_problems()
    return units


def _mark_excluded(sheet: Sheet) -> None:
    def says(row: Row, column: str) -> bool:
        return bool((text := row.cells.get(column)) and cells.reason(text))

    subjects = {row.cells.get("subject") for row in sheet.rows if says(row, "subject_excluded")}
    for row in sheet.rows:
        row.is_excluded = (
            row.cells.get("subject") in subjects or says(row, "ref_excluded") or says(row, "test_excluded")
        )


def _refuse_long_values(sheet: Sheet) -> None:
    """Text of any length may stand in a note, but it would keep the patterns of numbers and dates busy for hours."""
    for column in sheet.headers:
        is_short = column in _SHORT_COLUMNS or quantity_of(column) or column.startswith(COVARIATE)
        if is_short and max(map(len, sheet.texts(column)), default=0) > _LONGEST_VALUE:
            for row in sheet.rows:
                if len(text := row.cells.get(column, "")) > _LONGEST_VALUE:
                    del row.cells[column]
                    sheet.complain(row, column, f"{text[:20]!r}... has {len(text):,} characters; is it a note?")


def _drop_zero_dbps(sheet: Sheet) -> None:
    """The reading keeps its SBP. Two observers' reference has a DBP only if both heard the sounds end."""
    rows_of: dict[tuple[str, str], dict[int, None]] = {}
    for source in (each for each in SOURCES if any(column.startswith(f"{each}_") for column in sheet.headers)):
        for column in (f"{source}_dbp", f"{source}_bp", f"{source}_sbp"):
            zeros = {text for text in sheet.texts(column) if _ZERO.fullmatch(_dbp_in(column, text))}
            for row in sheet.rows if zeros else ():
                if row.cells.get(column) in zeros:
                    rows_of.setdefault((source, sheet.header_of(row, column)), {})[row.number] = None
                    for each in ("obs1", "obs2") if source.startswith("obs") else (source,):
                        _drop_dbp(row.cells, each)
    for (source, header), rows in rows_of.items():
        reason = "no pressure" if source == "device" else "sounds heard down to zero"
        sheet.warnings.append(
            f"{sheet.name}, row {listed(list(rows))}, column {header}: a DBP of 0 is {reason}, "
            "so the reading keeps its SBP and has no DBP"
        )


def _dbp_in(column: str, text: str) -> str:
    return text if column.endswith("_dbp") else text.partition("/")[2].strip()


def _drop_dbp(row: dict[str, str], source: str) -> None:
    row.pop(f"{source}_dbp", None)
    for column in (f"{source}_bp", f"{source}_sbp"):
        if match := re.fullmatch(r"([\d.,]+)\s*/\s*[\d.,]+(\s*[A-Za-z ]*)", row.get(column, "")):
            del row[column]
            row[f"{source}_sbp"] = match[1] + match[2]
