"""One column of text cells to numbers, a stretch at a time."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from studies.errors import InputError
from studies.formats.tables.cells import MISSING
from studies.formats.waveforms.clock import clock_seconds, is_ambiguous, is_clock, origin_of, unwrapped
from studies.formats.waveforms.columns import check_not_stacked, is_time_name
from studies.formats.waveforms.names import kind_from_name, runs_of_letters
from studies.formats.waveforms.trace import Column
from studies.formats.waveforms.waveform import FloatArray

_NUMBER = r"^[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?$"
_MISSING = sorted({"", "-nan", "none", "!", *MISSING})  # the AD8232's usual sketch prints ! while a lead is off
_NOTE_WORDS = {
    "event",
    "events",
    "marker",
    "markers",
    "comment",
    "comments",
    "note",
    "notes",
    "annotation",
    "label",
    "id",
}
_LOOKED_AT = 1000
_WORTH_RELEASING = 1_000_000  # values


def is_number(cell: str) -> bool:
    return bool(re.match(_NUMBER, cell.replace("−", "-"), re.ASCII))


def number_in(cell: str) -> float:
    return float(cell.replace(",", ".").replace("−", "-"))


def is_absent(cell: str) -> bool:
    return cell.casefold() in _MISSING


class ColumnReader:
    """A column is numbers, clock times or words. One that mixes them is refused, unless it is named as notes."""

    def __init__(self, file: str, name: str, unit: str = "", *, position: int = 0) -> None:
        self._file, self._name, self._unit = file, name, unit
        self._label = name or str(position + 1)
        self._parts: list[FloatArray] = []
        self._first_clock = ""
        self._has_values = False
        self._problem = ""

    def add(self, cells: Any, row_of: Callable[[int], int]) -> None:
        """`cells` is an Arrow array of text, and `row_of` gives a cell's row for messages."""
        values = None if self._first_clock else _plain_numbers(cells)
        if values is None:
            values = self._cleaned_values(cells, row_of)
        if not self._first_clock:
            self._check_grouping(cells, values, row_of)
        self._has_values = self._has_values or not np.isnan(values).all()
        self._parts.append(values)
        if self._problem and self._has_values and _NOTE_WORDS.isdisjoint(runs_of_letters(self._name)):
            raise InputError(self._problem)

    def column(self) -> Column | None:
        """None for a column of words, or an empty one."""
        import pyarrow as pa

        parts, self._parts = self._parts, []
        if self._problem and kind_from_name(self._name):
            raise InputError(self._problem)
        if self._problem or not self._has_values:
            return None
        values = np.concatenate(parts)
        parts.clear()
        if len(values) > _WORTH_RELEASING:  # memory that is given back is slow to get again
            pa.default_memory_pool().release_unused()
        if is_ambiguous(values, self._first_clock):
            where = f"{self._file}, column {self._label}"
            raise InputError(f"{where}: {self._first_clock!r} could be hours or minutes; write times as hh:mm:ss")
        if self._first_clock:
            seconds = unwrapped(values, self._first_clock)
            return Column(self._label, seconds, is_clock=True, origin_s=origin_of(self._first_clock))
        return Column(self._name, values, self._unit)

    def why_unused(self) -> str:
        """For a column that gave no values and may have been meant to."""
        if self._problem and _NOTE_WORDS.isdisjoint(runs_of_letters(self._name)) and not is_time_name(self._name):
            return f"column {self._label} is not used, since it holds words"
        return f"column {self._label} is empty" if kind_from_name(self._name) and not self._has_values else ""

    def unread_times(self) -> str:
        """Why a column that is named as the time gave none, if so."""
        return self._problem.replace("a number", "a time") if is_time_name(self._name) else ""

    def _cleaned_values(self, cells: Any, row_of: Callable[[int], int]) -> FloatArray:
        import pyarrow as pa
        import pyarrow.compute as pc

        cells = pc.utf8_trim_whitespace(cells.fill_null(""))
        if any(pc.any(pc.starts_with(cells, quote)).as_py() for quote in "\"'"):
            cells = pc.replace_substring_regex(cells, r"""^(?:"\s*([^"]*?)\s*"|'\s*([^']*?)\s*')$""", r"\1\2")
        absent = pc.is_in(pc.ascii_lower(cells), pa.array(_MISSING))
        if (first := pc.index(absent, False).as_py()) < 0:
            return np.full(len(cells), np.nan)
        cells = pc.if_else(absent, None, cells)
        if not self._has_values and is_clock(cells[first].as_py()):
            self._first_clock = cells[first].as_py()

        if self._first_clock:
            values = clock_seconds(cells, self._first_clock)
        else:
            dotted = pc.replace_substring(pc.replace_substring(cells, ",", "."), "−", "-")
            if (numbers := _plain_numbers(dotted)) is not None:
                return numbers
            values = _floats(pc.if_else(pc.match_substring_regex(dotted, _NUMBER), dotted, None))
            if np.isnan(values).all():
                check_not_stacked(self._file, self._name, pc.unique(cells)[:3].to_pylist())
        wrong = ~np.isfinite(values) & ~absent.to_numpy(zero_copy_only=False)
        if wrong.any() and not self._problem:
            index = int(wrong.argmax())
            expected = "a time" if self._first_clock else "a number"
            self._problem = f"{self._where(row_of(index))}: {cells[index].as_py()[:40]!r} is not {expected}"
        return values

    def _check_grouping(self, cells: Any, values: FloatArray, row_of: Callable[[int], int]) -> None:
        """In a column of 998, 999 and 1,002 the mark groups thousands, and would read as a fall to 1."""
        if not (np.abs(values[:_LOOKED_AT]) >= 100).any():
            return
        texts = [(each or "").strip("\"' +-") for each in cells[:_LOOKED_AT].to_pylist()]
        marked = [each for each in texts if "," in each or "." in each]
        is_grouped = marked and all(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", each) for each in marked)
        if is_grouped and any(len(each) == 5 for each in marked) and any(re.fullmatch(r"\d{3}", x) for x in texts):
            where = self._where(row_of(texts.index(marked[0])))
            raise InputError(f"{where}: {marked[0]!r} seems to have a thousands separator; save it without")

    def _where(self, row: int) -> str:
        return f"{self._file}, row {row}, column {self._label}"


def _floats(cells: Any) -> FloatArray:
    return cells.cast("float64").to_numpy(zero_copy_only=False)


def _plain_numbers(cells: Any) -> FloatArray | None:
    with suppress(ValueError):
        _floats(cells[:10])  # a cast that fails is slow
        values = _floats(cells)
        if not np.isinf(values).any():
            return values
    return None


def column_of_text(file: str, name: str, cells: Any) -> Column | None:
    reader = ColumnReader(file, name)
    reader.add(cells, lambda index: index + 1)
    return reader.column()
