"""Which R peak belongs to which pulse.

A monitor may delay its pulse channel by more than a beat, so the R peak just before a pulse is not always
its own. The right one is the one whose sequence of intervals the pulses repeat.
"""

import numpy as np
from scipy import ndimage, signal

from estimation.signals.segments import IntArray
from studies.formats.waveform import FloatArray

_LAG_RANGE_S = (0.08, 2.0)
_BIN_S = 0.01
_MOST_STRAY_S = 0.12  # of one beat's delay from the usual delay
_MOST_MISMATCH_S = 0.04
_TIMING_NOISE_S = 0.002
_CLEARLY_BETTER = 0.7
_INTERVALS_TO_COMPARE = 8


def r_peak_of_each_pulse(r_s: FloatArray, upstroke_s: FloatArray) -> FloatArray:
    """The R peak's time for each upstroke, NaN where it has none; all NaN if the channels are not in step."""
    best, least_mismatch = np.full(len(upstroke_s), np.nan), np.inf
    if len(r_s) < 2 or not len(upstroke_s):
        return best
    for lag_s in _likely_lags(r_s, upstroke_s):
        matched = r_s[_nearest(r_s, upstroke_s - lag_s)]
        delays = upstroke_s - matched
        fits = (np.abs(delays - lag_s) <= min(_MOST_STRAY_S, 0.25 * np.median(np.diff(r_s)))) & (delays > 0)
        # The change in delay from beat to beat is the pulse interval minus the R-R interval.
        changes = np.abs(np.diff(delays))[fits[1:] & fits[:-1]]
        if not len(changes) or 2 * fits.sum() < min(len(r_s), len(upstroke_s)):
            continue
        mismatch = float(changes.mean()) + _TIMING_NOISE_S
        # Where the rhythm is too even or too short to tell, the shortest lag stands.
        can_tell = len(changes) >= _INTERVALS_TO_COMPARE or np.isinf(least_mismatch)
        if can_tell and mismatch < min(_CLEARLY_BETTER * least_mismatch, _MOST_MISMATCH_S):
            best, least_mismatch = np.where(fits, matched, np.nan), mismatch
    return best


def _likely_lags(r_s: FloatArray, upstroke_s: FloatArray) -> FloatArray:
    earlier = np.searchsorted(r_s, upstroke_s)[:, None] - np.arange(1, 10)
    delays = (upstroke_s[:, None] - r_s[np.maximum(earlier, 0)])[earlier >= 0]
    counts, edges = np.histogram(delays, np.arange(0, _LAG_RANGE_S[1], _BIN_S))
    density = ndimage.gaussian_filter1d(counts.astype(float), 3, mode="constant")
    modes, _ = signal.find_peaks(density, prominence=0.2 * density.max())
    lags = edges[modes] + _BIN_S / 2
    return lags[lags >= _LAG_RANGE_S[0]]


def _nearest(sorted_times: FloatArray, times: FloatArray) -> IntArray:
    after = np.clip(np.searchsorted(sorted_times, times), 1, len(sorted_times) - 1)
    return after - (times - sorted_times[after - 1] < sorted_times[after] - times)
