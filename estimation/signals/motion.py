"""Rhythmic movement, such as a runner's steps, draws waves as regular as pulses. These tests tell them apart.

Each works on stretches of beats resampled to equal lengths, so that whatever keeps time with the beats makes a sharp
line in the spectrum, however the rate changes.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from estimation.signals.beats import Beats, Verdict
from estimation.signals.fiducials import PulseWaves
from estimation.signals.quality import PASS_MARK
from estimation.signals.segments import BoolArray, IntArray, ratio, value_at
from studies.formats.waveforms.waveform import LEAST_RATE_HZ, Channel, FloatArray

_BEATS, _LEAST_BEATS, _HOP = 24, 4, 3
_POINTS_A_BEAT = 16
_SAME_RATE = 0.04  # of the ECG and the pulse

_LEAST_PRESENT = 0.75  # of an axis's samples
_LEAST_MOVEMENT = 0.02  # RMS, in g; the heartbeat itself shakes a resting wrist by less
_HARMONICS = (0.3, 3.3)  # of the beats' rate; below them lie breathing and changes of posture
_LEAST_LINE, _LINE_OVER_FLOOR = 0.1, 10  # in power: of an axis's strongest line, and over its median
_MOST_SHARED = 0.3  # of the waves' power

# The slope's skew: a pulse rises faster than it falls, and has about 0.6 to 1.8. A swing has 0.
_LEAST_SKEW, _LEAST_SKEW_IF_UNEVEN, _UNMISTAKABLE_SKEW = 0.3, 0.5, 1.1
_FAST_S = 60 / 110
_MOST_UNEVENNESS = 0.035  # the usual change from one interval to the next, as a share of it
_LEAST_LIKENESS = 0.92  # of each wave to the next


@dataclass(frozen=True, slots=True)
class _Stretches:
    edges_s: FloatArray  # a row of beats for each stretch
    of_beat: IntArray  # the stretch that is centred on each beat
    times_s: FloatArray  # a row of evenly spaced moments within those beats

    @property
    def beats(self) -> int:
        return self.edges_s.shape[1] - 1

    def read(self, samples: FloatArray, rate_hz: float) -> FloatArray:
        return value_at(samples, self.times_s * rate_hz)

    def power(self, rows: FloatArray) -> FloatArray:
        """Each row's spectrum within the harmonics that matter. It adds up to the variance there."""
        taper = np.hanning(rows.shape[1] + 1)[:-1]
        bins = fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * taper)
        low, high = (int(each * self.beats) + 1 for each in _HARMONICS)
        return 2 * np.abs(bins[:, low:high]) ** 2 / (len(taper) * (taper @ taper))


def without_movement(beats: Beats, waves: PulseWaves, ecg: Beats | None, accelerometer: list[Channel]) -> Beats:
    """An ECG at the same rate, or an accelerometer at rest, vouches for the pulses. Otherwise they must show
    themselves to be pulses.
    """
    if len(beats.time_s) <= _LEAST_BEATS or not beats.good.any():
        return beats
    stretches = _stretches(beats.time_s)
    agrees = _agrees(stretches, ecg)
    if agrees.all():
        return beats
    slopes = stretches.read(waves.slope, waves.rate_hz)
    measured, moves, follows = _movement(stretches, slopes, accelerometer)
    swings, mixed = _shapes(stretches, slopes)
    verdicts = np.select(
        [agrees | (measured & ~moves), moves & follows, mixed | (swings & ~measured)],
        [Verdict.GOOD, Verdict.MOVEMENT, Verdict.SWAY],
    )[stretches.of_beat]
    lost = beats.good & (verdicts != Verdict.GOOD)
    quality = np.where(lost, beats.quality * PASS_MARK / 2, beats.quality)
    return replace(beats, verdicts=np.where(lost, verdicts, beats.verdicts), quality=quality)


