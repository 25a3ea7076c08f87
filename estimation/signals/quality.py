"""Which stretches of a channel, and which beats, can be trusted."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from estimation.signals.segments import BoolArray, IntArray, Segments
from studies.formats.waveform import FloatArray

SHORTEST_BEAT_S, LONGEST_BEAT_S = 0.25, 2.0
_FLAT_S = 1.0
_CLIPPED_S = 0.1
_NEIGHBOURS = 7
_TEMPLATE_POINTS = 64
_BEATS_FOR_TEMPLATE = 60


@dataclass(frozen=True, slots=True)
class Faults:
    """One flag for each sample."""

    gap: BoolArray
    flat: BoolArray
    clipped: BoolArray

    @property
    def dead(self) -> BoolArray:
        return self.gap | self.flat

    def touch(self, beats: Segments) -> BoolArray:
        return beats.mean((self.dead | self.clipped)[beats.indices]) > 0

    def explain(self, start: int, end: int) -> str:
        """The likeliest reason why a stretch gave no good beats."""
        for flags, least_share, words in (
            (self.gap, 0.2, "samples are missing"),
            (self.flat, 0.5, "the signal is flat"),
            (self.clipped, 0.1, "the signal is clipped"),
        ):
            if flags[start:end].sum() > least_share * (end - start):
                return words
        return "no regular beats stand out from the noise"


def find_faults(samples: FloatArray, rate_hz: float) -> Faults:
    gap = np.isnan(samples)
    run_starts = np.flatnonzero(np.concatenate([[True], samples[1:] != samples[:-1]]))
    run_lengths = np.diff(run_starts, append=len(samples))
    held_s = np.repeat(run_lengths - 1, run_lengths) / rate_hz
    at_top = samples == samples.max(initial=-np.inf, where=~gap)
    return Faults(gap=gap, flat=held_s >= _FLAT_S, clipped=at_top & (held_s >= _CLIPPED_S))


def likeness(samples: FloatArray, centres: IntArray, before: float, after: float) -> FloatArray:
    """Each beat's correlation with the median of the beats around it."""
    places = centres[:, None] + np.linspace(-before, after, _TEMPLATE_POINTS)
    inside = (places >= 0) & (places <= len(samples) - 1)
    shapes = np.interp(places, np.arange(len(samples)), samples)
    if len(shapes) < _NEIGHBOURS:  # among so few, the median is mostly the beat itself: take its best match
        pairwise = _correlation(shapes[:, None], shapes[None], inside[:, None] & inside[None])
        return np.max(pairwise, axis=1, where=~np.eye(len(shapes), dtype=bool), initial=-1)
    blocks = np.array_split(_standardised(shapes, inside), max(1, len(shapes) // _BEATS_FOR_TEMPLATE))
    templates = np.vstack([np.broadcast_to(np.median(block, axis=0), block.shape) for block in blocks])
    return _correlation(shapes, templates, inside)


def _correlation(first: FloatArray, second: FloatArray, inside: BoolArray) -> FloatArray:
    return np.sum(_standardised(first, inside) * _standardised(second, inside), axis=-1)


def _standardised(shapes: FloatArray, inside: BoolArray) -> FloatArray:
    mean = np.sum(shapes * inside, axis=-1, keepdims=True) / np.maximum(inside.sum(axis=-1, keepdims=True), 1)
    centred = (shapes - mean) * inside
    return centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), np.finfo(float).tiny)


def among_good_beats(passed: BoolArray) -> BoolArray:
    """Noise passes any test now and then, so a beat counts only if half of those around it pass too."""
    return passed & (ndimage.uniform_filter1d(passed.astype(float), _NEIGHBOURS, mode="reflect") >= 0.5)


def is_beat_length(intervals_s: FloatArray) -> BoolArray:
    return (intervals_s >= SHORTEST_BEAT_S) & (intervals_s <= LONGEST_BEAT_S)
