"""Whether the sensor moved, and whether the waves follow that.

Runs of beats are resampled to equal lengths, so that whatever keeps time with the beats makes a sharp line in the
spectrum, however the rate changes.
"""

import numpy as np
from scipy import fft, ndimage

from estimation.signals.beat_runs import BeatRuns
from estimation.signals.fiducials import PulseWaves
from estimation.signals.segments import BoolArray, ratio, value_at
from studies.formats.waveforms.waveform import LEAST_RATE_HZ, Channel, FloatArray

_LEAST_PRESENT = 0.75  # of an axis's samples
_LEAST_MOVEMENT = 0.02  # RMS, in g; the heartbeat itself shakes a resting wrist by less
_HARMONICS = (0.3, 3.3)  # of the beats' rate; below them lie breathing and changes of posture
_LEAST_LINE, _LINE_OVER_FLOOR = 0.1, 10  # in power: of an axis's strongest line, and over its median
_ON_LINE = 0.8  # of its top
_MOST_SHARED = 0.3  # of the waves' power


def find_movement(runs: BeatRuns, waves: PulseWaves, accelerometer: list[Channel]) -> tuple[BoolArray, ...]:
    """Where it was measured, where the sensor moved, and where the waves lie on the spectral lines of that."""
    axes = [_read_axis(runs, each) for each in accelerometer if each.rate_hz >= LEAST_RATE_HZ]
    if not axes:
        return tuple(np.zeros((3, len(runs.edges_s)), dtype=bool))
    powers = np.nan_to_num([_power(runs, axis) for axis in axes])
    # Units are seldom stated, but the mean is gravity. Where that has been removed, the unit is taken to be g.
    gravity = np.sqrt(np.nansum(np.mean(axes, axis=2) ** 2, axis=0)).clip(min=1)
    moves = np.sqrt(powers.sum(axis=(0, 2))) > _LEAST_MOVEMENT * gravity
    measured = (np.ptp(axes, axis=2) > 0).any(axis=0)

    tops = ndimage.maximum_filter1d(powers, 5, axis=2)
    least = np.maximum(_LEAST_LINE * powers.max(axis=2), _LINE_OVER_FLOOR * np.median(powers, axis=2))
    lines = np.where(tops > least[..., None], ratio(powers, tops), 0).max(axis=0)
    power = _power(runs, value_at(waves.slope, runs.times_s * waves.rate_hz))
    # Heel strikes can put most of their power in overtones that the accelerometer hardly shows.
    at_own_rate = lines[:, runs.beats - _bins(runs).start] > _ON_LINE
    shared = np.vecdot(lines, power) > _MOST_SHARED * power.sum(axis=1)
    return measured, moves, moves & (at_own_rate | shared)


def _read_axis(runs: BeatRuns, axis: Channel) -> FloatArray:
    """NaN for a run in which much of it is missing."""
    known = np.isfinite(axis.samples)
    if known.sum() < 2:
        return np.full(runs.times_s.shape, np.nan)
    known_s = np.flatnonzero(known) / axis.rate_hz
    present = np.diff(np.searchsorted(known_s, runs.edges_s[:, [0, -1]])) / axis.rate_hz
    enough = present >= _LEAST_PRESENT * np.ptp(runs.edges_s, axis=1, keepdims=True)
    return np.where(enough, np.interp(runs.times_s, known_s, axis.samples[known]), np.nan)


def _power(runs: BeatRuns, rows: FloatArray) -> FloatArray:
    """Each row's spectrum within the harmonics that matter. It adds up to the variance there."""
    taper = np.hanning(rows.shape[1] + 1)[:-1]
    bins = fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * taper)
    return 2 * np.abs(bins[:, _bins(runs)]) ** 2 / (len(taper) * (taper @ taper))


def _bins(runs: BeatRuns) -> slice:
    return slice(*(int(each * runs.beats) + 1 for each in _HARMONICS))