def _stretches(time_s: FloatArray) -> _Stretches:
    beats = min(_BEATS, len(time_s) - 1)
    last = len(time_s) - 1 - beats
    firsts = np.append(np.arange(0, last, _HOP), last)
    of_beat = np.searchsorted(firsts, (np.arange(len(time_s)) - beats // 2).clip(0, last))
    phases = firsts[:, None] + np.arange(beats * _POINTS_A_BEAT) / _POINTS_A_BEAT
    return _Stretches(time_s[firsts[:, None] + np.arange(beats + 1)], of_beat, value_at(time_s, phases))


def _agrees(stretches: _Stretches, ecg: Beats | None) -> BoolArray:
    """The ECG is mostly good, and beats at the pulses' usual rate or counts as many beats."""
    if ecg is None or len(ecg.time_s) < 2:
        return np.zeros(len(stretches.edges_s), dtype=bool)
    edges_s = stretches.edges_s.clip(ecg.time_s[0], ecg.time_s[-1])
    counted = np.diff(np.interp(edges_s, ecg.time_s, np.arange(len(ecg.time_s))))
    per_pulse = counted + 1 - np.diff(edges_s) / np.diff(stretches.edges_s)  # beyond the ECG's ends, nothing is known
    # The median passes over a beat that ejects no pulse, and the mean over an uneven rhythm.
    off = np.minimum(np.abs(np.median(per_pulse, axis=1) - 1), np.abs(per_pulse.mean(axis=1) - 1))
    good = np.interp(stretches.edges_s, ecg.time_s, ecg.good, left=0, right=0).mean(axis=1)
    return (off <= _SAME_RATE) & (good >= 0.5)


def _movement(stretches: _Stretches, slopes: FloatArray, accelerometer: list[Channel]) -> tuple[BoolArray, ...]:
    """Where it was measured, where the sensor moved, and where much of the waves' power lies on the lines of that."""
    axes = [_read_axis(stretches, each) for each in accelerometer if each.rate_hz >= LEAST_RATE_HZ]
    if not axes:
        return tuple(np.zeros((3, len(slopes)), dtype=bool))
    powers = np.nan_to_num([stretches.power(axis) for axis in axes])
    # Units are seldom stated, but the mean is gravity. Where that has been removed, the unit is taken to be g.
    gravity = np.sqrt(np.nansum(np.mean(axes, axis=2) ** 2, axis=0)).clip(min=1)
    moves = np.sqrt(powers.sum(axis=(0, 2))) > _LEAST_MOVEMENT * gravity
    measured = (np.ptp(axes, axis=2) > 0).any(axis=0)

    tops = ndimage.maximum_filter1d(powers, 5, axis=2)
    least = np.maximum(_LEAST_LINE * powers.max(axis=2), _LINE_OVER_FLOOR * np.median(powers, axis=2))
    lines = np.where(tops > least[..., None], ratio(powers, tops), 0).max(axis=0)
    power = stretches.power(slopes)
    return measured, moves, np.vecdot(lines, power) > _MOST_SHARED * power.sum(axis=1)


def _read_axis(stretches: _Stretches, axis: Channel) -> FloatArray:
    """NaN for a stretch in which much of it is missing."""
    known = np.isfinite(axis.samples)
    if known.sum() < 2:
        return np.full(stretches.times_s.shape, np.nan)
    known_s = np.flatnonzero(known) / axis.rate_hz
    present = np.diff(np.searchsorted(known_s, stretches.edges_s[:, [0, -1]])) / axis.rate_hz
    enough = present >= _LEAST_PRESENT * np.ptp(stretches.edges_s, axis=1, keepdims=True)
    return np.where(enough, np.interp(stretches.times_s, known_s, axis.samples[known]), np.nan)


def _shapes(stretches: _Stretches, slopes: FloatArray) -> tuple[BoolArray, BoolArray]:
    """Where the waves only swing, and where they seem a mix of steps and pulses.

    In a mix, each wave differs from the last in time and shape, whereas a fast heart beats evenly.
    """
    intervals_s = np.diff(stretches.edges_s)
    interval_s = np.median(intervals_s, axis=1)
    uneven = np.median(np.abs(np.diff(intervals_s)), axis=1) > _MOST_UNEVENNESS * interval_s

    shapes = slopes.reshape(*intervals_s.shape, _POINTS_A_BEAT)
    shapes = shapes - shapes.mean(axis=2, keepdims=True)
    shapes /= np.fmax(shapes.std(axis=2, keepdims=True), np.finfo(float).tiny)
    skew = np.median(np.vecdot(shapes * shapes, shapes), axis=1) / _POINTS_A_BEAT
    unlike = np.median(np.vecdot(shapes[:, 1:], shapes[:, :-1]), axis=1) / _POINTS_A_BEAT < _LEAST_LIKENESS

    least_if_unsteady = np.where(interval_s < _FAST_S, _UNMISTAKABLE_SKEW, _LEAST_SKEW_IF_UNEVEN)
    return skew < _LEAST_SKEW, (uneven | unlike) & (skew < least_if_unsteady)
