"""A CSV file, a workbook or a statistics file as a header and numbered rows of text."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

from studies.errors import InputError
from studies.formats.tables.encodings import ENCODINGS, decode_table
from studies.formats.tables.header_rows import IsKnown, find_header, likeness
from studies.formats.tables.packed.files import Tab, packed_format, read_tabs
from studies.formats.tables.sizes import MOST_COLUMNS, MOST_TABLE_BYTES, MOST_TITLE_ROWS, PAGE_LIMIT, SizeLimit

_DELIMITERS = (",", ";", "\t", "|")
_LONGEST_HEADER = 500
_UNIT = re.compile(r"mm ?hg|kpa|[cm]m|kg|lbs?|years?|yrs?|months|hz|bpm|%|units?", re.IGNORECASE)
_RULE = re.compile(r"```\w*|[-–—=:]*")  # a line of dashes, or the fence around a table from Markdown
_FORMULA = re.compile(r"'*[=+\-@\t\r]")

_Line = tuple[int, list[str]]  # numbered as a spreadsheet shows it

csv.field_size_limit(MOST_TABLE_BYTES)  # a note may be of any length


@dataclass(frozen=True, slots=True)
class Grid:
    name: str
    header_row: int  # 0 in a statistics file, whose first case is row 1
    header: list[str]
    rows: list[_Line]
    warnings: list[str] = field(default_factory=list)
    # By column. A label is a second name: a variable's label, or a header without the group above it.
    labels: dict[int, str] = field(default_factory=dict)
    value_labels: dict[int, dict[str, str]] = field(default_factory=dict)
    limit: SizeLimit = PAGE_LIMIT
    merged: Sequence[tuple[int, int, int]] = ()  # cells that span rows: the column, the first row and the last

    @property
    def titles(self) -> list[str]:
        """The headers, with SBP@1 and SBP@2 for one that stands twice."""
        total, seen = Counter(self.header), Counter[str]()
        titles = []
        for header in self.header:
            seen[header] += 1
            titles.append(f"{header}@{seen[header]}" if header and total[header] > 1 else header)
        return titles

    def values(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]


def describe_cell(name: str, row: int, column: str | None, cause: str) -> str:
    return name + (f", row {row}" if row else "") + (f", column {column}" if column else "") + f": {cause}"


def as_spreadsheet_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula. Reading takes it off again."""
    return f"'{text}" if _FORMULA.match(text) else text


def read_grid(
    name: str, content: bytes, is_known: IsKnown, encoding: str | None = None, limit: SizeLimit = PAGE_LIMIT
) -> Grid:
    """The header is near the top, where the most known names are; what is above it is a title."""
    if len(content) > MOST_TABLE_BYTES:
        raise InputError(f"{name}: a table may have up to {MOST_TABLE_BYTES:,} bytes")
    warnings: list[str] = []
    merged: Sequence[tuple[int, int, int]] = ()
    if kind := packed_format(name, content):
        tab = _best_tab(name, read_tabs(name, content, kind, limit), is_known)
        if not tab.is_whole:
            raise limit.refusal(name)
        lines = [(number, [clean_cell(cell) for cell in cells]) for number, cells in tab.lines]
        merged = tab.merged
        if tab.labels:
            labels, value_labels = dict(enumerate(tab.labels)), dict(enumerate(tab.value_labels))
            return Grid(name, 0, lines[0][1], lines[1:], warnings, labels, value_labels, limit)
    else:
        text, guess = decode_table(name, content, encoding)
        if guess:
            warnings.append(
                f"{name}: not UTF-8, so read as {ENCODINGS[guess]}; if names look wrong, choose the encoding"
            )
        lines = list(_csv_lines(name, text, _delimiter(text, is_known), limit))
    lines = [line for line in lines if not all(map(_RULE.fullmatch, line[1]))]
    if not lines:
        raise InputError(f"{name}: the file is empty")
    found = find_header([cells for _, cells in lines[:MOST_TITLE_ROWS]], is_known)
    header = [cell[:_LONGEST_HEADER] for cell in found.cells]
    header_lines = [cells for _, cells in lines[found.start : found.end]]
    rows = [line for line in lines[found.end :] if line[1] not in header_lines]
    if kind:
        rows = _without_strays(name, header, rows, warnings)
    labels = {index: cell[:_LONGEST_HEADER] for index, cell in enumerate(found.lowest) if cell != found.cells[index]}
    if rows and (units := _units_row(rows[0][1])):
        header = [f"{cell} ({units[index]})" if index in units else cell for index, cell in enumerate(header)]
        labels = {index: f"{cell} ({units[index]})" if index in units else cell for index, cell in labels.items()}
        del rows[0]
    return Grid(name, lines[found.end - 1][0], header, rows, warnings, labels, limit=limit, merged=merged)


