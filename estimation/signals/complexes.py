"""Brief bursts that mark each beat: QRS complexes, heart sounds and the waves of a ballistocardiogram."""

import numpy as np

from estimation.signals.beats import LONGEST_BEAT_S, Beats, Deflections
from estimation.signals.faults import Faults
from estimation.signals.picking import running_median
from estimation.signals.quality import judge
from estimation.signals.segments import IntArray, Segments, following, median, previous, ratio, refine_peaks, value_at
from studies.formats.waveforms.waveform import FloatArray

_OTHER_WAY = 3
_LOPSIDED = 1000.0  # stands for a complex with a single deflection
_FLOOR_POINTS = 32
_FLOORS_AROUND = 3


def place_peaks(
    wave: FloatArray, found: IntArray, half_width: float, least_first: float = 1
) -> tuple[FloatArray, Deflections | None]:
    """One of the two main deflections near each burst: the first, if it has `least_first` of the second's height.

    One deflection serves the whole channel: choosing beat by beat would jump between R and S. Only a beat that
    plainly points the other way, as an ectopic one may, is placed there.
    """
    if not len(found):
        return np.empty(0), None
    bursts = Segments(found - half_width, found + half_width, len(wave))
    negated = -wave
    tops, bottoms = bursts.argmax(wave), bursts.argmax(negated)
    level = (wave[bursts.starts] + wave[bursts.ends]) / 2
    up = refine_peaks(wave, tops), wave[tops] - level
    down = refine_peaks(negated, bottoms), level - wave[bottoms]
    up_first = median(tops - bottoms) < 0
    first, second = (up, down) if up_first else (down, up)
    heights = [max(median(each[1]), np.finfo(float).tiny) for each in (first, second)]
    share = float(heights[0] / heights[1]) if heights[0] < _LOPSIDED * heights[1] else _LOPSIDED
    share = max(share, 1 / _LOPSIDED)
    deflections = Deflections(up_first, share, share >= least_first)
    taken, other, usual = (first, second, 1 / share) if deflections.first_is_taken else (second, first, share)
    places = np.where(other[1] > _OTHER_WAY * max(1, usual) * taken[1], other[0], taken[0])
    return np.unique(places[(places >= 1) & (places <= len(wave) - 2)]), deflections  # the others peak outside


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
    deflections: Deflections | None = None,
) -> Beats:
    """A fault spoils a beat only by touching its burst; the beat accounts for the time halfway to its neighbours."""
    quality, verdicts = judge(time_s, (time_s - half_width_s, time_s + half_width_s), faults, clean=clean, alike=alike)
    start_s = np.fmax((previous(time_s) + time_s) / 2, time_s - LONGEST_BEAT_S / 2)
    end_s = np.fmin((following(time_s) + time_s) / 2, time_s + LONGEST_BEAT_S / 2)
    inverted = deflections is not None and deflections.up_first != deflections.first_is_taken
    points_s = {point: time_s}
    return Beats(
        faults, time_s, start_s, end_s, quality, verdicts, points_s, inverted=inverted, deflections=deflections
    )
