"""A pacemaker's spikes, which would outweigh the QRS complex once filtered."""

import math

import numpy as np

from estimation.signals.deflections import bend, bridged, is_even, rows_around, sharp_places
from estimation.signals.segments import BoolArray, IntArray, median
from estimation.signals.spread_spikes import without_spread_spikes
from studies.formats.waveforms.waveform import FloatArray

_LEAST_RATE_HZ = 100  # any slower, and a QRS complex is a single sample too
_WIDEST_SPIKE_S = 0.011  # a stimulus lasts under 2 ms, but the recorder's filter spreads it
_NARROWEST_R_S = 0.005  # the SD of a bell
_MOST_BESIDE = 0.35  # of a spike's height
_AROUND_S = 0.028
_LEAST_SHARE = 0.5
_CHAMBERS = 2

# A narrow filter can give a spike the very shape of an R wave. An atrial one is then known by what follows.
_WIDEST_SPREAD_S = 0.024
_CONDUCTION_S, _CONDUCTION_SPREAD_S = (0.1, 0.3), 0.016  # from the spike to the QRS complex
_QRS_STEPS_S = (0.016, 0.064)
_LEAST_QRS_SHARPNESS = 0.3  # its bend over the short step as a share of that over the long; a T wave has under 0.2
_LEAST_QRS_HEIGHT = 0.08  # of the spike's
_QRS_OVER_NOISE = 4
_LEAST_REST_S = 0.25  # before the next spike; a P wave is nearer to its R peak
_LEAST_PACED_SHARE, _LEAST_PACED = 0.7, 4


def without_spikes(samples: FloatArray, rate_hz: float) -> tuple[FloatArray, FloatArray]:
    """A straight line replaces each. Also gives the times of those that were spread, and may leave a trace."""
    if rate_hz < _LEAST_RATE_HZ or len(samples) < rate_hz:
        return samples, np.empty(0)
    spread_s = []
    for _ in range(_CHAMBERS):  # their spikes may be of very different sizes
        cleaned, places = without_spread_spikes(samples, rate_hz) or (_without_largest_spikes(samples, rate_hz), [])
        spread_s.append(np.divide(places, rate_hz))
        if cleaned is samples:
            break
        samples = cleaned
    return samples, np.sort(np.concatenate(spread_s))


def _without_largest_spikes(samples: FloatArray, rate_hz: float) -> FloatArray:
    width, spread, reach = (round(each * rate_hz) for each in (_WIDEST_SPIKE_S, _WIDEST_SPREAD_S, _AROUND_S))
    places = sharp_places(samples, rate_hz, max(1, width // 2), _LEAST_SHARE)
    around = rows_around(samples, places, -reach, reach)
    around -= np.median(around, axis=1, keepdims=True)
    brief = _is_within(around, spread, _MOST_BESIDE)
    atrial = places[brief][_heralds_qrs(samples, rate_hz, places[brief], around[brief, reach])]
    narrow = np.setdiff1d(places[_is_within(around, width, _most_beside(width, rate_hz))], atrial)
    return bridged(bridged(samples, narrow, width + 1), atrial, 2 * spread)


def _is_within(around: FloatArray, width: int, most_beside: float) -> BoolArray:
    """Whether each row's middle stands alone but for `width` samples. A filter may swing back as briefly."""
    height = around[:, around.shape[1] // 2, None]
    beside, most = around * height, most_beside * height**2
    return (np.sum(beside >= most, axis=1) <= width) & (np.sum(beside <= -most, axis=1) <= width)


def _most_beside(width: int, rate_hz: float) -> float:
    """How high the narrowest R wave stands just outside its `width` highest samples, as a share of the highest."""
    outside_s, top_s = (width + 1) / 2 / rate_hz, 0 if width % 2 else 0.5 / rate_hz
    return min(_MOST_BESIDE, math.exp((top_s**2 - outside_s**2) / (2 * _NARROWEST_R_S**2)))


def _heralds_qrs(samples: FloatArray, rate_hz: float, places: IntArray, heights: FloatArray) -> BoolArray:
    """None does, unless they come evenly, and a sharp complex follows most of them after one and the same time."""
    if len(places) < _LEAST_PACED or not is_even(np.diff(places)):
        return np.zeros(len(places), dtype=bool)
    first, last = (round(each * rate_hz) for each in _CONDUCTION_S)
    short, long = (round(each * rate_hz) for each in _QRS_STEPS_S)
    # The mean beat has little noise, so that a ripple after a narrow R wave cannot pass for a complex.
    rows = rows_around(samples, places, first - long, last + long) * np.sign(heights)[:, None]
    sharps, broads = (np.abs(bend(rows.mean(axis=0), step, long)) for step in (short, long))
    at = int(sharps.argmax())
    least = max(_LEAST_QRS_SHARPNESS * broads[at], _LEAST_QRS_HEIGHT * median(np.abs(heights)))
    if sharps[at] < least or sharps[at] < _QRS_OVER_NOISE * np.median(np.abs(bend(rows, short, long))):
        return np.zeros(len(places), dtype=bool)
    stray = round(_CONDUCTION_SPREAD_S * rate_hz)
    near = rows[:, long + at - stray - short : long + at + stray + short + 1]
    followed = np.abs(bend(near, short, short)).max(axis=1) > sharps[at] / 2
    rests = median(np.diff(places)) - (first + at) > _LEAST_REST_S * rate_hz
    return followed & rests & (followed.mean() >= _LEAST_PACED_SHARE)
