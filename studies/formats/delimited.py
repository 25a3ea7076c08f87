"""Columns of numbers in a text file, with or without a header."""

import csv
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from studies.errors import InputError
from studies.formats.cells import is_missing
from studies.formats.text import decode
from studies.formats.waveform import FloatArray

_MOST_CHANNELS = 64
_MOST_TITLE_LINES = 30

_Line = tuple[int, str]


@dataclass(frozen=True, slots=True)
class Columns:
    names: list[str] | None
    values: list[FloatArray | None]  # None for a column of text


def read_columns(name: str, content: bytes) -> Columns:
    text, _ = decode(name, content)
    numbered = enumerate(text.replace("−", "-").rstrip().split("\n"), 1)
    lines = [(number, line) for number, line in numbered if not line.startswith(("#", "sep="))]
    filled = [line for _, line in lines if line.strip(" \t,;")]
    if not filled:
        raise InputError(f"{name}: the file holds no samples")
    delimiter = _delimiter(filled)

    if len(filled) == 1 and _has_number(cells := _split(filled[0].rstrip(",; \t"), delimiter)):
        return Columns(None, [_numbers(name, "1", [lines[-1][0]] * len(cells), cells)])

    start = _first_data_line(lines, delimiter, width=len(_trimmed(_split(filled[-1], delimiter))))
    if start is None:
        raise InputError(f"{name}: no rows of numbers were found; only delimited text is read")
    above = [line for _, line in lines[:start] if line.strip(" \t,;")]
    names = _trimmed(_split(above[-1], delimiter)) if above else None
    return Columns(names, _columns(name, names, lines[start:], delimiter))


def _delimiter(lines: list[str]) -> str | None:
    """None stands for any run of spaces."""
    sample = "\n".join(lines[-3:]) if len(lines) > 3 else lines[-1]
    if re.fullmatch(r"\s*[^\W\d]\w*\s*", lines[0]) and len(lines) > 1 and _is_number(lines[1].strip()):
        return "\t"  # under a header of one name, a comma is a decimal mark
    return next((each for each in "\t;|," if each in sample), None if " " in lines[-1].strip() else "\t")


def _split(line: str, delimiter: str | None) -> list[str]:
    if '"' in line:
        try:
            return [
                cell.strip() for cell in next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
            ]
        except csv.Error:
            return [line]
    return [cell.strip() for cell in line.split(delimiter)]


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells = cells[:-1]
    return cells


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?|[nN]a[nN]", cell))


def _has_number(cells: list[str]) -> bool:
    return any(map(_is_number, cells))


def _first_data_line(lines: list[_Line], delimiter: str | None, width: int) -> int | None:
    for index, (_, line) in enumerate(lines[:_MOST_TITLE_LINES]):
        cells = _split(line, delimiter)
        filled = [cell for cell in cells if not is_missing(cell) or _is_number(cell)]
        if filled and len(cells) >= width and 2 * sum(map(_is_number, filled)) >= len(filled):
            return index
    return None


def _columns(name: str, names: list[str] | None, lines: list[_Line], delimiter: str | None) -> list[FloatArray | None]:
    width = len(names) if names else len(_trimmed(_split(lines[0][1], delimiter)))
    if width > _MOST_CHANNELS:
        raise InputError(f"{name}: {width} columns; the most is {_MOST_CHANNELS}, one for each channel")
    # In a single column an empty line is a missing sample, unless every other line is empty.
    if width > 1 or not any(line.strip() for _, line in lines[1::2]):
        lines = [(number, line) for number, line in lines if line.strip()]
    try:
        table = np.loadtxt([line for _, line in lines], delimiter=delimiter, comments=None, ndmin=2)
        if table.shape == (len(lines), width) and not np.isinf(table).any():
            return list(np.ascontiguousarray(table.T))
    except ValueError:
        pass  # missing or wrong cells: the slow path below tells which

    rows = [_split(line, delimiter) or [""] for _, line in lines]
    for (number, _), cells in zip(lines, rows, strict=True):
        if len(cells) < width or any(cells[width:]):
            raise InputError(f"{name}, row {number}: {len(cells)} cells where {width} are expected")
    numbers = [number for number, _ in lines]
    return [
        _numbers(name, names[index] if names else str(index + 1), numbers, [cells[index] for cells in rows])
        for index in range(width)
    ]


def _numbers(name: str, column: str, line_numbers: list[int], cells: list[str]) -> FloatArray | None:
    if not _has_number(cells):
        return None
    with suppress(ValueError):
        values = np.array(cells, dtype=float)
        if not np.isinf(values).any():
            return values
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(cells):
        if _is_number(cell):
            values[index] = float(cell.replace(",", "."))
        if np.isinf(values[index]) or not (_is_number(cell) or is_missing(cell)):
            raise InputError(f"{name}, row {line_numbers[index]}, column {column}: {cell[:40]!r} is not a number")
    return values
