"""Intervals that count subjects, not pairs, since a subject's errors go together."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy import special

LEAST_SUBJECTS = 10  # an interval from fewer is far too sure of itself

Interval = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Estimated:
    value: float
    standard_error: float
    subjects: int
    degrees_of_freedom: float

    def quantile(self, share: float) -> float:
        return self.value + float(special.stdtrit(self.degrees_of_freedom, share)) * self.standard_error

    @property
    def interval(self) -> Interval | None:
        """95 %."""
        if self.subjects < LEAST_SUBJECTS or not np.isfinite(self.standard_error):
            return None
        return self.quantile(0.025), self.quantile(0.975)


def jackknife(
    formula: Callable[..., np.ndarray], subject: np.ndarray, *terms: np.ndarray, weights: np.ndarray | None = None
) -> Estimated:
    """A formula of the count and of each term's sum, leaving out one subject at a time.

    Where a few subjects have most of the pairs, the degrees of freedom are those of as many equal subjects.
    """
    sizes = np.bincount(subject, weights)
    present = sizes > 0
    sums = [sizes[present]]
    sums += [np.bincount(subject, each if weights is None else each * weights)[present] for each in terms]
    subjects = len(sums[0])
    with np.errstate(divide="ignore", invalid="ignore"):
        value = float(formula(*(each.sum() for each in sums)))
        without_one = formula(*(each.sum() - each for each in sums))
        variance = float(np.sum((without_one - without_one.mean()) ** 2)) * (subjects - 1) / subjects
    equal_subjects = float(sums[0].sum() ** 2 / np.sum(sums[0] ** 2))
    return Estimated(value, sqrt(variance), subjects, max(equal_subjects - 1, 1))


def clustered_mean(values: np.ndarray, subject: np.ndarray, weights: np.ndarray | None = None) -> Estimated:
    return jackknife(lambda count, total: total / count, subject, values, weights=weights)


def clustered_slope(x: np.ndarray, y: np.ndarray, subject: np.ndarray) -> Estimated | None:
    """By least squares, with an intercept."""
    if len(x) < 3 or float(np.sum((x - x.mean()) ** 2)) < 1e-6:
        return None
    x, y = x - x.mean(), y - y.mean()
    return jackknife(lambda n, x, y, xx, xy: (xy - x * y / n) / (xx - x * x / n), subject, x, y, x * x, x * y)


def clustered_share(hits: np.ndarray, subject: np.ndarray) -> Interval | None:
    """Wilson's interval, for as many independent pairs as these are worth."""
    share = clustered_mean(hits.astype(float), subject)
    if not share.interval:
        return None
    p, t = share.value, float(special.stdtrit(share.degrees_of_freedom, 0.975))
    worth = min(len(hits), p * (1 - p) / share.standard_error**2) if share.standard_error > 1e-12 else share.subjects
    middle, reach = p + t**2 / (2 * worth), t * sqrt(p * (1 - p) / worth + t**2 / (4 * worth**2))
    return max((middle - reach) / (1 + t**2 / worth), 0.0), min((middle + reach) / (1 + t**2 / worth), 1.0)


def mean_and_sd(values: np.ndarray, weights: np.ndarray | None = None) -> tuple[float, float | None]:
    """With equal weights, the SD divides by n - 1."""
    mean, n = float(np.average(values, weights=weights)), len(values)
    return mean, sqrt(float(np.average((values - mean) ** 2, weights=weights)) * n / (n - 1)) if n > 1 else None
