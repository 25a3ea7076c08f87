"""A window's channels as SVG paths, the newest sample at the right edge."""

from dataclasses import dataclass

import numpy as np

from estimation.live.tail import WINDOW_S
from estimation.signals.analysis import Trace
from studies.formats.waveforms.waveform import Channel, Waveform

_WIDTH, _HEIGHT = 2000, 200  # the template's viewBox
_MOST_COLUMNS = 1250


@dataclass(frozen=True, slots=True)
class Drawing:
    channel: Channel
    path: str
    rejected: list[tuple[int, int]]  # left edge and width


def drawings_of(waveform: Waveform, traces: list[Trace]) -> list[Drawing]:
    def left(time_s: float) -> int:
        return round(_WIDTH * (1 + (time_s - waveform.duration_s) / WINDOW_S))

    rejected = {
        trace.channel.name: [(left(each.start_s), left(each.end_s) - left(each.start_s)) for each in trace.rejected]
        for trace in traces
    }
    return [Drawing(each, _path(each), rejected.get(each.name, [])) for each in waveform.channels]


def _path(channel: Channel) -> str:
    """The lowest and highest sample of each column, so that no spike is hidden. A gap breaks the line."""
    samples = channel.samples
    if np.isnan(samples).all():
        return ""
    starts = np.arange(0, len(samples), -(-len(samples) // _MOST_COLUMNS))
    extremes = np.column_stack([np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)])
    lowest, highest = np.nanmin(samples), np.nanmax(samples)
    shares = (extremes - (lowest + highest) / 2) / (highest - lowest or 1)
    xs = _WIDTH * (1 + (starts - len(samples)) / channel.rate_hz / WINDOW_S)
    steps, pen = [], "M"
    for x, (low, high) in zip(xs.tolist(), (_HEIGHT * (0.5 - 0.9 * shares)).tolist(), strict=True):
        if low == low:
            steps.append(f"{pen}{x:.0f} {low:.0f}V{high:.0f}")
        pen = "L" if low == low else "M"
    return "".join(steps)
