"""Which beat of one channel belongs to which beat of another.

A monitor may delay a channel by more than a beat, so the R peak just before a pulse is not always its own.
The right one is the one whose sequence of intervals the pulses repeat. But a wrist's jitter, or breathing, can
exceed a steady rhythm's own variation, and then a wrong lag may fit best.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from estimation.signals.beats import Beats
from estimation.signals.picking import running_median
from estimation.signals.segments import IntArray, median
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
_STEADIER_POINT = 0.9  # another point replaces the upstroke if it has this share of its jitter
_MOST_SWING_S = 0.04  # that breathing gives the delay from one beat to the next, on average
_BEATS_TO_WANDER, _MOST_WANDER_S = 12, 0.04
_SPECTRAL_FLOOR_S = 0.001
_LEAST_GAIN, _GAIN_BY_LUCK = 0.3, 4.0  # in the logarithm of power; the latter for a single frequency


@dataclass(frozen=True, slots=True)
class Pairing:
    partners: IntArray  # for each beat of the second channel, its beat in the first, or -1
    lag_s: float
    skipped_beats: int  # beats of the first channel between a pair's two members; negative if the second leads
    interval_s: float
    proven: bool  # the rhythm rules out every other lag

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
    strays_s: FloatArray  # of each beat's delay from the lag; NaN where the first channel has no good beat near
    intervals: int  # how many were compared
    cost_s: float
    doubt_s: float  # how much of a low cost may be luck
    limit_s: float  # of the mean difference between the two channels' intervals
    in_step: bool


def pair_beats(first: Beats, second: Beats, *, least_lag_s: float) -> Pairing | None:
    """Pairs the good beats; None if the channels are not in step.

    The shortest lag from `least_lag_s` up stands, unless the evidence for another is strong.
    """
    if first.good.sum() < 2 or second.good.sum() < 2:
        return None
    first_s, second_s = _steadiest_s(first), _steadiest_s(second)
    interval_s = median(np.diff(first_s))
    stray_s = min(_MOST_STRAY_S, _MOST_STRAY_SHARE * interval_s)
    lags_s = sorted(_likely_lags(first_s, second_s), key=lambda lag: (lag < least_lag_s, abs(lag - least_lag_s)))
    trials = [trial for lag_s in lags_s if (trial := _try_lag(first_s, second_s, lag_s, stray_s, interval_s))]
    if not any(trial.in_step for trial in trials):
        return None
    best = trials[0]
    for trial in trials[1:]:
        if trial.in_step and _outweighs(trial, best):
            best = trial
    # Few beats fit almost any lag, so they are not trusted with an unusual one.
    is_usual = least_lag_s <= best.lag_s < least_lag_s + 1.2 * interval_s
    if not best.in_step or not (is_usual or best.intervals >= _INTERVALS_TO_COMPARE):
        return None

    matches = _follow(first_s, second_s, best, stray_s)
    paired = matches >= 0
    if not paired.any():
        return None
    ends, starts = np.flatnonzero(second.good)[paired], np.flatnonzero(first.good)[matches[paired]]
    partners = np.full(len(second.time_s), -1)
    partners[ends] = starts
    lag_s = median(second.time_s[ends] - first.time_s[starts])
    proven = len(trials) > 1 and all(_outweighs(best, trial) for trial in trials if trial is not best)
    return Pairing(partners, lag_s, int(lag_s / interval_s), interval_s, proven)


def _steadiest_s(beats: Beats) -> FloatArray:
    """The good beats' times by whichever point of a pulse jitters least, moved to where the upstroke usually is."""
    times_s = beats.time_s[beats.good]
    if "onset" not in beats.points_s or len(times_s) <= _INTERVALS_TO_COMPARE:
        return times_s
    choices_s = [times_s]
    for point in ("onset", "peak"):
        offsets_s = beats.points_s[point][beats.good] - times_s
        if (known := ~np.isnan(offsets_s)).any():
            choices_s.append(times_s + np.where(known, offsets_s - median(offsets_s[known]), 0))
    # The rhythm's own variation is the same for every point.
    jitters_s = np.abs(np.diff(choices_s, 2)).clip(max=_MOST_STRAY_S).mean(axis=1)
    jitters_s[0] *= _STEADIER_POINT
    return choices_s[jitters_s.argmin()]


