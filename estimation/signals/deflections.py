"""Finding and removing an ECG's sharpest deflections."""

import numpy as np

from estimation.signals.segments import IntArray, median
from studies.formats.waveforms.waveform import FloatArray

_BLOCK_S, _APART_S = 2, 0.02
_MOST_UNEVENNESS, _LEAST_EVEN_SHARE = 0.1, 0.7


def sharp_places(samples: FloatArray, rate_hz: float, step: int, least_share: float) -> IntArray:
    """Where the bend over `step` samples peaks, at `least_share` of the sharpest in a usual block or more."""
    bends = samples[step:-step] * 2
    bends -= samples[: -2 * step]
    bends -= samples[2 * step :]
    np.abs(bends, out=bends)
    sharpest = np.maximum.reduceat(bends, np.arange(0, len(bends), round(_BLOCK_S * rate_hz)))
    sharp = np.flatnonzero(bends > least_share * median(sharpest))
    sharp = sharp[bends[sharp] >= np.maximum(bends.take(sharp - 1, mode="clip"), bends.take(sharp + 1, mode="clip"))]
    apart = round(_APART_S * rate_hz)
    return step + sharp[bends[sharp] >= rows_around(bends, sharp, -apart, apart).max(axis=1)]


def rows_around(samples: FloatArray, places: IntArray, first: int, last: int) -> FloatArray:
    return samples.take(places[:, None] + np.arange(first, last + 1), mode="clip")


def is_even(intervals: IntArray) -> bool:
    """A beat may lack its spike."""
    beats = intervals / median(intervals)
    return bool(np.mean(np.abs(beats - beats.round().clip(1, 3)) <= _MOST_UNEVENNESS) >= _LEAST_EVEN_SHARE)


def bend(rows: FloatArray, step: int, margin: int) -> FloatArray:
    """How far each sample stands above the two that lie `step` away, leaving out `margin` at each end."""
    end = rows.shape[-1] - margin
    return rows[..., margin:end] - (rows[..., margin - step : end - step] + rows[..., margin + step : end + step]) / 2


def bridged(samples: FloatArray, places: IntArray, reach: int) -> FloatArray:
    if not len(places):
        return samples
    covered = (places[:, None] + np.arange(-reach, reach + 1)).clip(0, len(samples) - 1)
    cleaned = samples.copy()
    cleaned[covered] = np.linspace(samples[covered[:, 0]], samples[covered[:, -1]], covered.shape[1], axis=1)
    return cleaned
