"""The study table: a whole study in one CSV file or workbook, a row for each reading."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from studies.errors import InputError
from studies.formats import cells
from studies.formats.reading_columns import READING_COLUMNS, Reading, read_reading
from studies.formats.sheets import Row, Sheet, read_sheet
from studies.formats.subject_columns import SUBJECT_COLUMNS, read_subject, set_aside_impossible
from studies.formats.text import read_bytes
from studies.validation.protocols import PAIRED, PROTOCOLS, SEQUENTIAL, Protocol
from studies.validation.records import Role, SubjectRecord

COLUMNS = ("subject", "session", *SUBJECT_COLUMNS, *READING_COLUMNS)
DEFAULT_SESSION = "1"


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
    subjects: tuple[SubjectRecord, ...]
    sessions: tuple[TableSession, ...]
    warnings: tuple[str, ...]


def read_study_table(path: Path | str, protocol: str | None = None) -> StudyTable:
    """Read and check a table. InputError lists every problem by row and column."""
    return parse_study_table(str(path), read_bytes(Path(path)), protocol)


def parse_study_table(name: str, content: bytes, protocol: str | None = None) -> StudyTable:
    sheet = read_sheet(name, content, columns=COLUMNS, key_column="subject")
    rows_of = _rows_by_subject(sheet)
    subjects = set_aside_impossible(sheet, [read_subject(sheet, code, rows) for code, rows in rows_of.items()])
    sessions = tuple(session for code, rows in rows_of.items() for session in _sessions(sheet, code, rows))
    chosen = _choose_protocol(sheet, sessions, protocol)
    sheet.raise_problems()
    return StudyTable(name, content, chosen, subjects, sessions, tuple(sheet.warnings))


def _rows_by_subject(sheet: Sheet) -> dict[str, list[Row]]:
    rows_of: dict[str, list[Row]] = defaultdict(list)
    spellings: dict[str, str] = {}
    for row in sheet.rows:
        if not row.cells.get("subject"):
            sheet.complain(row.number, "subject", "empty; every row needs its subject")
        elif code := sheet.value(row, "subject", cells.label):
            first = spellings.setdefault(code.casefold(), code)
            if code != first:
                cause = f"{code!r} differs only in letter case from {first!r} in row {rows_of[first][0].number}"
                sheet.complain(row.number, "subject", cause)
            rows_of[code].append(row)
    return rows_of


def _sessions(sheet: Sheet, subject: str, rows: list[Row]) -> list[TableSession]:
    readings = [
        (sheet.value(row, "session", cells.optional_label), reading)
        for row in rows
        if (reading := read_reading(sheet, row)).has_reference or reading.has_test or reading.step
    ]
    some_labelled = any(label for label, _ in readings)
    readings_of: dict[str, list[Reading]] = defaultdict(list)
    for label, reading in readings:
        if some_labelled and not label:
            sheet.complain(reading.row, "session", f"empty, though other rows of subject {subject} name theirs")
        readings_of[label or DEFAULT_SESSION].append(reading)
    return [TableSession(subject, label, tuple(each)) for label, each in readings_of.items()]


def _choose_protocol(sheet: Sheet, sessions: tuple[TableSession, ...], name: str | None) -> Protocol:
    readings = [reading for session in sessions for reading in session.readings]
    stepped = any(reading.step for reading in readings)
    if name and name not in PROTOCOLS:
        raise InputError(f"protocol {name!r} is not one of {', '.join(PROTOCOLS)}")
    protocol = PROTOCOLS[name] if name else SEQUENTIAL if stepped else PAIRED
    if readings and stepped != protocol.alternates:
        sheet.raise_problems()
        cause = "has no steps, but this table does" if stepped else "needs a step (R0, T0, R1 ...) on each row"
        raise InputError(f"{sheet.name}, column step: the {protocol.name} protocol {cause}")
    empty_steps = {row.number for row in sheet.rows if cells.is_missing(row.cells.get("step", ""))}
    for reading in readings:
        stands_alone = reading.role is Role.CALIBRATION and not reading.from_arterial_waveform
        if stepped and reading.row in empty_steps and not stands_alone:
            sheet.complain(reading.row, "step", "empty, though other rows have steps")
    return protocol