def _without_strays(name: str, header: list[str], rows: list[_Line], warnings: list[str]) -> list[_Line]:
    """In a workbook, a row with nothing under any header is no row of the table."""
    strays = [
        number for number, cells in rows if not any(cell for cell, above in zip(cells, header, strict=True) if above)
    ]
    if strays:
        warnings.append(f"{name}, row {listed(strays)}: cells that are under no header were not read")
    skipped = set(strays)
    return [row for row in rows if row[0] not in skipped]


def listed(items: Sequence[object], most: int = 10) -> str:
    return ", ".join(map(str, items[:most])) + (", ..." if len(items) > most else "")


def _units_row(cells: list[str]) -> dict[int, str]:
    """Empty unless the row holds units and nothing else."""
    units = {index: unit for index, cell in enumerate(cells) if (unit := cell.strip("()[] -–"))}
    return (
        units if all(_UNIT.fullmatch(unit) for unit in units.values()) and any(map(str.isalpha, units.values())) else {}
    )


def clean_cell(cell: str) -> str:
    text = unicodedata.normalize("NFC", cell.replace("\u200b", "").replace("\ufeff", "")).strip()
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    # How some programs keep the zeros of 007 in a spreadsheet.
    return text[2:-1] if text.startswith('="') and re.fullmatch(r'="[^"]*"', text) else text


def _delimiter(text: str, is_known: IsKnown) -> str:
    top = text[:1_000_000].split("\n", MOST_TITLE_ROWS)[:MOST_TITLE_ROWS]
    return max(_DELIMITERS, key=lambda each: max(likeness(line.split(each), is_known) for line in top))


def _csv_lines(name: str, text: str, delimiter: str, limit: SizeLimit) -> Iterator[_Line]:
    limit.check(name, 0, text.count(delimiter) + text.count("\n"))  # before anything is split
    padded_quotes = re.compile(rf'(?<=[^"]")[ ]+(?={re.escape(delimiter)}|$)', re.MULTILINE)
    lines = (match[0] for match in re.finditer(r".*\n|.+", padded_quotes.sub("", text)))
    # Strict, or an unclosed quote would swallow the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = rows = width = 0
    clean = cache(clean_cell)  # most cells repeat an earlier one
    try:
        for number, cells in enumerate(reader, 1):
            if len(cells) > MOST_COLUMNS:
                raise InputError(describe_cell(name, number, None, f"a table may have up to {MOST_COLUMNS:,} columns"))
            if any(cells):
                rows, width = rows + 1, max(width, len(cells))
                limit.check(name, rows - 1, (rows - 1) * width)
                yield number, list(map(clean, cells))
    except csv.Error as error:
        raise InputError(describe_cell(name, number + 1, None, f"a quotation mark is astray ({error})")) from error


def _best_tab(name: str, tabs: list[Tab], is_known: IsKnown) -> Tab:
    def known_names(tab: Tab) -> int:
        return max(likeness(cells, is_known)[0] for _, cells in tab.lines[:MOST_TITLE_ROWS])

    if not (filled := [tab for tab in tabs if tab.lines]):
        raise InputError(f"{name}: the file is empty")
    if len(tables := [tab.name for tab in filled if known_names(tab) > 1]) > 1:
        raise InputError(f"{name}: sheets {', '.join(map(repr, tables))} each hold a table; save each as its own file")
    return max(filled, key=known_names)
