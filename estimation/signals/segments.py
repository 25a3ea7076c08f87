"""Searches in every beat's stretch of samples at once. A place is a position in samples, NaN if there is none."""

import numpy as np
from numpy.typing import NDArray

from studies.formats.waveforms.waveform import FloatArray

IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


class Segments:
    """The samples from each start to each end, both included; never empty."""

    def __init__(self, starts: np.ndarray, ends: np.ndarray, length: int) -> None:
        self.known = ends >= starts  # false where either is NaN
        self.starts = np.where(self.known, np.rint(starts), 0).astype(np.int64).clip(0, length - 1)
        self.ends = np.where(self.known, np.rint(ends), 0).astype(np.int64).clip(self.starts, length - 1)
        self.sizes = self.ends - self.starts + 1
        self._offsets = np.cumsum(self.sizes) - self.sizes
        self.indices = np.arange(self.sizes.sum()) + self.each(self.starts - self._offsets)

    def each(self, values: np.ndarray) -> np.ndarray:
        """One value for each segment, repeated for each of its samples."""
        return np.repeat(values, self.sizes)

    def total(self, gathered: np.ndarray) -> FloatArray:
        return np.where(self.known, np.add.reduceat(gathered, self._offsets, dtype=float), np.nan)

    def mean(self, gathered: np.ndarray) -> FloatArray:
        return self.total(gathered) / self.sizes

    def maximum(self, samples: FloatArray) -> FloatArray:
        return np.where(self.known, np.maximum.reduceat(samples[self.indices], self._offsets), np.nan)

    def argmax(self, samples: FloatArray) -> IntArray:
        gathered = samples[self.indices]
        highest = gathered == self.each(np.maximum.reduceat(gathered, self._offsets))
        return np.maximum.reduceat(self.indices * highest, self._offsets)


class Landmarks:
    """Places of one kind, in order, such as every local maximum of a wave."""

    def __init__(self, places: FloatArray, heights: FloatArray | None = None) -> None:
        self.places = places
        # The last entry stands for "none", whether it is reached as -1 or from the other side.
        self._places = np.append(places, np.nan)
        self._heights = np.append(np.zeros(len(places)) if heights is None else heights, -np.inf)

    def first(self, after: FloatArray, before: FloatArray) -> FloatArray:
        return _within(self._places[np.searchsorted(self.places, after, "right")], after, before)

    def last(self, after: FloatArray, before: FloatArray) -> FloatArray:
        return _within(self._places[np.searchsorted(self.places, before) - 1], after, before)

    def highest(self, after: FloatArray, before: FloatArray) -> FloatArray:
        first, last = np.searchsorted(self.places, after, "right"), np.searchsorted(self.places, before) - 1
        among = Segments(first, np.where(after < before, last, -1), len(self._places))
        return np.where(among.known, self._places[among.argmax(self._heights)], np.nan)


def _within(places: FloatArray, after: FloatArray, before: FloatArray) -> FloatArray:
    return np.where((places > after) & (places < before), places, np.nan)


def maxima(samples: FloatArray) -> Landmarks:
    rising = samples[1:] > samples[:-1]
    peaks = np.flatnonzero(rising[:-1] & ~rising[1:]) + 1
    return Landmarks(refine_peaks(samples, peaks), samples[peaks])


def refine_peaks(samples: FloatArray, peaks: IntArray) -> FloatArray:
    """The top of the parabola through each peak and its neighbours, in samples."""
    inner = peaks.clip(1, len(samples) - 2)
    before, at, after = samples[inner - 1], samples[inner], samples[inner + 1]
    curvature = before - 2 * at + after
    shift = np.divide(before - after, 2 * curvature, out=np.zeros(len(peaks)), where=curvature < 0)
    return peaks + shift.clip(-0.5, 0.5)


def value_at(samples: FloatArray, places: FloatArray) -> FloatArray:
    """Read between samples along a straight line. A place beyond an end reads that end."""
    inside = places.clip(0, len(samples) - 1)
    left = np.fmin(inside, len(samples) - 2).astype(np.int64)
    before = samples[left]
    return before + (samples[left + 1] - before) * (inside - left)


def previous(values: FloatArray) -> FloatArray:
    return np.concatenate([[np.nan], values])[:-1]


def following(values: FloatArray) -> FloatArray:
    return np.concatenate([values, [np.nan]])[1:]


def median(values: np.ndarray) -> float:
    """Of one or more values, none NaN. For a value a beat, sorting is several times quicker than `np.median`."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def ratio(above: FloatArray, below: FloatArray) -> FloatArray:
    """NaN unless the divisor is positive."""
    return above / np.where(below > 0, below, np.nan)
