"""A pacemaker's spikes, which would outweigh the QRS complex once filtered."""

import math

import numpy as np

from studies.formats.waveforms.waveform import FloatArray

_LEAST_RATE_HZ = 100  # any slower, and a QRS complex is a single sample too
_WIDEST_SPIKE_S = 0.011  # a stimulus lasts under 2 ms, but the recorder's filter spreads it
_NARROWEST_R_S = 0.005  # the SD of a bell
_MOST_BESIDE = 0.35  # of a spike's height
_AROUND_S = 0.028
_BLOCK_S, _LEAST_SHARE = 2, 0.5  # of the sharpest deflection in a usual block


def without_spikes(samples: FloatArray, rate_hz: float) -> FloatArray:
    """A straight line replaces each deflection that is narrower than any R wave."""
    cleaned = _without_largest_spikes(samples, rate_hz)
    # Two chambers may be paced, with spikes of very different sizes.
    return samples if cleaned is samples else _without_largest_spikes(cleaned, rate_hz)


def _without_largest_spikes(samples: FloatArray, rate_hz: float) -> FloatArray:
    reach = round(_AROUND_S * rate_hz)
    if rate_hz < _LEAST_RATE_HZ or len(samples) <= 2 * reach:
        return samples
    width = max(1, round(_WIDEST_SPIKE_S * rate_hz))
    places = _sharp_places(samples, rate_hz, width)
    around = samples.take(places[:, None] + np.arange(-reach, reach + 1), mode="clip")
    around -= np.median(around, axis=1, keepdims=True)
    height = around[:, reach, None]
    most = _most_beside(width, rate_hz) * height**2
    # The filter may swing back as briefly on the other side.
    narrow = (np.sum(around * height >= most, axis=1) <= width) & (np.sum(around * height <= -most, axis=1) <= width)
    spikes = places[narrow]
    if not len(spikes):
        return samples
    offsets = np.arange(-width - 1, width + 2)
    covered = (spikes[:, None] + offsets).clip(0, len(samples) - 1)
    cleaned = samples.copy()
    cleaned[covered] = np.linspace(samples[covered[:, 0]], samples[covered[:, -1]], len(offsets), axis=1)
    return cleaned


def _sharp_places(samples: FloatArray, rate_hz: float, width: int) -> np.ndarray:
    step = max(1, width // 2)
    rise = samples[step:] - samples[:-step]
    bend = np.abs(rise[step:] - rise[:-step])
    sharpest = np.maximum.reduceat(bend, np.arange(0, len(bend), round(_BLOCK_S * rate_hz)))
    sharp = np.flatnonzero(bend > _LEAST_SHARE * np.median(sharpest))
    near = bend.take(sharp[:, None] + np.arange(-2 * width, 2 * width + 1), mode="clip")
    return step + sharp[bend[sharp] >= near.max(axis=1)]


def _most_beside(width: int, rate_hz: float) -> float:
    """How high the narrowest R wave stands just outside its `width` highest samples, as a share of the highest."""
    outside_s, top_s = (width + 1) / 2 / rate_hz, 0 if width % 2 else 0.5 / rate_hz
    return min(_MOST_BESIDE, math.exp((top_s**2 - outside_s**2) / (2 * _NARROWEST_R_S**2)))
