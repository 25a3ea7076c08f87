"""What the waves themselves say of their source.

Steps can draw any shape, but the heart goes on beneath them. So the usual wave is taken away from each, and what is
left is searched for a second rhythm.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from estimation.signals.beat_runs import BEATS, POINTS_A_BEAT, BeatRuns
from estimation.signals.fiducials import PulseWaves
from estimation.signals.segments import ratio, value_at
from studies.formats.waveforms.waveform import FloatArray

_BEFORE_UPSTROKE = 0.25  # of the usual interval
_RIVAL_BAND_HZ = (0.9, 3.4)  # an active heart, or an arm's swing
_SAME_RATE_HZ = 8 / 60  # so near, either rhythm gives the rate
_MOST_STRAY = 3  # times the usual remainder, so that one odd beat makes no rhythm
_MOST_OVERTONE = 3  # in power, over its fundamental


@dataclass(frozen=True, slots=True)
class Rhythms:
    """An entry for each run. Powers are shares of that of the usual wave's slope."""

    interval_s: FloatArray
    unevenness: FloatArray  # the usual change from one interval to the next, as a share of it
    skew: FloatArray  # of the slope: a pulse that rises faster than it falls has 0.6 to 1.8
    overtones: FloatArray  # the power above the fundamental; a sine has none
    remainder: FloatArray  # the power that the usual wave leaves unexplained
    rival: FloatArray  # the power of the strongest other rhythm
    rival_share: FloatArray  # of the remainder, as it would be over a full run: noise gives about 0.07


def find_rhythms(runs: BeatRuns, waves: PulseWaves) -> Rhythms:
    intervals_s = np.diff(runs.edges_s)
    interval_s = np.median(intervals_s, axis=1)
    unevenness = np.median(np.abs(np.diff(intervals_s)), axis=1) / interval_s
    # Waves are neither stretched to their intervals nor held to one height, since breathing swings both.
    offsets_s = interval_s[:, None, None] * (np.arange(POINTS_A_BEAT) / POINTS_A_BEAT - _BEFORE_UPSTROKE)
    slopes = value_at(waves.slope, (runs.edges_s[:, :-1, None] + offsets_s) * waves.rate_hz)
    usual = np.median(slopes, axis=1, keepdims=True)
    gains = ratio(np.vecdot(slopes, usual), np.vecdot(usual, usual))
    left = ratio(slopes - gains[..., None] * usual, usual.std(axis=2, keepdims=True))
    remainder = np.median(np.vecdot(left, left), axis=1) / POINTS_A_BEAT
    most = _MOST_STRAY * np.sqrt(remainder)[:, None]
    left = _evenly_in_time(runs, left).clip(-most, most)

    harmonics = np.abs(fft.rfft(usual[:, 0])[:, 1:]) ** 2
    overtones = 1 - ratio(harmonics[:, 0], harmonics.sum(axis=1))
    centred = slopes - slopes.mean(axis=2, keepdims=True)
    skews = ratio(np.vecdot(centred * centred, centred), POINTS_A_BEAT * centred.std(axis=2) ** 3)
    rival, share = _rival(runs, left, interval_s)
    return Rhythms(interval_s, unevenness, np.median(skews, axis=1), overtones, remainder, rival, share)


def _evenly_in_time(runs: BeatRuns, by_beat: FloatArray) -> FloatArray:
    """Another rhythm keeps the clock's time, not the beats'."""
    # With the runs laid end to end, one interpolation serves them all.
    times_s = runs.times_s - runs.times_s[:, :1]
    laid_s = times_s[:, -1].max() * 2 * np.arange(len(times_s))[:, None]
    even_s = np.ptp(runs.edges_s, axis=1, keepdims=True) * np.linspace(0, 1, times_s.shape[1], endpoint=False)
    return np.interp(even_s + laid_s, (times_s + laid_s).ravel(), by_beat.ravel())


def _rival(runs: BeatRuns, left: FloatArray, interval_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    taper = np.sqrt(np.hanning(left.shape[1]))
    power = 2 * (np.abs(fft.rfft(left * taper, 2 * len(taper))) / taper.sum()) ** 2
    bins = np.arange(1, power.shape[1] // 2)
    overtone = ndimage.maximum_filter1d(power, 3)[:, 2 * bins]
    lines = power[:, bins] + np.minimum(overtone, _MOST_OVERTONE * power[:, bins])

    hz, own_hz = bins / (2 * np.ptp(runs.edges_s, axis=1, keepdims=True)), 1 / interval_s[:, None]
    possible = (hz > _RIVAL_BAND_HZ[0]) & (hz < _RIVAL_BAND_HZ[1]) & (np.abs(hz - own_hz) > _SAME_RATE_HZ)
    # The slope understates a slower rhythm, such as a heart beneath quick steps.
    weighed = lines * possible * np.maximum(own_hz / hz, 1) ** 2
    strongest = np.arange(len(lines)), weighed.argmax(axis=1)
    return weighed[strongest], ratio(lines[strongest], left.var(axis=1)) * runs.beats / BEATS
