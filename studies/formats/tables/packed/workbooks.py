"""Workbooks. Calamine reads every kind fast, but holds a tab's whole rectangle, which one stray cell makes huge."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from studies.formats.tables.packed.ods import read_ods
from studies.formats.tables.packed.source import Line, Source, cell_text

_MOST_DENSE_CELLS = 4_000_000
_MERGED = re.compile(rb"mergeCell ref=.([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)\D")


def read_sparse_workbook(content: bytes) -> Iterator[Source]:
    """Slower, for a workbook whose rectangles did not fit."""
    if not content.startswith(b"PK"):
        return _by_xlrd(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "content.xml" in archive.namelist():
        return read_ods(archive)
    if "xl/workbook.xml" in archive.namelist():
        return _by_openpyxl(content, archive)
    raise MemoryError


def read_workbook(content: bytes) -> Iterator[Source]:
    with suppress(zipfile.BadZipFile):
        archive = zipfile.ZipFile(io.BytesIO(content))
        tabs = [name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]
        if tabs and (_pads_numbers(archive) or any(_area(archive, tab) > _MOST_DENSE_CELLS for tab in tabs)):
            return _by_openpyxl(content, archive)
    return _by_calamine(content)


def _pads_numbers(archive: zipfile.ZipFile) -> bool:
    """Whether a format shows 7 as 007. Calamine gives no formats."""
    styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    return bool(re.search(rb'formatCode="00+"', styles))


def _area(archive: zipfile.ZipFile, tab: str) -> int:
    """From the cells' own addresses, since the size that a tab states is often wrong."""
    height, letters = 0, {b"A"}
    for piece in _pieces(archive, tab):
        letters.update(re.findall(rb" r=[\"']([A-Z]{1,3})\d", piece))
        height = max(height, 0, *map(int, re.findall(rb"row r=[\"'](\d{1,9})", piece)))
    return height * max(map(_column_number, letters))


def _pieces(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """They overlap, so that no address is cut in two."""
    tail = b""
    with archive.open(member) as file:
        while piece := file.read(1024**2):
            yield tail + piece
            tail = piece[-50:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _by_calamine(content: bytes) -> Iterator[Source]:
    from python_calamine import CalamineSheet, CalamineWorkbook

    def lines(sheet: CalamineSheet) -> Iterator[Line]:
        if sheet.start:
            for number, row in enumerate(sheet.iter_rows(), 1):
                yield (
                    number,
                    {index: cell_text(value) for index, value in enumerate(row, sheet.start[1]) if value != ""},
                )

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for name in workbook.sheet_names:
        sheet = workbook.get_sheet_by_name(name)
        merged = [(column, first + 1, last + 1) for (first, column), (last, _) in sheet.merged_cell_ranges or ()]
        yield Source(name, lines(sheet), merged)


def _by_openpyxl(content: bytes, archive: zipfile.ZipFile) -> Iterator[Source]:
    from openpyxl import load_workbook

    def shown(cell: Any) -> str:
        if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format):
            return str(cell.value).zfill(len(cell.number_format))
        return "" if cell.data_type == "e" else cell_text(cell.value)

    def lines(sheet: Any) -> Iterator[Line]:
        sheet.reset_dimensions()  # or every row is padded to the widest
        for number, row in enumerate(sheet.iter_rows(), 1):
            if row:
                yield number, {index: shown(cell) for index, cell in enumerate(row) if cell.value is not None}

    for sheet in load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        # A tab that is read row by row does not tell of its merged cells.
        ranges = (each for piece in _pieces(archive, sheet._worksheet_path) for each in _MERGED.findall(piece))
        merged = [(_column_number(letters) - 1, int(first), int(last)) for letters, first, last in ranges]
        yield Source(sheet.title, lines(sheet), merged)


def _by_xlrd(content: bytes) -> Iterator[Source]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, ragged_rows=True, formatting_info=True, logfile=io.StringIO())

    def shown(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return cell_text(moment if cell.value >= 1 else moment.time())
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell_text(cell.value)

    for sheet in book.sheets():
        lines = ((number, dict(enumerate(map(shown, row)))) for number, row in enumerate(sheet.get_rows(), 1))
        yield Source(sheet.name, lines, [(column, first + 1, last) for first, last, column, _ in sheet.merged_cells])
