"""A pacemaker's spikes, which would outweigh the QRS complex once filtered."""

import math

import numpy as np

from estimation.signals.segments import BoolArray, IntArray
from studies.formats.waveforms.waveform import FloatArray

_LEAST_RATE_HZ = 100  # any slower, and a QRS complex is a single sample too
_WIDEST_SPIKE_S = 0.011  # a stimulus lasts under 2 ms, but the recorder's filter spreads it
_NARROWEST_R_S = 0.005  # the SD of a bell
_MOST_BESIDE = 0.35  # of a spike's height
_AROUND_S = 0.028
_BLOCK_S, _LEAST_SHARE = 2, 0.5  # of the sharpest deflection in a usual block

# A monitor's filter can spread a spike to the width of a narrow R wave. An atrial one is then known by what follows.
_WIDEST_SPREAD_S = 0.024
_CONDUCTION_S, _CONDUCTION_SPREAD_S = (0.1, 0.3), 0.016  # from the spike to the QRS complex
_QRS_STEPS_S = (0.016, 0.064)
_LEAST_QRS_SHARPNESS = 0.3  # its bend over the short step as a share of that over the long; a T wave has under 0.2
_LEAST_QRS_HEIGHT = 0.08  # of the spike's
_QRS_OVER_NOISE = 4
_MOST_UNEVENNESS = 0.1
_LEAST_REST_S = 0.25  # before the next spike; a P wave is nearer to its R peak
_LEAST_PACED_SHARE, _LEAST_PACED = 0.7, 4


def without_spikes(samples: FloatArray, rate_hz: float) -> FloatArray:
    """A straight line replaces each."""
    if rate_hz < _LEAST_RATE_HZ or len(samples) < rate_hz:
        return samples
    cleaned = _without_largest_spikes(samples, rate_hz)
    # Two chambers may be paced, with spikes of very different sizes.
    return samples if cleaned is samples else _without_largest_spikes(cleaned, rate_hz)


def _without_largest_spikes(samples: FloatArray, rate_hz: float) -> FloatArray:
    width, spread, reach = (round(each * rate_hz) for each in (_WIDEST_SPIKE_S, _WIDEST_SPREAD_S, _AROUND_S))
    places = _sharp_places(samples, rate_hz, width)
    around = _rows(samples, places, -reach, reach)
    around -= np.median(around, axis=1, keepdims=True)
    brief = _is_within(around, spread, _MOST_BESIDE)
    atrial = places[brief][_heralds_qrs(samples, rate_hz, places[brief], around[brief, reach])]
    narrow = np.setdiff1d(places[_is_within(around, width, _most_beside(width, rate_hz))], atrial)
    return _bridged(_bridged(samples, narrow, width + 1), atrial, 2 * spread)


def _rows(samples: FloatArray, places: IntArray, first: int, last: int) -> FloatArray:
    return samples.take(places[:, None] + np.arange(first, last + 1), mode="clip")


def _sharp_places(samples: FloatArray, rate_hz: float, width: int) -> IntArray:
    step = max(1, width // 2)
    rise = samples[step:] - samples[:-step]
    bend = np.abs(rise[step:] - rise[:-step])
    sharpest = np.maximum.reduceat(bend, np.arange(0, len(bend), round(_BLOCK_S * rate_hz)))
    sharp = np.flatnonzero(bend > _LEAST_SHARE * np.median(sharpest))
    return step + sharp[bend[sharp] >= _rows(bend, sharp, -2 * width, 2 * width).max(axis=1)]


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
    if len(places) < _LEAST_PACED or not _is_even(np.diff(places)):
        return np.zeros(len(places), dtype=bool)
    first, last = (round(each * rate_hz) for each in _CONDUCTION_S)
    short, long = (round(each * rate_hz) for each in _QRS_STEPS_S)
    # The mean beat has little noise, so that a ripple after a narrow R wave cannot pass for a complex.
    rows = _rows(samples, places, first - long, last + long) * np.sign(heights)[:, None]
    usual = rows.mean(axis=0, keepdims=True)
    bends = np.abs(_bend(rows, np.arange(long, rows.shape[1] - long), short))
    at = long + int(np.abs(_bend(usual, np.arange(long, rows.shape[1] - long), short)).argmax())
    bend, height = (abs(float(_bend(usual, np.array([at]), step)[0, 0])) for step in (short, long))
    least = (
        _LEAST_QRS_SHARPNESS * height,
        _LEAST_QRS_HEIGHT * np.median(np.abs(heights)),
        _QRS_OVER_NOISE * np.median(bends),
    )
    if bend < max(least):
        return np.zeros(len(places), dtype=bool)
    stray = round(_CONDUCTION_SPREAD_S * rate_hz)
    followed = np.abs(_bend(rows, np.arange(at - stray, at + stray + 1), short)).max(axis=1) > bend / 2
    rests = np.median(np.diff(places)) - (first - long + at) > _LEAST_REST_S * rate_hz
    return followed & rests & (followed.mean() >= _LEAST_PACED_SHARE)


def _is_even(intervals: IntArray) -> bool:
    """A beat may lack its spike."""
    beats = intervals / np.median(intervals)
    return bool(np.mean(np.abs(beats - beats.round().clip(1, 3)) <= _MOST_UNEVENNESS) >= _LEAST_PACED_SHARE)


def _bend(rows: FloatArray, columns: IntArray, step: int) -> FloatArray:
    return rows[:, columns] - (rows[:, columns - step] + rows[:, columns + step]) / 2


def _bridged(samples: FloatArray, places: IntArray, reach: int) -> FloatArray:
    if not len(places):
        return samples
    covered = (places[:, None] + np.arange(-reach, reach + 1)).clip(0, len(samples) - 1)
    cleaned = samples.copy()
    cleaned[covered] = np.linspace(samples[covered[:, 0]], samples[covered[:, -1]], covered.shape[1], axis=1)
    return cleaned
