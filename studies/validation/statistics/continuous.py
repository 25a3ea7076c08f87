"""ISO 81060-3's statistics for many readings from each subject."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from studies.validation.statistics.agreement import BySubject


@dataclass(frozen=True, slots=True)
class RepeatedErrors:
    """A figure that the data cannot give is None."""

    subjects: int
    pairs: int
    mean_error: float | None = None
    corrected_sd: float | None = None
    icc: float | None = None
    independent: float | None = None


@dataclass(frozen=True, slots=True)
class ChangeErrors:
    counts: list[int]  # for each subject
    p50: float | None  # percent: the mean of the subjects' own percentiles
    p85: float | None


def repeated_errors(errors_mmhg: np.ndarray, subject: np.ndarray) -> RepeatedErrors:
    """A negative variance between subjects counts as zero, and unequal counts of pairs as their weighted mean."""
    errors = BySubject(errors_mmhg, subject)
    mean = float(errors.values.mean()) if errors.n else None
    if errors.k < 2:
        return RepeatedErrors(errors.k, errors.n, mean)
    between = max(errors.between_variance, 0.0)
    total = between + errors.within_variance
    if errors.n == errors.k:
        return RepeatedErrors(errors.k, errors.n, mean, sqrt(total), independent=errors.k)
    if total < 1e-12:
        return RepeatedErrors(errors.k, errors.n, mean, 0.0)
    icc = between / total
    independent = errors.k * (1 + (1 - icc) * (errors.pairs_each - 1))
    return RepeatedErrors(errors.k, errors.n, mean, sqrt(total), icc, independent)


def change_error_percent(reference_change: np.ndarray, method_change: np.ndarray) -> np.ndarray:
    """From 0 to 200. A method that does not move scores 100."""
    return 100 * np.abs(method_change - reference_change) / np.maximum(np.abs(method_change), np.abs(reference_change))


def change_errors(
    references_mmhg: np.ndarray,
    estimates_mmhg: np.ndarray,
    *,
    subject: np.ndarray,
    clock: np.ndarray,
    time_s: np.ndarray,
    interval_s: float,
    least_mmhg: float,
) -> ChangeErrors:
    """Over every two readings on one `clock` within the interval, where either side moved by `least_mmhg`."""
    order = np.lexsort((time_s, clock, subject))
    counts, percentiles = [], []
    for own in np.split(order, np.flatnonzero(np.diff(subject[order])) + 1) if len(order) else ():
        errors = _own_errors(references_mmhg[own], estimates_mmhg[own], clock[own], time_s[own], interval_s, least_mmhg)
        counts.append(len(errors))
        if len(errors):
            percentiles.append(np.percentile(errors, (50, 85)))
    p50, p85 = np.mean(percentiles, axis=0).tolist() if percentiles else (None, None)
    return ChangeErrors(counts, p50, p85)


def _own_errors(
    references: np.ndarray,
    estimates: np.ndarray,
    clock: np.ndarray,
    time_s: np.ndarray,
    interval_s: float,
    least_mmhg: float,
) -> np.ndarray:
    errors = [np.empty(0)]
    for lag in range(1, len(time_s)):
        apart_s = (time_s[lag:] - time_s[:-lag]).round(3)
        near = (clock[lag:] == clock[:-lag]) & (apart_s <= interval_s)
        if not near.any():
            break
        x, y = ((each[lag:] - each[:-lag]).round(9) for each in (references, estimates))
        # Readings that share a time stamp could be any time apart: the stamp may be only a date.
        counted = near & (apart_s > 0) & (np.maximum(np.abs(x), np.abs(y)) >= least_mmhg)
        errors.append(change_error_percent(x[counted], y[counted]))
    return np.concatenate(errors)
