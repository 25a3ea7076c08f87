"""The shape of each pulse: the features of Liu et al. (2023), Tables II and A1, and some common ratios."""

import numpy as np

from estimation.signals.fiducials import PulseWaves
from estimation.signals.segments import Segments, ratio, value_at
from studies.formats.waveforms.waveform import FloatArray

_LEAST_DECAY_S, _LONGEST_TAU_S = 0.12, 5
_LEAST_DECAYING_SHARE = 1 / 3
_FOOT_S = 0.04  # the filter rounds the decay into the next pulse over this time
# A pulse changes the light by a few percent. Where the level rises with the pulse the device has reworked the
# signal, and an offset that it added could pass for a level, so the limit is stricter.
_MOST_SHARE_OF_LIGHT, _MOST_SHARE_OF_REWORKED_LIGHT = 0.2, 0.03

Points = dict[str, FloatArray]


class _Curve:
    """A wave, with its running integral."""

    def __init__(self, samples: FloatArray, rate_hz: float) -> None:
        self.samples, self.rate_hz = samples, rate_hz
        self._integral = np.cumsum(samples) - samples / 2

    def mean(self, start: FloatArray, end: FloatArray) -> FloatArray:
        before, until = value_at(self._integral, np.array([start, end]))
        return ratio(until - before, end - start)


def pulse_features(waves: PulseWaves, points: Points) -> dict[str, FloatArray]:
    """One value for each pulse, NaN where it cannot be measured. Points are places in samples."""
    onset, upstroke, peak, notch, valley = (points[name] for name in ("onset", "upstroke", "peak", "notch", "valley"))
    wave, slope, bend = (_Curve(each, waves.rate_hz) for each in (waves.wave, waves.slope, waves.bend))
    ms = 1000 / waves.rate_hz
    return {
        "cycle_ms": ms * (valley - onset),
        "upstroke_time_ms": ms * (upstroke - onset),
        "lasi_ms": ms * (notch - peak),
        "pulse_width_ms": ms * (notch - upstroke),
        **_rise_and_fall("", wave, onset, peak, valley),
        **_rise_and_fall("d1_", slope, onset, upstroke, points["d1_valley"]),
        **_rise_and_fall("d2_", bend, points["d2_onset"], points["a"], points["b"]),
        **_heights(wave, points),
        **_second_derivative(waves.bend, points),
        "tau_ms": 1000 * _time_constant_s(waves, points),
        "pir": _intensity_ratio(waves.level, onset, peak),
    }


def _rise_and_fall(prefix: str, curve: _Curve, start: FloatArray, top: FloatArray, end: FloatArray) -> Points:
    at_start, at_top, at_end = value_at(curve.samples, np.array([start, top, end]))
    rise_s, fall_s = (top - start) / curve.rate_hz, (end - top) / curve.rate_hz
    features = {
        "ascending_time_ms": 1000 * rise_s,
        "descending_time_ms": 1000 * fall_s,
        "aid": at_top - at_start,
        "did": at_top - at_end,
        "ascending_slope": ratio(at_top - at_start, rise_s),
        "descending_slope": ratio(at_end - at_top, fall_s),
        "ascending_area": (curve.mean(start, top) - at_start) * rise_s,
        "descending_area": (curve.mean(top, end) - at_end) * fall_s,
    }
    return {prefix + name: values for name, values in features.items()}


def _heights(wave: _Curve, points: Points) -> Points:
    """Heights stand above the line from a pulse's onset to its valley, with the peak at 1."""
    onset, valley = points["onset"], points["valley"]
    at_onset, at_valley = value_at(wave.samples, np.array([onset, valley]))
    tilt = (at_valley - at_onset) / (valley - onset)
    peak, notch = (
        value_at(wave.samples, points[name]) - at_onset - tilt * (points[name] - onset) for name in ("peak", "notch")
    )
    beats = Segments(onset, valley, len(wave.samples))
    above = wave.samples[beats.indices] - beats.each(at_onset - tilt * onset) - beats.each(tilt) * beats.indices
    heights = above * beats.each(ratio(np.ones(len(peak)), peak))
    # A sample beside a crossing counts in part, which places the crossing between samples.
    per_step = 1 / np.fmax(np.abs(np.gradient(heights)), 1e-9) if len(heights) > 1 else heights

    def time_above_ms(level: float, weights: FloatArray | float = 1) -> FloatArray:
        return 1000 / wave.rate_hz * beats.total(((heights - level) * per_step + 0.5).clip(0, 1) * weights)

    after_peak = (beats.indices - beats.each(points["peak"]) + 0.5).clip(0, 1)
    return {
        **{f"width_{level}_ms": time_above_ms(level / 100) for level in (25, 50, 75)},
        "decay_time_ms": time_above_ms(1 / np.e, after_peak),
        "notch_height": ratio(notch, peak),
        "k_value": ratio(wave.mean(onset, valley) - (at_onset + at_valley) / 2, peak),
    }


def _second_derivative(bend: FloatArray, points: Points) -> Points:
    heights = dict(zip("abcde", value_at(bend, np.array([points[name] for name in "abcde"])), strict=True))
    a, b, c, d, e = heights.values()
    return {
        **{f"d2_{name}": height for name, height in heights.items()},
        **{f"d2_{name}_over_a": ratio(heights[name], a) for name in "bcde"},
        "ageing_index": ratio(b - c - d - e, a),
    }


def _time_constant_s(waves: PulseWaves, points: Points) -> FloatArray:
    """Of an exponential towards an unknown level: the means of three equal parts then fall by a constant factor."""
    start = np.fmax(points["notch"], points["diastolic_peak"])
    third = (points["valley"] - _FOOT_S * waves.rate_hz - start) / 3
    level = _Curve(waves.level - waves.level[0], waves.rate_hz)
    first, second, last = (level.mean(start + part * third, start + (part + 1) * third) for part in range(3))
    factor = ratio(first - second, second - last)
    tau_s = third / waves.rate_hz / np.log(np.where(factor > 1, factor, np.nan))
    long_enough = 3 * third >= _LEAST_DECAY_S * waves.rate_hz
    measured = long_enough & (tau_s <= _LONGEST_TAU_S)
    # Where most pulses do not decay like that, the few that seem to are noise.
    return np.where(measured & (measured.sum() >= _LEAST_DECAYING_SHARE * long_enough.sum()), tau_s, np.nan)


def _intensity_ratio(level: FloatArray, onset: FloatArray, peak: FloatArray) -> FloatArray:
    """The brighter of onset and peak over the darker. The channel as a whole has its level, or has not."""
    dips = level.mean() < 0  # upright and below zero is light that dips with each pulse, as it does at the sensor
    at_onset, at_peak = value_at(level, np.array([onset, peak])) * (-1 if dips else 1)
    ratios = ratio(np.maximum(at_onset, at_peak), np.minimum(at_onset, at_peak))
    most = 1 + (_MOST_SHARE_OF_LIGHT if dips else _MOST_SHARE_OF_REWORKED_LIGHT)
    has_level = 2 * np.sum(ratios <= most) > np.sum(~np.isnan(onset + peak))
    return ratios if has_level else np.full(len(ratios), np.nan)
