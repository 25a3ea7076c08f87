"""Empatica's CSV files: the start time on the first row, the rate on the second, and the signal in the file's name."""

import re
from pathlib import PurePath

from studies.formats.waveforms.clock import is_clock
from studies.formats.waveforms.columns import UNIX_TIMES_S
from studies.formats.waveforms.text_cells import ColumnReader, is_number, number_in
from studies.formats.waveforms.text_header import delimiter_of, is_filled
from studies.formats.waveforms.text_rows import head_lines, offset_of_line, read_rows, split
from studies.formats.waveforms.trace import Trace
from studies.formats.waveforms.waveform import MOST_RATE_HZ, Start

_UNITS = {"BVP": "", "HR": "bpm", "EDA": "µS", "TEMP": "°C", "ACC": "1/64 g"}
_LINES_LOOKED_AT = 20


def is_empatica(text: bytes) -> bool:
    rows = _first_rows(text)[1]
    if len(rows) < 3 or any(len(set(cells)) != 1 for _, cells in rows[:2]):
        return False
    time, rate = rows[0][1][0], rows[1][1][0]
    return _is_start(time) and is_number(rate) and 0 < number_in(rate) <= MOST_RATE_HZ


def read_empatica(name: str, text: bytes, given_hz: float | None) -> list[Trace]:
    delimiter, ((_, times), (_, rates), (start, _), *_) = _first_rows(text)
    signal = next((word for word in re.findall(r"[A-Z]+", PurePath(name).name.upper()) if word in _UNITS), "")
    labels = [f"{signal} {axis}" for axis in "xyz"] if len(rates) == 3 else [signal] * len(rates)
    readers = [ColumnReader(name, label, position=position) for position, label in enumerate(labels)]
    read_rows(name, text, offset_of_line(text, start), start + 1, delimiter, readers)
    columns = [column for reader in readers if (column := reader.column())]
    began = Start(number_in(times[0])) if is_number(times[0]) else None
    return [Trace(x.name, x.values, number_in(rates[0]), _UNITS.get(signal, ""), start=began) for x in columns]


def _is_start(cell: str) -> bool:
    return is_clock(cell) or (is_number(cell) and UNIX_TIMES_S[0] < number_in(cell) < UNIX_TIMES_S[1])


def _first_rows(text: bytes) -> tuple[str, list[tuple[int, list[str]]]]:
    """The delimiter, and the filled lines from the first that starts with a digit, each with its index."""
    lines = [line[:200] for line in head_lines(text, _LINES_LOOKED_AT)]
    filled = [(index, line) for index, line in enumerate(lines) if is_filled(line)]
    while filled and not filled[0][1].lstrip(' "')[:1].isdigit():
        del filled[0]
    # Under a time with a decimal comma, the other commas are decimal marks too.
    is_single = not filled or _is_start(filled[0][1].strip())
    delimiter = "\t" if is_single else delimiter_of(lines)
    return delimiter, [(index, split(line.rstrip(" \t,;"), delimiter)) for index, line in filled]
