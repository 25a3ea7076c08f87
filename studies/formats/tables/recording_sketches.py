"""Each channel's first seconds, small enough for a page."""

import math
from dataclasses import dataclass

import numpy as np

from studies.formats.waveforms.names import FINGER_BEAT_KINDS
from studies.formats.waveforms.waveform import LEAST_RATE_HZ, Channel, Waveform

_SHOWN_S, _SHOWN_OF_A_SERIES_S = 5, 30
_COLUMNS = 300
_MOST_CHANNELS = 16


@dataclass(frozen=True, slots=True)
class Sketch:
    name: str
    kind: str | None
    rate_hz: float | None  # none for beats
    unit: str
    start_s: float = 0
    end_s: float = 0
    lowest: float = 0
    highest: float = 0
    path: str = ""  # SVG, in a box of 100 by 100; empty if the channel holds no value


def sketches_of(waveform: Waveform) -> tuple[Sketch, ...]:
    """Those of a known kind come first."""
    return tuple(map(_sketch, sorted(waveform.channels, key=lambda each: not each.kind)[:_MOST_CHANNELS]))


def _sketch(channel: Channel) -> Sketch:
    about = channel.name, channel.kind, None if channel.kind in FINGER_BEAT_KINDS else channel.rate_hz, channel.unit
    is_series = channel.rate_hz <= LEAST_RATE_HZ
    first = int(np.isfinite(channel.samples).argmax())
    shown = channel.samples[first:][: math.ceil(channel.rate_hz * (_SHOWN_OF_A_SERIES_S if is_series else _SHOWN_S))]
    known = np.flatnonzero(np.isfinite(shown))
    if not len(known):
        return Sketch(*about)
    # The lowest and highest of each column, so that no R wave is lost.
    columns = np.array_split(known, min(_COLUMNS, len(known)))
    kept = np.unique([each[pick(shown[each])] for each in columns for pick in (np.argmin, np.argmax)])
    lowest, highest = float(shown[kept].min()), float(shown[kept].max())
    heights = (shown[kept] - lowest) / (highest - lowest) if highest > lowest else np.full(len(kept), 0.5)
    gaps_before = np.isnan(shown).cumsum()[kept] * (not is_series)
    pens = np.where(np.diff(gaps_before, prepend=-1), "M", "L")
    steps = zip(pens, 100 * kept / max(1, len(shown) - 1), 95 - 90 * heights, strict=True)
    path = "".join(f"{pen}{x:.2f},{y:.0f}" for pen, x, y in steps)
    return Sketch(*about, first / channel.rate_hz, (first + len(shown)) / channel.rate_hz, lowest, highest, path)
