"""Brief bursts that mark each beat: QRS complexes, heart sounds and the waves of a ballistocardiogram."""

import numpy as np

from estimation.signals.beats import LONGEST_BEAT_S, Beats
from estimation.signals.faults import Faults
from estimation.signals.picking import running_median
from estimation.signals.quality import judge
from estimation.signals.segments import IntArray, Segments, following, previous, ratio, refine_peaks, value_at
from studies.formats.waveforms.waveform import FloatArray

_OTHER_WAY = 2.5
_FLOOR_POINTS = 32
_FLOORS_AROUND = 3


def place_peaks(
    wave: FloatArray, found: IntArray, half_width: float, earlier_counts: float = 1
) -> tuple[FloatArray, bool]:
    """The main deflection near each burst, and whether those point down.

    One polarity serves the whole channel: choosing beat by beat would jump between R and S. Only a beat that
    plainly points the other way, as an ectopic one may, is placed there. Of an upward and a downward deflection,
    the height of the earlier one is multiplied by `earlier_counts`.
    """
    if not len(found):
        return np.empty(0), False
    bursts = Segments(found - half_width, found + half_width, len(wave))
    negated = -wave
    tops, bottoms = bursts.argmax(wave), bursts.argmax(negated)
    level = (wave[bursts.starts] + wave[bursts.ends]) / 2
    up, down = wave[tops] - level, level - wave[bottoms]
    favour = earlier_counts if np.median(tops - bottoms) < 0 else 1 / earlier_counts
    inverted = bool(np.median(down) > favour * np.median(up))
    downward = favour * up <= _OTHER_WAY * down if inverted else down > _OTHER_WAY * favour * up
    places = np.where(downward, refine_peaks(negated, bottoms), refine_peaks(wave, tops))
    return np.unique(places[(places >= 1) & (places <= len(wave) - 2)]), inverted  # the others peak outside


def prominence(strength: FloatArray, places: FloatArray, rate_hz: float) -> FloatArray:
    """How many times each burst exceeds the quiet part of the second around it: the lower quartile."""
    first = (places - rate_hz / 2).clip(0, max(0, len(strength) - rate_hz))
    around = value_at(strength, first[:, None] + np.linspace(0, rate_hz, _FLOOR_POINTS))
    floor = running_median(np.sort(around, axis=1)[:, _FLOOR_POINTS // 4], _FLOORS_AROUND)
    heights = value_at(strength, places)
    return ratio(heights, np.maximum(floor, 1e-3 * heights))


def as_beats(
    point: str,
    time_s: FloatArray,
    half_width_s: float,
    faults: Faults,
    *,
    clean: FloatArray,
    alike: FloatArray,
    inverted: bool = False,
) -> Beats:
    """A fault spoils a beat only by touching its burst; the beat accounts for the time halfway to its neighbours."""
    quality, verdicts = judge(time_s, (time_s - half_width_s, time_s + half_width_s), faults, clean=clean, alike=alike)
    start_s = np.fmax((previous(time_s) + time_s) / 2, time_s - LONGEST_BEAT_S / 2)
    end_s = np.fmin((following(time_s) + time_s) / 2, time_s + LONGEST_BEAT_S / 2)
    return Beats(faults, time_s, start_s, end_s, quality, verdicts, {point: time_s}, inverted=inverted)
