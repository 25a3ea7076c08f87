"""Searches in every beat's stretch of samples at once."""

import numpy as np
from numpy.typing import NDArray

from studies.formats.waveform import FloatArray

IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


class Segments:
    """The samples from each start to each end, both included; never empty."""

    def __init__(self, starts: IntArray, ends: IntArray, length: int) -> None:
        self.starts = np.clip(starts, 0, length - 1)
        self.ends = np.clip(ends, self.starts, length - 1)
        self.sizes = self.ends - self.starts + 1
        self._offsets = np.cumsum(self.sizes) - self.sizes
        self.indices = np.arange(self.sizes.sum()) + self.each(self.starts - self._offsets)

    def each(self, values: np.ndarray) -> np.ndarray:
        """One value for each segment, repeated for each of its samples."""
        return np.repeat(values, self.sizes)

    def mean(self, gathered: np.ndarray) -> FloatArray:
        return np.add.reduceat(gathered.astype(float), self._offsets) / self.sizes

    def maximum(self, samples: FloatArray) -> FloatArray:
        return np.maximum.reduceat(samples[self.indices], self._offsets)

    def argmax(self, samples: FloatArray) -> IntArray:
        return self.last(samples[self.indices] == self.each(self.maximum(samples)))

    def last(self, gathered: BoolArray) -> IntArray:
        """The last sample where `gathered` holds, or -1."""
        return np.maximum.reduceat(np.where(gathered, self.indices, -1), self._offsets)


def refine_peaks(samples: FloatArray, peaks: IntArray) -> FloatArray:
    """The top of the parabola through each peak and its neighbours, in samples."""
    inner = np.clip(peaks, 1, len(samples) - 2)
    before, at, after = samples[inner - 1], samples[inner], samples[inner + 1]
    curvature = before - 2 * at + after
    shift = np.divide(before - after, 2 * curvature, out=np.zeros(len(peaks)), where=curvature < 0)
    return peaks + np.clip(shift, -0.5, 0.5)
