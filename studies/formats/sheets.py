"""A CSV file or a workbook as numbered rows of text under a header."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TypeVar

from python_calamine import CalamineError, CalamineWorkbook

from studies.errors import InputError
from studies.formats.text import decode

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DELIMITERS = (",", ";", "\t", "|")
_MOST_TITLE_ROWS = 30

_Value = TypeVar("_Value")
_Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True, slots=True)
class Row:
    number: int  # as a spreadsheet shows it
    cells: dict[str, str]


class Sheet:
    """Collects every problem, so that a person can mend them all in one go."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.columns: list[str] = []
        self.rows: list[Row] = []
        self.warnings: list[str] = []
        self._problems: list[tuple[int, str]] = []

    def complain(self, row: int, column: str | None, cause: str) -> None:
        self._problems.append((row, describe_cell(self.name, row, column, cause)))

    def value(self, row: Row, column: str, parse: Callable[[str], _Value | None]) -> _Value | None:
        """The parsed cell; None if it is empty, or wrong and so complained of."""
        text = row.cells.get(column, "")
        try:
            return parse(text) if text else None
        except InputError as error:
            self.complain(row.number, column, str(error))
            return None

    def raise_problems(self) -> None:
        if self._problems:
            raise InputError(*(text for _, text in sorted(self._problems, key=lambda problem: problem[0])))


def describe_cell(name: str, row: int, column: str | None, cause: str) -> str:
    return f"{name}, row {row}" + (f", column {column}" if column else "") + f": {cause}"


def read_sheet(name: str, content: bytes, *, columns: Collection[str], key_column: str) -> Sheet:
    """The header is the first row that names `key_column`; other columns than `columns` draw a warning."""
    sheet = Sheet(name)
    if content.startswith(_WORKBOOK_SIGNATURES):
        rows = _workbook_rows(sheet, content, key_column)
    else:
        rows = _delimited_rows(sheet, content, key_column)
    if not rows:
        raise InputError(f"{name}: no header row has a column named {key_column}")

    (header_number, header), *body = rows
    names = [_column_name(cell) for cell in header]
    for column in sorted({each for each in names if each in columns and names.count(each) > 1}):
        sheet.complain(header_number, column, "the column appears more than once")
    for cell, column in zip(header, names, strict=True):
        if column and column not in columns:
            likely = get_close_matches(column, [each for each in columns if each not in names], 1, 0.7)
            hint = f" (did you mean {likely[0]}?)" if likely else ""
            sheet.warnings.append(f"{name}: column {cell!r} is not known and was ignored{hint}")
    sheet.columns = [column for column in names if column in columns]

    for number, cells in body:
        if not any(cells) or cells == header:
            continue
        if any(cells[len(names) :]):
            sheet.complain(number, None, f"{len(cells)} cells under a header of {len(names)}; is a comma astray?")
        elif len(cells) < max(index for index, column in enumerate(names) if column) + 1:
            sheet.complain(number, None, f"only {len(cells)} cells under a header of {len(names)}")
        sheet.rows.append(Row(number, dict(zip(names, cells, strict=False))))
    sheet.raise_problems()
    if not sheet.rows:
        raise InputError(f"{name}: there are no rows under the header")
    return sheet


def _column_name(cell: str) -> str:
    without_unit = re.sub(r"[(\[]\s*mm\s?hg\s*[)\]]", "", cell.casefold())
    return re.sub(r"[\W_]+", "_", without_unit).strip("_")


def _clean(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.replace("\u200b", "").replace("\ufeff", "")).strip()


def _from_header(rows: Iterator[tuple[int, list[str]]], key_column: str) -> _Rows:
    for (number, cells), _ in zip(rows, range(_MOST_TITLE_ROWS), strict=False):
        if key_column in map(_column_name, cells):
            return [(number, cells), *rows]
    return []


def _delimited_rows(sheet: Sheet, content: bytes, key_column: str) -> _Rows:
    text, guessed = decode(sheet.name, content)
    if guessed:
        sheet.warnings.append(f"{sheet.name}: not UTF-8, so read as Windows-1252; check accented names")
    widths = {delimiter: _header_width(text, delimiter, key_column) for delimiter in _DELIMITERS}
    delimiter = max(widths, key=lambda each: widths[each])
    return _from_header(_csv_rows(sheet.name, text, delimiter), key_column) if widths[delimiter] else []


def _header_width(text: str, delimiter: str, key_column: str) -> int:
    for line in text.split("\n", _MOST_TITLE_ROWS)[:_MOST_TITLE_ROWS]:
        if key_column in map(_column_name, cells := line.split(delimiter)):
            return len(cells)
    return 0


def _csv_rows(name: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # Strict, or an unclosed quote would swallow the rows after it.
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, [_clean(cell) for cell in cells]
    except csv.Error as error:
        raise InputError(describe_cell(name, number + 1, None, f"a quotation mark is astray ({error})")) from error


def _workbook_rows(sheet: Sheet, content: bytes, key_column: str) -> _Rows:
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        tabs = {tab: workbook.get_sheet_by_name(tab).to_python(skip_empty_area=False) for tab in workbook.sheet_names}
    except CalamineError as error:
        raise InputError(f"{sheet.name}: the workbook cannot be read ({error})") from error
    tables = {
        tab: rows
        for tab, grid in tabs.items()
        if (rows := _from_header(enumerate(([*map(_cell_text, row)] for row in grid), 1), key_column))
    }
    if len(tables) > 1:
        raise InputError(f"{sheet.name}: sheets {', '.join(map(repr, tables))} each hold a table; keep one")
    return next(iter(tables.values()), [])


def _cell_text(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else _clean(str(cell))
