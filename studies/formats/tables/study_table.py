"""The study table: a whole study in one CSV file or workbook, a row for each reading."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from studies.errors import InputError
from studies.formats.archive import is_exported_table
from studies.formats.tables import cells
from studies.formats.tables.choices import NO_CHOICES, Choices
from studies.formats.tables.codings import Coding
from studies.formats.tables.field_columns import NO_FIELD_CELLS, FieldCells, read_field_cells
from studies.formats.tables.grid import Grid, read_grid
from studies.formats.tables.headers import DEFAULT_SESSION
from studies.formats.tables.mapping import is_known
from studies.formats.tables.reading_columns import Reading, ReadingReader
from studies.formats.tables.sheets import Row, Sheet
from studies.formats.tables.sizes import COMMAND_LIMIT, PAGE_LIMIT, SizeLimit
from studies.formats.tables.step_checks import check_reference_kinds, check_steps
from studies.formats.tables.study_sheet import study_sheet
from studies.formats.tables.subject_columns import read_subjects
from studies.formats.tables.times import read_times
from studies.formats.text import read_bytes
from studies.validation.protocol.protocols import OPPOSITE_ARM, PAIRED, PROTOCOLS, SEQUENTIAL, Protocol
from studies.validation.protocol.records import Arm, Role, SubjectRecord


@dataclass(frozen=True, slots=True)
class TableSession:
    subject: str
    label: str
    readings: tuple[Reading, ...]


@dataclass(frozen=True, slots=True)
class StudyTable:
    name: str
    content: bytes
    protocol: Protocol
    headers: Mapping[str, str]  # from each column that was read to its header in the file
    subjects: tuple[SubjectRecord, ...]
    sessions: tuple[TableSession, ...]
    warnings: tuple[str, ...]
    choices: Choices = NO_CHOICES
    field_cells: FieldCells = NO_FIELD_CELLS


def read_study_table(
    path: Path | str,
    protocol: str | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    codings: Mapping[str, Coding] | None = None,
    remembered: Choices = NO_CHOICES,
) -> StudyTable:
    content = read_bytes(Path(path))
    is_export = is_exported_table(Path(path), content)
    return parse_study_table(
        str(path),
        content,
        protocol,
        columns=columns,
        date_order=date_order,
        encoding=encoding,
        codings=codings,
        remembered=remembered,
        is_export=is_export,
    )


def read_study_grid(name: str, content: bytes, encoding: str | None = None, limit: SizeLimit = PAGE_LIMIT) -> Grid:
    return read_grid(name, content, is_known, encoding, limit)


def parse_study_table(
    name: str,
    content: bytes,
    protocol: str | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    codings: Mapping[str, Coding] | None = None,
    remembered: Choices = NO_CHOICES,
    is_export: bool = False,
    grid: Grid | None = None,
) -> StudyTable:
    """Read and check a table; `columns` maps headers to columns. InputError lists every problem by row.

    An export's steps and times are the record's own, however odd, so they are not questioned. `grid` is the content,
    if that has been read already.
    """
    grid = grid or read_study_grid(name, content, encoding, COMMAND_LIMIT)
    alternates = PROTOCOLS[protocol].alternates if protocol in PROTOCOLS else None
    read = study_sheet(grid, Choices(columns or {}, codings or {}), remembered, alternates)
    sheet, units, headers = read.sheet, read.units, dict(read.sheet.headers)
    for column in ("subject", "session"):
        _drop_point_zero(sheet, column)
    rows_of = _rows_by_subject(sheet)
    subjects = read_subjects(sheet, rows_of, units, is_export, date_order)
    reader = ReadingReader(sheet, units, read_times(sheet, date_order))
    sessions = tuple(session for code, rows in rows_of.items() for session in _sessions(reader, code, rows))
    for session in () if is_export else sessions:
        check_steps(sheet, session.readings)
    if not is_export:
        check_reference_kinds(sheet, [each for session in sessions for each in session.readings])
    chosen = _choose_protocol(sheet, sessions, protocol)
    field_cells = read_field_cells(sheet, rows_of, date_order)
    sheet.raise_problems()
    return StudyTable(
        name, content, chosen, headers, subjects, sessions, tuple(sheet.warnings), read.choices, field_cells
    )


def _drop_point_zero(sheet: Sheet, column: str) -> None:
    """Statistics programs save a column of whole numbers as 1.0, 2.0 ..."""
    if all(re.fullmatch(r"\d+[.,]0", text) for text in sheet.texts(column) if text):
        for row in (each for each in sheet.rows if each.cells.get(column)):
            row.cells[column] = row.cells[column][:-2]


def _rows_by_subject(sheet: Sheet) -> dict[str, list[Row]]:
    rows_of: dict[str, list[Row]] = defaultdict(list)
    spellings: dict[str, str] = {}
    for row in sheet.rows:
        if not row.cells.get("subject"):
            sheet.complain(row.number, "subject", "empty; every row needs its subject")
        elif code := sheet.value(row, "subject", cells.subject_code):
            first = spellings.setdefault(cells.code_key(code), code)
            if code != first:
                cause = (
                    f"{code!r} differs only in letter case or leading zeros from "
                    f"{first!r} in row {rows_of[first][0].number}"
                )
                sheet.complain(row.number, "subject", cause)
            rows_of[code].append(row)
    return rows_of


def _sessions(reader: ReadingReader, subject: str, rows: list[Row]) -> list[TableSession]:
    sheet = reader.sheet
    readings = [
        (sheet.value(row, "session", cells.optional_label), reading)
        for row in rows
        if (reading := sheet.read_row(row, reader.read)).has_reference
        or reading.has_test
        or reading.step
        or reading.pair is not None
        or reading.is_calibration  # even without a value, it ends the calibration before
    ]
    some_labelled = any(label for label, _ in readings)
    readings_of: dict[str, list[Reading]] = defaultdict(list)
    for label, reading in readings:
        if some_labelled and not label:
            sheet.complain(reading.row, "session", f"empty, though other rows of subject {subject} name theirs")
        readings_of[label or DEFAULT_SESSION].append(reading)
    for own in readings_of.values():
        numbered = {each.test for each in own if each.pair is not None}
        if numbered:
            for reading in (each for each in own if each.pair is None and each.test in numbered):
                sheet.complain(reading.row, "pair", "empty, though other rows of this session have one")
    return [TableSession(subject, label, tuple(each)) for label, each in readings_of.items()]


def _choose_protocol(sheet: Sheet, sessions: tuple[TableSession, ...], name: str | None) -> Protocol:
    readings = [reading for session in sessions for reading in session.readings]
    stepped = any(reading.step for reading in readings)
    if name and name not in PROTOCOLS:
        raise InputError(f"protocol {name!r} is not one of {', '.join(PROTOCOLS)}")
    has_arms = {each.arm for each in readings} >= set(Arm)
    protocol = PROTOCOLS[name] if name else SEQUENTIAL if stepped else OPPOSITE_ARM if has_arms else PAIRED
    if protocol.swaps_arms and readings and "ref_arm" not in sheet.headers:
        raise InputError(f"{sheet.name}: the opposite-arm protocol needs the column ref_arm, left or right")
    # Whether a named test's rows need steps depends on its kind, which the plan tells.
    stepless = [
        each
        for each in readings
        if (each.role is not Role.CALIBRATION or each.from_arterial_waveform) and not each.test
    ]
    if stepped != protocol.alternates and (stepped or stepless):
        sheet.raise_problems()
        cause = "has no steps, but this table does" if stepped else "needs a step (R0, T0, R1 ...) on each row"
        raise InputError(f"{sheet.name}, column step: the {protocol.name} protocol {cause}")
    empty_steps = {row.number for row in sheet.rows if cells.is_missing(row.cells.get("step", ""))}
    for reading in stepless if stepped else ():
        if reading.row in empty_steps and not reading.step:
            sheet.complain(reading.row, "step", "empty, though other rows have steps")
    return protocol
