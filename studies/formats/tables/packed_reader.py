"""The process that unpacks a workbook or a statistics file: its bytes in, its tabs out as JSON."""

import io
import json
import re
import resource
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, time
from functools import partial
from itertools import islice
from typing import Any

from studies.formats.tables.sizes import MOST_TABLE_BYTES, MOST_TITLE_ROWS

_LEAST_MEMORY_BYTES, _MEMORY_PER_BYTE = 1024**3, 30
_MOST_CPU_S = 600  # ends a reader whose parent has died
_MOST_DENSE_CELLS = 4_000_000
_OUT_OF_MEMORY = 3

_Line = tuple[int, dict[int, str]]  # a row's number, and its cells by column


@dataclass(frozen=True, slots=True)
class _Source:
    name: str
    lines: Iterable[_Line]
    labels: list[str] = field(default_factory=list)
    value_labels: list[dict[str, str]] = field(default_factory=list)


def main(kind: str, most_rows: int, most_cells: int) -> None:
    content = sys.stdin.buffer.read()
    limits = {
        resource.RLIMIT_AS: _LEAST_MEMORY_BYTES + _MEMORY_PER_BYTE * len(content),
        resource.RLIMIT_CPU: _MOST_CPU_S,
        resource.RLIMIT_CORE: 0,
    }
    for which, most in limits.items():
        with suppress(ValueError, OSError):
            resource.setrlimit(which, (most, most))
    warnings.simplefilter("ignore")
    try:
        answer = json.dumps(
            {"tabs": list(_tabs(_READERS[kind](content, most_rows, most_cells), most_rows, most_cells))}
        )
    except MemoryError:
        sys.exit(_OUT_OF_MEMORY)
    except ImportError:
        raise
    except BaseException as error:  # the libraries raise anything at a damaged file, Rust's panics too
        answer = json.dumps({"problem": str(error)[:200] or type(error).__name__})
    sys.stdout.write(answer)


def _tabs(sources: Iterable[_Source], most_rows: int, most_cells: int) -> Iterator[dict[str, Any]]:
    """The tabs share one allowance. A tab that exceeds it is cut short, which matters only if it is the table."""
    most_characters = MOST_TABLE_BYTES
    for source in sources:
        lines: list[_Line] = []
        columns: set[int] = set()
        characters, is_whole = 0, True
        for number, cells in source.lines:
            if filled := {index: text for index, text in cells.items() if text.strip()}:
                lines.append((number, filled))
                columns.update(filled)
                characters += sum(map(len, filled.values()))
                rows = len(lines) - 1  # without the header
                if rows > most_rows or rows * len(columns) > most_cells or characters > most_characters:
                    lines, is_whole = [_start_of(line) for line in lines[:MOST_TITLE_ROWS]], False
                    break
        order = sorted({index for _, cells in lines for index in cells})
        if is_whole:
            most_cells, most_characters = max(most_cells - len(lines) * len(order), 0), most_characters - characters
        yield {
            "name": source.name,
            "lines": [(number, [cells.get(index, "") for index in order]) for number, cells in lines],
            "is_whole": is_whole,
            "labels": source.labels,
            "value_labels": source.value_labels,
        }


def _start_of(line: _Line) -> _Line:
    return line[0], {index: text[:100] for index, text in islice(line[1].items(), 200)}


def _text(value: object, digits: int = 15) -> str:
    if value is None or value != value:  # NaN
        return ""
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        return f"{value:.{15 if value.is_integer() else digits}g}"
    return str(value)


def _workbook(content: bytes, most_rows: int, most_cells: int) -> Iterator[_Source]:
    """Calamine is fast and reads every kind, but it gives no number formats and holds a tab's whole rectangle."""
    with suppress(zipfile.BadZipFile):
        archive = zipfile.ZipFile(io.BytesIO(content))
        tabs = [name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]
        if tabs and (_pads_numbers(archive) or any(_area(archive, tab) > _MOST_DENSE_CELLS for tab in tabs)):
            return _by_openpyxl(content)
    return _by_calamine(content)


def _pads_numbers(archive: zipfile.ZipFile) -> bool:
    """Whether a format shows 7 as 007."""
    styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    return bool(re.search(rb'formatCode="00+"', styles))


def _area(archive: zipfile.ZipFile, tab: str) -> int:
    """From the cells' own addresses, since the size that a tab states is often wrong."""
    height, letters, tail = 0, {b"A"}, b""
    with archive.open(tab) as file:
        while piece := file.read(1024**2):
            letters.update(re.findall(rb" r=[\"']([A-Z]{1,3})\d", tail + piece))
            height = max(height, 0, *map(int, re.findall(rb"row r=[\"'](\d{1,9})", tail + piece)))
            tail = piece[-30:]
    width = max(sum((letter - 64) * 26**power for power, letter in enumerate(each[::-1])) for each in letters)
    return height * width


def _by_calamine(content: bytes) -> Iterator[_Source]:
    from python_calamine import CalamineSheet, CalamineWorkbook

    def lines(sheet: CalamineSheet) -> Iterator[_Line]:
        for number, row in enumerate(sheet.iter_rows() if sheet.start else (), 1):
            yield number, {index: _text(value) for index, value in enumerate(row) if value != ""}

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for name in workbook.sheet_names:
        yield _Source(name, lines(workbook.get_sheet_by_name(name)))


def _by_openpyxl(content: bytes) -> Iterator[_Source]:
    from openpyxl import load_workbook

    def shown(cell: Any) -> str:
        if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format):
            return str(cell.value).zfill(len(cell.number_format))
        return "" if cell.data_type == "e" else _text(cell.value)

    def lines(sheet: Any) -> Iterator[_Line]:
        sheet.reset_dimensions()  # or every row is padded to the widest
        for number, row in enumerate(sheet.iter_rows(), 1):
            if row:
                yield number, {index: shown(cell) for index, cell in enumerate(row) if cell.value is not None}

    for sheet in load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        yield _Source(sheet.title, lines(sheet))


def _statistics(function: str, content: bytes, most_rows: int, most_cells: int) -> Iterator[_Source]:
    import pyreadstat

    read = partial(getattr(pyreadstat, function), output_format="dict")
    names = read(io.BytesIO(content), metadataonly=True)[1].column_names
    columns, about = read(io.BytesIO(content), row_limit=min(most_rows, most_cells // max(len(names), 1)) + 1)
    # Stata's default type holds 120.3 as 120.300003.
    digits = [7 if about.readstat_variable_types[name] == "float" else 15 for name in names]

    def lines() -> Iterator[_Line]:
        yield 0, dict(enumerate(names))
        for number, row in enumerate(zip(*(columns[name] for name in names), strict=True), 1):
            yield number, dict(enumerate(map(_text, row, digits)))

    value_labels = [about.variable_value_labels.get(name, {}) for name in names]
    yield _Source(
        "",
        lines(),
        [about.column_names_to_labels.get(name) or "" for name in names],
        [{_text(code): label for code, label in each.items()} for each in value_labels],
    )


_READERS: dict[str, Callable[[bytes, int, int], Iterator[_Source]]] = {
    "workbook": _workbook,
    "SPSS file": partial(_statistics, "read_sav"),
    "Stata file": partial(_statistics, "read_dta"),
    "SAS transport file": partial(_statistics, "read_xport"),
    "SAS file": partial(_statistics, "read_sas7bdat"),
}

if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
