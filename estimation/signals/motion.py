"""Rhythmic movement, such as a runner's steps, draws waves as regular as pulses. These rules tell them apart."""

import numpy as np
from scipy import ndimage

from estimation.signals.accelerometer import find_movement
from estimation.signals.beat_runs import BeatRuns, beat_runs
from estimation.signals.beats import Beats, Verdict
from estimation.signals.fiducials import PulseWaves
from estimation.signals.rhythms import Rhythms, find_rhythms
from estimation.signals.segments import BoolArray
from studies.formats.waveforms.waveform import Channel

_LEAST_BEATS = 4
_SAME_RATE = 0.04  # of the ECG and the pulse

_MOST_REMAINDER, _MOST_REMAINDER_IF_MEASURED = 0.05, 0.15
_LEAST_SKEW, _LEAST_SKEW_IF_FAST, _FAST_S = 0.6, 1.1, 60 / 110  # of waves that leave more

_MOST_RIVAL, _MOST_RIVAL_IF_SYMMETRIC, _LEAST_RIVAL_SHARE = 0.01, 0.002, 0.1
_SYMMETRIC_SKEW = 0.3
_STEPS_UNEVENNESS, _ARRHYTHMIA = 0.02, 0.12
_SLOWEST_STEP_S, _STEEPER_THAN_A_SWING = 60 / 85, 0.8
_LEAST_OVERTONES = 0.03
_BEATS_AROUND, _MOST_LOST_SHARE = 51, 0.35


def without_movement(beats: Beats, waves: PulseWaves, ecg: Beats | None, accelerometer: list[Channel]) -> Beats:
    """An ECG at the same rate, or an accelerometer at rest, vouches for the pulses. Otherwise they must show
    themselves to be pulses.
    """
    if len(beats.time_s) <= _LEAST_BEATS or not beats.good.any():
        return beats
    runs = beat_runs(beats.time_s)
    agrees = _agrees(runs, ecg)
    if agrees.all():
        return beats
    measured, moves, follows = find_movement(runs, waves, accelerometer)
    rhythms = find_rhythms(runs, waves)
    alone = _has_rival(rhythms) | (rhythms.overtones < _LEAST_OVERTONES) | _is_mixed(rhythms, _MOST_REMAINDER)
    doubtful = np.where(measured, _is_mixed(rhythms, _MOST_REMAINDER_IF_MEASURED), alone)
    vouched = (agrees | (measured & ~moves))[runs.of_beat]
    lost = beats.good & ~vouched & (follows | doubtful)[runs.of_beat]
    # Movement lasts, and a few of its beats pass any test by chance.
    amid = ndimage.uniform_filter1d(1.0 * lost[beats.good], _BEATS_AROUND) > _MOST_LOST_SHARE
    lost[beats.good] |= amid & ~vouched[beats.good]
    return beats.rejecting(lost, np.where(follows, Verdict.MOVEMENT, Verdict.SWAY)[runs.of_beat])


def _agrees(runs: BeatRuns, ecg: Beats | None) -> BoolArray:
    """The ECG is mostly good, and beats at the pulses' usual rate or counts as many beats."""
    if ecg is None or len(ecg.time_s) < 2:
        return np.zeros(len(runs.edges_s), dtype=bool)
    edges_s = runs.edges_s.clip(ecg.time_s[0], ecg.time_s[-1])
    counted = np.diff(np.interp(edges_s, ecg.time_s, np.arange(len(ecg.time_s))))
    per_pulse = counted + 1 - np.diff(edges_s) / np.diff(runs.edges_s)  # beyond the ECG's ends, nothing is known
    # The median passes over a beat that ejects no pulse, and the mean over an uneven rhythm.
    off = np.minimum(np.abs(np.median(per_pulse, axis=1) - 1), np.abs(per_pulse.mean(axis=1) - 1))
    good = np.interp(runs.edges_s, ecg.time_s, ecg.good, left=0, right=0).mean(axis=1)
    return (off <= _SAME_RATE) & (good >= 0.5)


def _is_mixed(rhythms: Rhythms, most_remainder: float) -> BoolArray:
    """In a mix of steps and pulses, each wave differs from the last, and few rise as steeply as a pulse."""
    least_skew = np.where(rhythms.interval_s < _FAST_S, _LEAST_SKEW_IF_FAST, _LEAST_SKEW)
    return (rhythms.remainder > most_remainder) & (rhythms.skew < least_skew)


def _has_rival(rhythms: Rhythms) -> BoolArray:
    """Of two rhythms either may be the heart, if the waves could be steps or an arm's swing."""
    could_be_gait = (rhythms.interval_s < _SLOWEST_STEP_S) | (rhythms.skew < _STEEPER_THAN_A_SWING)
    could_be_gait &= rhythms.unevenness < _ARRHYTHMIA
    # A working heart beats more evenly than feet fall, so it takes a stronger rival to cast doubt on such a rhythm.
    rival = rhythms.rival * np.minimum(rhythms.unevenness / _STEPS_UNEVENNESS, 1)
    # Most sway is symmetric and few pulses are, so there even a faint one does.
    is_strong = np.where(rhythms.skew < _SYMMETRIC_SKEW, rhythms.rival > _MOST_RIVAL_IF_SYMMETRIC, rival > _MOST_RIVAL)
    return could_be_gait & is_strong & (rhythms.rival_share > _LEAST_RIVAL_SHARE)
