"""Pacing spikes that a recorder's filter has spread over several samples, as is usual at 125 Hz.

By its width one could be a narrow R wave. But its spectrum stays flat, it comes out of a quiet line, and a complex
is left once it is gone.
"""

import numpy as np
from scipy import ndimage

from estimation.signals.deflections import bend, bridged, is_even, rows_around, sharp_places
from estimation.signals.segments import IntArray, ratio
from studies.formats.waveforms.waveform import FloatArray

_STEP_S, _LEAST_SHARE = 0.012, 0.3
_SPECTRUM_REACH_S, _QRS_HZ, _ABOVE_QRS_HZ = 0.036, (14, 28), 42
# A usual R wave has under 0.3, and the narrowest 0.5; with a deep S wave close behind, 0.6.
_LEAST_FLATNESS_OF_ONE, _LEAST_FLATNESS, _PLAIN_FLATNESS = 0.4, 0.47, 0.62
_AFTER_S_WAVE_S, _BEFORE_T_WAVE_S = 0.036, 0.245  # from an R peak
_LEAST_PACED, _SLOWEST_PACE_S = 6, 1.6
_RINGING_S, _REACH_S = 0.016, 0.024
_QUIET_S, _MOST_BEFORE = 0.08, 0.35  # of the complex's height
_CONDUCTION_S = 0.3
_COMPLEX_STEPS_S, _LEAST_SHARPNESS = (0.032, 0.064), 0.45  # a wide paced complex has about 0.6, and a T wave 0.35


def without_spread_spikes(samples: FloatArray, rate_hz: float) -> tuple[FloatArray, IntArray] | None:
    """The samples and the spikes' places; None unless such spikes pace the channel."""
    places = sharp_places(samples, rate_hz, round(_STEP_S * rate_hz), _LEAST_SHARE)
    flatness = _flatness(samples, rate_hz, places)
    is_spike = flatness >= _LEAST_FLATNESS_OF_ONE
    spikes = places[is_spike]
    lasts = spikes[np.diff(spikes, append=np.inf) > _CONDUCTION_S * rate_hz]  # two chambers may be paced
    if len(lasts) < _LEAST_PACED or (usual := np.median(flatness[is_spike])) < _LEAST_FLATNESS:
        return None
    if np.median(np.diff(lasts)) > _SLOWEST_PACE_S * rate_hz or not is_even(np.diff(lasts)):
        return None
    # The filter rings on either side of a spike. Smoothing quiets that, and moves no peak.
    bell = np.hanning(2 * round(_RINGING_S * rate_hz) + 1)
    cleaned = bridged(ndimage.convolve1d(samples, bell / bell.sum()), spikes, round(_REACH_S * rate_hz))
    soonest_s = 0 if usual >= _PLAIN_FLATNESS else _AFTER_S_WAVE_S
    return (cleaned, spikes) if soonest_s <= _until_complex_s(cleaned, rate_hz, lasts) <= _BEFORE_T_WAVE_S else None


def _flatness(samples: FloatArray, rate_hz: float, places: IntArray) -> FloatArray:
    """Each deflection's spectrum above the QRS band, over that within it."""
    reach = round(_SPECTRUM_REACH_S * rate_hz)
    rows = rows_around(samples, places, -reach, reach)
    tapered = (rows - np.median(rows, axis=1, keepdims=True)) * np.hanning(2 * reach + 1)
    turns = np.outer(np.arange(2 * reach + 1) / rate_hz, [*_QRS_HZ, _ABOVE_QRS_HZ])
    spectra = np.abs(tapered @ np.exp(-2j * np.pi * turns))
    return ratio(spectra[:, -1], spectra[:, :-1].max(axis=1))


def _until_complex_s(cleaned: FloatArray, rate_hz: float, places: IntArray) -> float:
    """NaN if none follows, or if one comes before too, as around the notch of a fragmented complex."""
    short, long = (round(each * rate_hz) for each in _COMPLEX_STEPS_S)
    after = rows_around(cleaned, places, -long, round(_CONDUCTION_S * rate_hz) + long)
    sharp, broad = (np.abs(bend(after, step, long)) for step in (short, long))
    height = np.median(broad.max(axis=1))
    before = rows_around(cleaned, places, -round(_QUIET_S * rate_hz), -round(_REACH_S * rate_hz))
    is_sharp = np.median(sharp.max(axis=1)) > _LEAST_SHARPNESS * height
    is_quiet = np.median(np.ptp(before, axis=1)) < _MOST_BEFORE * height
    return float(np.median(sharp.argmax(axis=1))) / rate_hz if is_sharp and is_quiet else np.nan
