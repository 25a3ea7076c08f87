"""Whether a channel can hold beats at all."""

import numpy as np

from estimation.signals.beats import Verdict
from estimation.signals.faults import Faults
from studies.formats.waveforms.waveform import FloatArray

LEAST_DURATION_S = 1.0
HEART_RATE_SERIES = "the values look like a heart-rate series, not a waveform"
_HEART_RATES_BPM = (25, 250)
_FASTEST_SERIES_HZ = 6  # no waveform changes its value as seldom as this
_LEAST_CHANGES = 3
_GLIDE_STEP_S, _LEAST_GLIDE_CORRELATION = 0.1, 0.6
_WHITE_LAGS = (1, 2, 3)
_PLAINLY_CORRELATED = 0.7
_WHITE_STANDARD_ERRORS, _MOST_WHITE_CORRELATION = 5, 0.4


def refusal(samples: FloatArray, rate_hz: float, faults: Faults, least_rate_hz: float) -> str | None:
    """The reason not to look for beats, if there is one."""
    duration_s = len(samples) / rate_hz
    if rate_hz < least_rate_hz:
        if resembles_heart_rates(samples):
            return HEART_RATE_SERIES
        return f"{rate_hz:g} Hz is too slow for this kind of signal; the least is {least_rate_hz:g} Hz"
    if duration_s < LEAST_DURATION_S:
        return f"{duration_s:.2g} s is too short"
    if _is_staircase(samples, rate_hz):
        return HEART_RATE_SERIES if resembles_heart_rates(samples) else "the values change too seldom for a waveform"
    if _glides(samples, rate_hz) and resembles_heart_rates(samples):
        return HEART_RATE_SERIES
    gap_s, flat_s = faults.gap.overlap_s(0, duration_s), faults.flat.overlap_s(0, duration_s)
    if duration_s - gap_s - flat_s < LEAST_DURATION_S:
        return (Verdict.GAP if gap_s > flat_s else Verdict.FLAT).words
    return Verdict.NOISE.words if _is_white(samples) else None


def resembles_heart_rates(samples: FloatArray) -> bool:
    """Values that a heart rate can take, each close to the last. Devices write 0 while they have no rate."""
    rates = samples[np.isfinite(samples) & (samples != 0)]
    if len(rates) < _LEAST_CHANGES or rates.min() < _HEART_RATES_BPM[0] or rates.max() > _HEART_RATES_BPM[1]:
        return False
    return bool(0 < np.abs(np.diff(rates)).mean() < 0.9 * rates.std())  # white noise gives 1.13


def _is_staircase(samples: FloatArray, rate_hz: float) -> bool:
    """A reading that is held until the next one: filtered, its steps would pass for beats."""
    changed = samples[1:] != samples[:-1]
    if np.count_nonzero(changed) > _FASTEST_SERIES_HZ * len(samples) / rate_hz:
        return False
    holds = np.diff(np.flatnonzero(changed & np.isfinite(samples[1:])))
    return len(holds) >= _LEAST_CHANGES and bool(np.median(holds) >= rate_hz / _FASTEST_SERIES_HZ)


def _glides(samples: FloatArray, rate_hz: float) -> bool:
    """Readings joined by lines or curves keep their slope for a while; a pulse soon reverses it."""
    coarse = samples[:: max(1, round(_GLIDE_STEP_S * rate_hz))]
    slopes = np.diff(coarse[np.isfinite(coarse)])
    return all(slopes[lag:] @ slopes[:-lag] > _LEAST_GLIDE_CORRELATION * (slopes @ slopes) for lag in (1, 2))


def _is_white(samples: FloatArray) -> bool:
    """No sample foretells the next. The spikes of heavy-tailed noise would otherwise pass for QRS complexes.

    The samples' signs are tested too, so that one loud stretch of noise cannot condemn the rest.
    """
    finite = np.isfinite(samples)
    known = samples if finite.all() else samples[finite]
    if not _is_uncorrelated(known, _PLAINLY_CORRELATED):  # spares real signals the cost of percentiles
        return False
    low, middle, high = np.percentile(known, (2, 50, 98))
    limit = min(_WHITE_STANDARD_ERRORS / len(known) ** 0.5, _MOST_WHITE_CORRELATION)
    return _is_uncorrelated(known.clip(low, high), limit) and _is_uncorrelated(np.sign(known - middle), limit)


def _is_uncorrelated(values: FloatArray, limit: float) -> bool:
    centred = values - values.mean()
    most = limit * (centred @ centred)
    return all(abs(centred[lag:] @ centred[:-lag]) <= most for lag in _WHITE_LAGS)
