"""A CSV file or a workbook as a header and numbered rows of text."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import islice

from python_calamine import CalamineError, CalamineWorkbook

from studies.errors import InputError
from studies.formats.tables.encodings import ENCODINGS, decode_table

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DELIMITERS = (",", ";", "\t", "|")
_MOST_TITLE_ROWS = 30
_UNIT = re.compile(r"mm ?hg|kpa|[cm]m|kg|lbs?|years?|yrs?|months|hz|bpm|%|units?", re.IGNORECASE)
_FORMULA = re.compile(r"'*[=+\-@\t\r]")

_Line = tuple[int, list[str]]  # numbered as a spreadsheet shows it
IsKnown = Callable[[str], object]


@dataclass(frozen=True, slots=True)
class Grid:
    name: str
    header_row: int
    header: list[str]
    rows: list[_Line]
    warnings: list[str] = field(default_factory=list)


def describe_cell(name: str, row: int, column: str | None, cause: str) -> str:
    return f"{name}, row {row}" + (f", column {column}" if column else "") + f": {cause}"


def as_spreadsheet_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula. Reading takes it off again."""
    return f"'{text}" if _FORMULA.match(text) else text


def read_grid(name: str, content: bytes, is_known: IsKnown, encoding: str | None = None) -> Grid:
    """The header is the row near the top with the most known names; what is above it is a title."""
    warnings = []
    if content.startswith(_WORKBOOK_SIGNATURES):
        lines = _best_tab(name, content, is_known)
    else:
        text, guess = decode_table(name, content, encoding)
        if guess:
            warnings.append(
                f"{name}: not UTF-8, so read as {ENCODINGS[guess]}; if names look wrong, choose the encoding"
            )
        top = text.split("\n", _MOST_TITLE_ROWS)[:_MOST_TITLE_ROWS]
        delimiter = max(_DELIMITERS, key=lambda each: max(_likeness(line.split(each), is_known) for line in top))
        lines = list(_csv_lines(name, text, delimiter))
    lines = [line for line in lines if any(line[1])]
    if not lines:
        raise InputError(f"{name}: the file is empty")
    number, header = max(lines[:_MOST_TITLE_ROWS], key=lambda line: _likeness(line[1], is_known))
    rows = [line for line in lines if line[0] > number and line[1] != header]
    if rows and (units := _units_row(rows[0][1])):
        header = [f"{cell} ({units[index]})" if index in units else cell for index, cell in enumerate(header)]
        del rows[0]
    return Grid(name, number, header, rows, warnings)


def _units_row(cells: list[str]) -> dict[int, str]:
    """Empty unless the row holds units and nothing else."""
    units = {index: unit for index, cell in enumerate(cells) if (unit := cell.strip("()[] -–"))}
    return (
        units if all(_UNIT.fullmatch(unit) for unit in units.values()) and any(map(str.isalpha, units.values())) else {}
    )


def _likeness(cells: list[str], is_known: IsKnown) -> tuple[int, int]:
    filled = {cell for each in cells[:200] if (cell := each.strip(' "'))}
    return sum(bool(is_known(cell[:100])) for cell in filled), sum(not cell[0].isdigit() for cell in filled)


def clean_cell(cell: str) -> str:
    text = unicodedata.normalize("NFC", cell.replace("\u200b", "").replace("\ufeff", "")).strip()
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    # How some programs keep the zeros of 007 in a spreadsheet.
    return text[2:-1] if text.startswith('="') and re.fullmatch(r'="[^"]*"', text) else text


def _csv_lines(name: str, text: str, delimiter: str) -> Iterator[_Line]:
    padded_quotes = re.compile(rf'(?<=[^"]")[ ]+(?={re.escape(delimiter)}|$)', re.MULTILINE)
    # Strict, or an unclosed quote would swallow the rows after it.
    reader = csv.reader(
        io.StringIO(padded_quotes.sub("", text)), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, [clean_cell(cell) for cell in cells]
    except csv.Error as error:
        raise InputError(describe_cell(name, number + 1, None, f"a quotation mark is astray ({error})")) from error


def _best_tab(name: str, content: bytes, is_known: IsKnown) -> list[_Line]:
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        tabs = {
            tab: [
                (number, [_cell_text(cell) for cell in row])
                for number, row in enumerate(workbook.get_sheet_by_name(tab).to_python(skip_empty_area=False), 1)
            ]
            for tab in workbook.sheet_names
        }
    except CalamineError as error:
        raise InputError(f"{name}: the workbook cannot be read ({error})") from error
    for tab, number, index, digits in _padded_numbers(content):
        cells = tabs[tab][number - 1][1]
        cells[index] = cells[index].zfill(digits)
    known = {
        tab: max((_likeness(cells, is_known)[0] for _, cells in islice(lines, _MOST_TITLE_ROWS)), default=-1)
        for tab, lines in tabs.items()
    }
    if len(tables := [tab for tab, count in known.items() if count > 1]) > 1:
        raise InputError(f"{name}: sheets {', '.join(map(repr, tables))} each hold a table; save each as its own file")
    return tabs[max(known, key=lambda tab: known[tab])] if tabs else []


def _padded_numbers(content: bytes) -> Iterator[tuple[str, int, int, int]]:
    """Cells of an xlsx that show 7 as 007: tab, row, column and digits. Calamine does not give their formats."""
    try:
        styles = zipfile.ZipFile(io.BytesIO(content)).read("xl/styles.xml")
    except (zipfile.BadZipFile, KeyError):
        return
    if re.search(rb'formatCode="00+"', styles):
        from openpyxl import load_workbook

        for sheet in load_workbook(io.BytesIO(content), read_only=True, data_only=True):
            for cell in (cell for row in sheet.iter_rows() for cell in row):
                if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format):
                    yield sheet.title, cell.row, cell.column - 1, len(cell.number_format)


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime | date):
        return cell.isoformat()
    return f"{cell:.15g}" if isinstance(cell, float) else clean_cell(str(cell))
