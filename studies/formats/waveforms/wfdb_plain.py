"""WFDB's two commonest storage formats, decoded in memory: the library takes longer to start than they to read."""

import numpy as np

from studies.formats.waveforms.wfdb_header import Signal

MISSING = {"16": -(2**15), "212": -(2**11)}  # each format's mark of a missing sample


def is_plain(signals: list[Signal]) -> bool:
    first = signals[0]
    alike = all((each.format, each.offset, each.skew) == (first.format, first.offset, 0) for each in signals)
    return alike and first.format in MISSING


def plain_counts(signals: list[Signal], content: bytes, frames: int) -> list[np.ndarray]:
    widths = [each.per_frame for each in signals]
    count, offset = frames * sum(widths), signals[0].offset
    if signals[0].format == "16":
        counts = np.frombuffer(content, "<i2", count, offset)
    else:
        counts = _twelve_bit(content[offset:], count)
    return [each.ravel() for each in np.split(counts.reshape(frames, -1), np.cumsum(widths)[:-1], axis=1)]


def _twelve_bit(content: bytes, count: int) -> np.ndarray:
    """Two samples in three bytes, the middle one holding the high bits of both."""
    size = 3 * ((count + 1) // 2)
    first, middle, last = np.frombuffer(content[:size].ljust(size, b"\0"), np.uint8).reshape(-1, 3).T.astype(np.int16)
    unsigned = np.column_stack([first | (middle & 0x0F) << 8, last | (middle & 0xF0) << 4]).ravel()[:count]
    return np.where(unsigned >= 2**11, unsigned - 2**12, unsigned)
