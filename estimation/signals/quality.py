"""A score for each beat, from 0 to 1. Every test gives one half at its limit, and a beat has its lowest score."""

import numpy as np
from scipy import ndimage

from estimation.signals.beats import Verdict, is_beat_length
from estimation.signals.faults import Faults
from estimation.signals.segments import IntArray, following, previous, value_at
from studies.formats.waveforms.waveform import FloatArray

PASS_MARK = 0.5
FEW_BEATS = 7
_COMPARED_EACH_SIDE = 4
_SHAPE_POINTS = 48


def score(values: FloatArray, *, limit: float, best: float) -> FloatArray:
    """1 at `best`, one half at `limit`, 0 as far again beyond it or where there is no value."""
    return np.fmin(np.fmax(1 - (1 - PASS_MARK) * (values - best) / (limit - best), 0), 1)


def likeness(
    wave: FloatArray, centres: FloatArray, before: FloatArray | float, after: FloatArray | float
) -> FloatArray:
    """Each beat's correlation with the second most similar of its neighbours; among a few, with the most similar.

    One template would not do: in bigeminy there are two shapes, and both are real.
    """
    count = len(centres)
    if count < 2:
        return np.zeros(count)
    shares = np.linspace(0, 1, _SHAPE_POINTS)
    places = np.reshape(centres - before, (-1, 1)) + np.reshape(np.add(before, after), (-1, 1)) * shares
    inside = ((places >= 0) & (places <= len(wave) - 1)).astype(float)
    shapes = value_at(wave, places) * inside
    powers = np.stack([inside, shapes, shapes * shapes], axis=1)
    matches = np.full((2 * _COMPARED_EACH_SIDE, count), -1.0)
    for step in range(1, min(_COMPARED_EACH_SIDE, count - 1) + 1):
        alike = _alike(powers[step:] @ powers[:-step].mT)
        matches[2 * step - 2, step:] = matches[2 * step - 1, :-step] = alike
    return np.sort(matches, axis=0)[-1 if count < FEW_BEATS else -2]


def _alike(sums: FloatArray) -> FloatArray:
    """`sums[:, i, j]` adds up one beat to the power i times the other to the power j, where both have samples."""
    sizes, first, second = np.maximum(sums[:, 0, 0], 1), sums[:, 1, 0], sums[:, 0, 1]
    variances = (sums[:, 2, 0] - first * first / sizes) * (sums[:, 0, 2] - second * second / sizes)
    correlation = (sums[:, 1, 1] - first * second / sizes) / np.sqrt(np.maximum(variances, np.finfo(float).tiny))
    # A beat cut off by an end of the recording offers less to compare, so it must agree more closely.
    return 1 - (1 - correlation) * _SHAPE_POINTS / sizes


def judge(
    time_s: FloatArray, span_s: tuple[FloatArray, FloatArray], faults: Faults, *, clean: FloatArray, alike: FloatArray
) -> tuple[FloatArray, IntArray]:
    """The quality and verdict of each beat, from its scores for noise and for likeness and the faults in its span."""
    touched = [each.overlap_s(*span_s) > 0 for each in (faults.gap, faults.flat, faults.clipped)]
    sound = ~np.any(touched, axis=0)
    in_rhythm = is_beat_length(time_s - previous(time_s)) | is_beat_length(following(time_s) - time_s)
    own = np.minimum(clean, alike) * (sound & in_rhythm)
    # Noise passes any test now and then, so a beat counts only if half of those around it pass too.
    passed = (own[sound] >= PASS_MARK).astype(float)
    company = np.zeros(len(own))
    if len(passed) >= FEW_BEATS:
        company[sound] = ndimage.uniform_filter1d(passed, FEW_BEATS, mode="reflect")
    elif len(passed):
        company[sound] = passed.mean()
    noisy = (clean < PASS_MARK) | (company < PASS_MARK) | ~in_rhythm
    verdicts = np.select(
        [*touched, noisy, alike < PASS_MARK], [Verdict.GAP, Verdict.FLAT, Verdict.CLIPPED, Verdict.NOISE, Verdict.ODD]
    )
    return np.where(company < PASS_MARK, own * company, own), verdicts
