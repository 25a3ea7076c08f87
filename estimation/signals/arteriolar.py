"""Arteriolar transit time, from the arteries under the skin to its capillaries (Liu et al. 2023).

Blue light reaches only the capillaries, yellow the arterioles too, and infrared also the arteries.
"""

import numpy as np

from estimation.signals.matching import Pairing
from estimation.signals.segments import maxima, value_at
from estimation.signals.sources import Source
from studies.formats.waveforms.waveform import FloatArray

# Liu gives no coefficients, and the sensors' gains are unknown. With every pulse scaled to a height of 1,
# a quarter of the infrared one is put down to each of the two shallower channels.
_SHALLOW_SHARE = 0.25
_AFTER_PEAK_S = 0.1


def arteriolar_ptt_ms(
    infrared: Source, yellow: Source, blue: Source, to_yellow: Pairing, to_blue: Pairing
) -> FloatArray:
    """For each infrared beat. The pairings give each shallower channel's beats their infrared partner."""
    assert infrared.waves is not None
    rate_hz, count = infrared.waves.rate_hz, len(infrared.beats.time_s)
    times_s = np.arange(len(infrared.waves.smooth)) / rate_hz
    arterial = _scaled(infrared, times_s) - _SHALLOW_SHARE * (_scaled(yellow, times_s) + _scaled(blue, times_s))
    points_s = infrared.beats.points_s
    peaks = maxima(arterial).highest(points_s["onset"] * rate_hz, (points_s["peak"] + _AFTER_PEAK_S) * rate_hz)
    blue_peak_s = to_blue.give(blue.beats.points_s["peak"], count)
    has_yellow = ~np.isnan(to_yellow.give(yellow.beats.time_s, count))
    return np.where(has_yellow, 1000 * (blue_peak_s - peaks / rate_hz), np.nan)


def _scaled(source: Source, times_s: FloatArray) -> FloatArray:
    assert source.waves is not None
    heights = source.beats.features["aid"][source.beats.good]
    heights = heights[heights > 0]
    scale = np.median(heights) if len(heights) else np.nan
    return value_at(source.waves.smooth, times_s * source.waves.rate_hz) / scale
