"""Which beat of one channel belongs to which beat of another.

A monitor may delay a channel by more than a beat, so the R peak just before a pulse is not always its own.
The right one is the one whose sequence of intervals the pulses repeat.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from estimation.signals.beats import Beats
from estimation.signals.picking import running_median
from estimation.signals.segments import IntArray
from studies.formats.waveforms.waveform import FloatArray

_LONGEST_LAG_S = 3.0  # either way
_BEATS_IN_LONGEST_LAG = 13
_BIN_S, _BLUR_BINS = 0.01, 3
_MOST_STRAY_S, _MOST_STRAY_SHARE = 0.12, 0.25  # of one beat's delay from the usual delay; of the interval
_MISMATCH_LIMITS_S = (0.015, 0.05)
_SHARE_OF_CHANCE = 0.6
_TIMING_NOISE_S = 0.002
_MOST_GAIN_S, _MOST_SHIFT_S = 0.003, 0.05  # of the delay: with each beat, and once
_DOUBT_OF_ONE_S = 0.04
_CLEARLY_BETTER = 0.7
_INTERVALS_TO_COMPARE = 8
_BEATS_AROUND = 21


@dataclass(frozen=True, slots=True)
class Pairing:
    partners: IntArray  # for each beat of the second channel, its beat in the first, or -1
    lag_s: float
    skipped_beats: int  # beats of the first channel between a pair's two members; negative if the second leads

    def take(self, values: FloatArray) -> FloatArray:
        """The first channel's values, put beside the second channel's beats."""
        return np.append(values, np.nan)[self.partners]

    def give(self, values: FloatArray, count: int) -> FloatArray:
        """The second channel's values, put beside the first channel's `count` beats."""
        given = np.full(count + 1, np.nan)
        given[self.partners] = values
        return given[:-1]


@dataclass(frozen=True, slots=True)
class _Trial:
    lag_s: float
    intervals: int  # how many were compared
    cost_s: float
    doubt_s: float  # how much of a low cost may be luck
    limit_s: float  # of the mean difference between the two channels' intervals


def pair_beats(first: Beats, second: Beats, *, least_lag_s: float) -> Pairing | None:
    """Pairs the good beats; None if the channels are not in step.

    Where the rhythm is too even or too short to tell, the shortest lag from `least_lag_s` up stands.
    """
    first_s, second_s = first.time_s[first.good], second.time_s[second.good]
    if len(first_s) < 2 or len(second_s) < 2:
        return None
    interval_s = float(np.median(np.diff(first_s)))
    stray_s = min(_MOST_STRAY_S, _MOST_STRAY_SHARE * interval_s)
    best = None
    for lag_s in sorted(_likely_lags(first_s, second_s), key=lambda lag: (lag < least_lag_s, abs(lag))):
        trial = _try_lag(first_s, second_s, lag_s, stray_s, interval_s)
        if trial is None:
            continue
        if best is None:
            # Few beats fit almost any lag, so they are not trusted with an unusual one.
            if trial.intervals >= _INTERVALS_TO_COMPARE or least_lag_s <= lag_s < least_lag_s + 1.2 * interval_s:
                best = trial
        elif trial.cost_s + trial.doubt_s < _CLEARLY_BETTER * best.cost_s:
            best = trial
    if best is None:
        return None

    matches = _follow(first_s, second_s, best, stray_s)
    paired = matches >= 0
    if not paired.any():
        return None
    partners = np.full(len(second.time_s), -1)
    partners[np.flatnonzero(second.good)[paired]] = np.flatnonzero(first.good)[matches[paired]]
    lag_s = float(np.median(second_s[paired] - first_s[matches[paired]]))
    return Pairing(partners, lag_s, int(lag_s / interval_s))


def _likely_lags(first_s: FloatArray, second_s: FloatArray) -> list[float]:
    near = np.searchsorted(first_s, second_s)[:, None] + np.arange(-_BEATS_IN_LONGEST_LAG, _BEATS_IN_LONGEST_LAG)
    delays_s = (second_s[:, None] - first_s.take(near, mode="clip"))[(near >= 0) & (near < len(first_s))]
    bins = np.rint((delays_s[np.abs(delays_s) < _LONGEST_LAG_S] + _LONGEST_LAG_S) / _BIN_S).astype(np.int64)
    counts = np.bincount(bins, minlength=round(2 * _LONGEST_LAG_S / _BIN_S) + 1)
    density = ndimage.gaussian_filter1d(counts.astype(float), _BLUR_BINS, mode="constant")
    modes, _ = signal.find_peaks(density, prominence=0.2 * density.max())
    return (modes * _BIN_S - _LONGEST_LAG_S).tolist()


def _try_lag(
    first_s: FloatArray, second_s: FloatArray, lag_s: float, stray_s: float, interval_s: float
) -> _Trial | None:
    matched_s = first_s[_nearest(first_s, second_s - lag_s)]
    strays_s = np.abs(second_s - matched_s - lag_s)
    # Only where both channels have good beats can they be expected to fit.
    fits, covered = strays_s <= stray_s, strays_s <= interval_s / 2
    if not fits.any() or 2 * fits.sum() < min(len(first_s), covered.sum()):
        return None
    both = fits[1:] & fits[:-1]
    intervals_s, repeats_s = np.diff(matched_s)[both], np.diff(second_s)[both]
    if not len(intervals_s):  # a clip with a single pair: only the rates can be compared
        intervals_s, repeats_s = np.array([interval_s]), np.median(np.diff(second_s), keepdims=True)
    errors_s, count = np.abs(intervals_s - repeats_s), len(intervals_s)
    mismatch_s = float(errors_s.mean()) + _TIMING_NOISE_S
    if count >= _INTERVALS_TO_COMPARE:
        chance_s = np.abs(np.sort(intervals_s) - repeats_s).mean()  # the same intervals, out of order
        limit_s = min(max(_SHARE_OF_CHANCE * chance_s, _MISMATCH_LIMITS_S[0]), _MISMATCH_LIMITS_S[1])
        doubt_s = 2 * float(errors_s.std()) / count**0.5
    elif min(len(first_s), len(second_s)) <= 3 * _INTERVALS_TO_COMPARE:
        limit_s, doubt_s = _MISMATCH_LIMITS_S[1], _DOUBT_OF_ONE_S / count
    else:
        return None
    # Two steady hearts of nearly one rate match interval by interval, but one keeps gaining on the other.
    # The mean alone is swayed by a stretch out of step, and the median alone by bigeminy.
    gain_s = min(abs(average(intervals_s - repeats_s)) for average in (np.mean, np.median))
    if mismatch_s > limit_s or gain_s > _MOST_GAIN_S + _MOST_SHIFT_S / count + mismatch_s / 4:
        return None
    # In bigeminy a wrong lag fits every other beat perfectly, so the beats left over count against it.
    cost_s = mismatch_s + stray_s * float(1 - fits.sum() / covered.sum())
    return _Trial(lag_s, count, cost_s, doubt_s, limit_s)


def _follow(first_s: FloatArray, second_s: FloatArray, trial: _Trial, stray_s: float) -> IntArray:
    """The delay may drift, as in exercise. Beats pair wherever it is steady from one to the next."""
    matches = _nearest(first_s, second_s - trial.lag_s)
    delays_s = second_s - first_s[matches]
    near = np.flatnonzero(np.abs(delays_s - trial.lag_s) <= 2 * stray_s)
    delays_s = delays_s[near]
    steady = np.abs(delays_s - running_median(delays_s, _BEATS_AROUND)) <= stray_s
    if len(near) > _BEATS_AROUND:
        steady &= running_median(np.abs(np.diff(delays_s, prepend=delays_s[1])), _BEATS_AROUND) <= 2 * trial.limit_s
    paired = np.full(len(second_s), -1)
    paired[near[steady]] = matches[near[steady]]
    return paired


def _nearest(sorted_times: FloatArray, times: FloatArray) -> IntArray:
    return np.searchsorted((sorted_times[1:] + sorted_times[:-1]) / 2, times)
