"""A log that was stopped in the middle of its last line."""

import numpy as np

from studies.formats.waveforms.text_cells import is_absent, is_number, number_in
from studies.formats.waveforms.text_rows import is_comment, split
from studies.formats.waveforms.waveform import FloatArray

CUT_LINE = "the last line is cut short, and is left out"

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


def is_cut_number(text: str, earlier: FloatArray) -> bool:
    """118597 cut to 11 lies far nearer to zero than the signal has been, or could get in a step."""
    earlier = earlier[np.isfinite(earlier)]
    if len(earlier) < _LEAST_ROWS or not text.lstrip("+-").isdecimal():
        return False
    size, step = abs(float(text)), abs(float(text) - earlier[-1])
    return bool(5 * size < np.abs(earlier).min() and step > 3 * np.abs(np.diff(earlier)).max())
