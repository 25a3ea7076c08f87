"""Rows of delimited text to columns, in stretches, so that a day's recording needs little more than its own size."""

import codecs
import csv
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from studies.errors import InputError
from studies.formats.text import decode
from studies.formats.waveforms.limits import check_size
from studies.formats.waveforms.text_cells import ColumnReader

STRETCH_BYTES = 2 * 1024**2
_HEAD_BYTES = 256 * 1024


def plain_text(name: str, content: bytes) -> bytes:
    """UTF-8 with plain line ends. Where only the head needs decoding, the rest is spared the copies."""
    cut = content.find(b"\n", _HEAD_BYTES) + 1
    if cut and b"\0" not in content and not content.endswith(b"\x1a"):
        starts = range(cut, len(content), STRETCH_BYTES)
        if all(content[start : start + STRETCH_BYTES].isascii() for start in starts):
            if content[:cut].isascii() and b"\r" not in content:
                return content
            if not content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                content = decode(name, content[:cut])[0].encode() + memoryview(content)[cut:]
                return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return decode(name, content)[0].encode()


def head_lines(text: bytes, most: int) -> list[str]:
    """The first lines, of which the last may be cut if they are very long."""
    return text[:_HEAD_BYTES].decode(errors="ignore").split("\n", most)[:most]


def offset_of_line(text: bytes, index: int) -> int:
    offset = 0
    for _ in range(index):
        offset = text.find(b"\n", offset) + 1 or len(text)
    return offset


def is_comment(line: str) -> bool:
    """A spreadsheet's error value also starts with the sign, and stands for a sample."""
    return line.startswith("#") and not re.match(r"#(N/A|NAME\?|[A-Z/0]+!|#{3,}[\t,;])", line)


def split(line: str, delimiter: str) -> list[str]:
    """A space stands for any run of spaces."""
    line = line.strip() if delimiter == " " else line
    cells = line.split(None if delimiter == " " else delimiter)
    for quote in "\"'":
        if quote in line and (quote == '"' or line.lstrip().startswith(quote)):
            try:
                cells = next(csv.reader([line], delimiter=delimiter, quotechar=quote, skipinitialspace=True))
            except csv.Error:
                cells = [line]
            break
    return [cell.strip() for cell in cells]


def read_rows(name: str, text: bytes, start: int, first_row: int, delimiter: str, readers: list[ColumnReader]) -> None:
    """Feeds each reader its column, from byte `start` on."""
    end = len(text)
    while end > start and text[end - 1] in b" \t\n,;|":
        end -= 1
    end = text.find(b"\n", end) % (len(text) + 1)  # the last filled row keeps its empty cells
    width = len(readers)
    check_size(name, channels=width, samples=width * _count_lines(text, start, end))
    # In a single column an empty line is a missing sample, unless every other line is empty.
    lines = text[start : min(end, start + 4096)].split(b"\n")[:-1] if width == 1 else []
    keeps_empty = width == 1 and (len(lines) < 2 or any(line.strip() for line in lines[1::2]))

    row = first_row
    for stretch in _stretches(text, start, end):
        count = _count_lines(stretch, 0, len(stretch)) + 1
        rows: Sequence[int] = range(row, row + count)
        columns = _regular_columns(stretch, delimiter, width, count)
        if columns is None or (width == 1 and not keeps_empty):
            rows, columns = _any_columns(name, stretch, row, delimiter, width, keeps_empty)
        for reader, cells in zip(readers, columns, strict=True):
            reader.add(cells, rows.__getitem__)
        row += count


def _count_lines(text: bytes, start: int, end: int) -> int:
    """Line ends. NumPy counts them several times faster than `bytes.count`."""
    codes = np.frombuffer(text, np.uint8)[start:end]
    parts = (codes[at : at + STRETCH_BYTES] for at in range(0, len(codes), STRETCH_BYTES))
    return sum(int(np.count_nonzero(part == ord("\n"))) for part in parts)


def _stretches(text: bytes, start: int, end: int) -> Iterator[bytes]:
    while start < end:
        stop = text.find(b"\n", start + STRETCH_BYTES, end) % (end + 1)
        yield text[start:stop]
        start = stop + 1


def _regular_columns(stretch: bytes, delimiter: str, width: int, count: int) -> list[Any] | None:
    """None unless every line is a row, with the same number of cells."""
    import pyarrow as pa
    import pyarrow.compute as pc
    from pyarrow import csv as arrow_csv

    if b"#" in stretch and (stretch.startswith(b"#") or b"\n#" in stretch):  # one byte is far quicker to look for
        return None
    if delimiter == " ":
        stretch = re.sub(rb"[ \t]{2,}|\t", b" ", stretch).replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")
    stretch += b"\n"
    fields = stretch.count(delimiter.encode(), 0, stretch.index(b"\n")) + 1
    if not width <= fields <= width + 1:
        return None
    names = [str(index) for index in range(fields)]
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(stretch),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(stretch) + 1),
            arrow_csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=width > 1),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = [column.combine_chunks() for column in table.columns]
    if len(table) != count or any(pc.any(pc.not_equal(extra, "")).as_py() for extra in columns[width:]):
        return None
    return columns[:width]


def _any_columns(
    name: str, stretch: bytes, first_row: int, delimiter: str, width: int, keeps_empty: bool
) -> tuple[list[int], list[Any]]:
    import pyarrow as pa

    numbers, rows = [], []
    for number, line in enumerate(stretch.decode().split("\n"), first_row):
        if is_comment(line) or not (keeps_empty or line.strip()):
            continue
        cells = split(line, delimiter) or [""]
        if not any(cells):
            cells = [""] * width
        if len(cells) < width or any(cells[width:]):
            raise InputError(f"{name}, row {number}: {len(cells)} cells where {width} are expected")
        numbers.append(number)
        rows.append(cells)
    return numbers, [pa.array([cells[index] for cells in rows], pa.string()) for index in range(width)]
