"""Bland-Altman 95 % limits of agreement, with 95 % intervals for the limits."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from studies.validation.statistics.uncertainty import Interval

_Z = 1.96


@dataclass(frozen=True, slots=True)
class Limits:
    bias: float
    sd: float
    lower_interval: Interval
    upper_interval: Interval

    @property
    def lower(self) -> float:
        return self.bias - _Z * self.sd

    @property
    def upper(self) -> float:
        return self.bias + _Z * self.sd


class BySubject:
    """One-way analysis of variance, with the subject as the factor."""

    def __init__(self, values: ArrayLike, subjects: ArrayLike) -> None:
        self.values = np.asarray(values, dtype=float)
        _, self._index, self.counts = np.unique(np.asarray(subjects), return_inverse=True, return_counts=True)
        self.means = np.bincount(self._index, self.values) / self.counts
        self.n, self.k = len(self.values), len(self.counts)

    def each(self, of_subjects: np.ndarray) -> np.ndarray:
        """A subject's figure, for each of their values."""
        return of_subjects[self._index]

    @property
    def within_variance(self) -> float:
        if self.n == self.k:
            return 0.0
        return float(np.sum((self.values - self.each(self.means)) ** 2) / (self.n - self.k))

    @property
    def between_mean_square(self) -> float:
        return float(np.sum(self.counts * (self.means - self.values.mean()) ** 2) / (self.k - 1))

    @property
    def pairs_each(self) -> float:
        """The count for each subject, or the one that stands for unequal counts."""
        return (self.n**2 - float(np.sum(self.counts**2))) / ((self.k - 1) * self.n)

    @property
    def between_variance(self) -> float:
        """Chance can make this estimate negative."""
        return (self.between_mean_square - self.within_variance) / self.pairs_each

    @property
    def within_part(self) -> tuple[float, int]:
        """The variance that averaging within subjects hides, and its degrees of freedom."""
        return (1 - float(np.mean(1 / self.counts))) * self.within_variance, self.n - self.k


def limits_of_agreement(errors_mmhg: ArrayLike, subjects: ArrayLike) -> Limits | None:
    """Limits for repeated pairs whose true value varies (Bland and Altman 2007); None below two subjects.

    The intervals are Zou's (2013), or Student's t intervals when each subject has one pair.
    """
    errors = BySubject(errors_mmhg, subjects)
    if errors.k < 2:
        return None
    if errors.n == errors.k:
        return _one_pair_each(errors.values)
    mover = mover_limits(errors.means, [errors.within_part])
    bias, sd = float(errors.values.mean()), sqrt(max(errors.between_variance + errors.within_variance, 0.0))
    # Zou weights subjects alike and the limits weight pairs alike, so very unequal counts can set them apart.
    return Limits(
        bias, sd, _reaching(mover.lower_interval, bias - _Z * sd), _reaching(mover.upper_interval, bias + _Z * sd)
    )


def _reaching(interval: Interval, limit: float) -> Interval:
    return min(interval[0], limit), max(interval[1], limit)


def _one_pair_each(errors: np.ndarray) -> Limits:
    n, bias, sd = len(errors), float(errors.mean()), float(errors.std(ddof=1))
    margin = float(special.stdtrit(n - 1, 0.975)) * sd * sqrt(1 / n + _Z**2 / (2 * (n - 1)))
    lower, upper = bias - _Z * sd, bias + _Z * sd
    return Limits(bias, sd, (lower - margin, lower + margin), (upper - margin, upper + margin))


def mover_limits(subject_means: np.ndarray, within_parts: list[tuple[float, int]]) -> Limits:
    """Zou (2013), from each subject's mean error and the `within_part` of whatever was averaged."""
    k, bias, between = len(subject_means), float(subject_means.mean()), float(subject_means.var(ddof=1))
    parts = [(part, df) for part, df in [(between, k - 1), *within_parts] if df > 0]
    variance = sum(part for part, _ in parts)
    # chdtri takes the upper tail.
    low = variance - sqrt(sum((part * (1 - df / special.chdtri(df, 0.025))) ** 2 for part, df in parts))
    high = variance + sqrt(sum((part * (df / special.chdtri(df, 0.975) - 1)) ** 2 for part, df in parts))
    sd = sqrt(variance)
    outer = _Z * sqrt(between / k + (sqrt(high) - sd) ** 2)
    inner = _Z * sqrt(between / k + (sd - sqrt(max(low, 0.0))) ** 2)
    lower, upper = bias - _Z * sd, bias + _Z * sd
    return Limits(bias, sd, (lower - outer, lower + inner), (upper - inner, upper + outer))
