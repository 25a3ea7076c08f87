"""A log that was started or stopped in the middle of a line."""

import re

import numpy as np

from studies.formats.waveforms.text_cells import is_absent, is_number, number_in
from studies.formats.waveforms.text_rows import is_comment, split
from studies.formats.waveforms.waveform import FloatArray

CUT_LINE = "the last line is cut short, and is left out"
CUT_START = "the first line is cut short, and is left out"

_WHOLE_NUMBERS = re.compile(rb"\d+(,\d+)+\r?")
_TAIL_BYTES = 16 * 1024
_LEAST_ROWS = 20


def without_cut_line(text: bytes, delimiter: str, width: int) -> bytes:
    tail = text[-_TAIL_BYTES:]
    *lines, last = tail.rstrip().decode(errors="ignore").split("\n")
    above = [cells for line in lines[1:][-200:] if len(cells := split(line, delimiter)) >= width]
    if len(above) < 2 or is_comment(last) or not last.strip(' \t,;|"'):
        return text
    cells = split(tail[tail.rstrip().rfind(b"\n") + 1 :].split(b"\n")[0].decode(errors="ignore"), delimiter)
    is_cut = len(cells) < width
    if len(cells) == width and not tail.endswith(b"\n") and not is_absent(cells[-1]):
        earlier = [number_in(each[width - 1]) for each in above if is_number(each[width - 1])]
        is_cut = is_cut_number(cells[-1], np.array(earlier))
    return text[: len(text) - len(tail) + tail.rstrip().rfind(b"\n") + 1] if is_cut else text


def without_cut_start(text: bytes) -> bytes | None:
    """None unless the first line is the end of one like the next: a terminal joins a sensor that is already printing.

    It is left blank, so that the rows keep their numbers.
    """
    first, *lines = text[:_TAIL_BYTES].split(b"\n")[: _LEAST_ROWS + 1]
    if len(lines) < _LEAST_ROWS or not all(map(_WHOLE_NUMBERS.fullmatch, lines)):
        return None
    rows = [line.strip().split(b",") for line in lines]
    cells = first.strip().split(b",")
    if not re.fullmatch(rb",?\d+(,\d+)*", first.strip()) or len({len(row) for row in rows}) > 1:
        return None
    if len(cells) == len(rows[0]) and cells[0]:
        is_cut = is_cut_number(cells[0].decode(), np.array([float(row[0]) for row in reversed(rows)]))
    else:
        is_cut = len(cells) <= len(rows[0])
    return text[len(first) :] if is_cut else None


def is_cut_number(text: str, earlier: FloatArray) -> bool:
    """118597 cut to 11 lies far nearer to zero than the signal has been, or could get in a step."""
    earlier = earlier[np.isfinite(earlier)]
    if len(earlier) < _LEAST_ROWS or not text.lstrip("+-").isdecimal():
        return False
    size, step = abs(float(text)), abs(float(text) - earlier[-1])
    return bool(5 * size < np.abs(earlier).min() and step > 3 * np.abs(np.diff(earlier)).max())