def _outweighs(rival: _Trial, holder: _Trial) -> bool:
    """Breathing swings both the intervals and the delay, and at a wrong lag the two swings can cancel.

    So a rival must also be steadier over the spectrum as a whole, of which breathing takes a narrow part.
    """
    if rival.cost_s + rival.doubt_s >= holder.cost_s:
        return False
    if holder.cost_s > _MOST_SWING_S and rival.cost_s + rival.doubt_s < _CLEARLY_BETTER * holder.cost_s:
        return True
    both = ~np.isnan(rival.strays_s + holder.strays_s)
    if both.sum() <= _INTERVALS_TO_COMPARE:
        return False
    steps_s = np.diff([holder.strays_s[both], rival.strays_s[both]])
    count = steps_s.shape[1]
    power = np.abs(fft.rfft(steps_s * np.hanning(count + 2)[1:-1])[:, 1:]) ** 2 + _SPECTRAL_FLOOR_S**2 * count
    gains = np.log(power[0] / power[1])
    return bool(median(gains) > _LEAST_GAIN + _GAIN_BY_LUCK / len(gains) ** 0.5)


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
    """None if most beats have no partner at this lag."""
    matched_s = first_s[_nearest(first_s, second_s - lag_s)]
    strays_s = second_s - matched_s - lag_s
    # Only where both channels have good beats can they be expected to fit.
    fits, covered = np.abs(strays_s) <= stray_s, np.abs(strays_s) <= interval_s / 2
    if not fits.any() or 2 * fits.sum() < min(len(first_s), covered.sum()):
        return None
    both = fits[1:] & fits[:-1]
    intervals_s, repeats_s = np.diff(matched_s)[both], np.diff(second_s)[both]
    if not len(intervals_s):  # a clip with a single pair: only the rates can be compared
        intervals_s, repeats_s = np.array([interval_s]), np.median(np.diff(second_s), keepdims=True)
    errors_s, count = np.abs(intervals_s - repeats_s), len(intervals_s)
    mismatch_s = float(errors_s.mean()) + _TIMING_NOISE_S
    limit_s = _MISMATCH_LIMITS_S[1]
    if count >= _INTERVALS_TO_COMPARE:
        doubt_s = 2 * float(errors_s.std()) / count**0.5
        if not _holds(strays_s[covered]):
            chance_s = np.abs(np.sort(intervals_s) - repeats_s).mean()  # the same intervals, out of order
            limit_s = min(max(_SHARE_OF_CHANCE * chance_s, _MISMATCH_LIMITS_S[0]), limit_s)
    elif min(len(first_s), len(second_s)) <= 3 * _INTERVALS_TO_COMPARE:
        doubt_s = _DOUBT_OF_ONE_S / count
    else:
        return None
    # Two steady hearts of nearly one rate match interval by interval, but one keeps gaining on the other.
    # The mean alone is swayed by a stretch out of step, and the median alone by bigeminy.
    most_gain_s, gains_s = _MOST_GAIN_S + _MOST_SHIFT_S / count + mismatch_s / 4, intervals_s - repeats_s
    in_step = mismatch_s <= limit_s and min(abs(float(gains_s.mean())), abs(median(gains_s))) <= most_gain_s
    # In bigeminy a wrong lag fits every other beat perfectly, so the beats left over count against it.
    cost_s = mismatch_s + stray_s * float(1 - fits.sum() / covered.sum())
    limit_s = min(limit_s, max(_MISMATCH_LIMITS_S[0], 1.5 * mismatch_s))
    return _Trial(lag_s, np.where(covered, strays_s, np.nan), count, cost_s, doubt_s, limit_s, in_step)


def _holds(strays_s: FloatArray) -> bool:
    """A delay that jitters or swings comes back. The time between two hearts' beats wanders off."""
    apart = min(_BEATS_TO_WANDER, len(strays_s) // 2)
    wandered_s = np.abs(strays_s[apart:] - strays_s[:-apart]).clip(max=_MOST_STRAY_S)
    return bool(wandered_s.mean() <= _MOST_WANDER_S)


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
