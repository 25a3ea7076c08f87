"""The gain of a method's change on the true change in pressure. docs/statistics.md gives the model."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np

from studies.validation.ledger.ages import span_of
from studies.validation.ledger.columns import Columns, PressureColumns, combined
from studies.validation.ledger.rests import NONE
from studies.validation.statistics.replicates import ASSUMED_NOISE_MMHG, Replicates
from studies.validation.statistics.uncertainty import Estimated, Interval, jackknife


@dataclass(frozen=True, slots=True)
class Gain:
    subjects: int  # who have a change to show
    pairs_without_rest: int  # counted from the calibration instead
    true_change_sd: float  # with the reference's noise taken out
    is_change_shown: bool  # beyond that noise, at 95 %
    value: float | None
    interval: Interval | None


@dataclass(frozen=True, slots=True)
class _Sums:
    """Each subject's sums over the changes of the reference (x) and of the method (y)."""

    observed_xx: np.ndarray
    xy: np.ndarray  # with the reference's noise taken out
    xx: np.ndarray
    of_calibration: np.ndarray  # the part of xy that may be only the calibration's noise
    under_load: np.ndarray  # the part of xx that may be only more noise
    freedom: float

    @property
    def true_change_sd(self) -> float:
        return sqrt(max(float(self.xx.sum()), 0) / max(self.freedom, 1e-9))


class GainModel:
    def __init__(self, columns: Columns, values: PressureColumns) -> None:
        self.columns, self.values = columns, values
        self.replicates = replicates = Replicates(columns, values)
        is_calibrated = ~np.isnan(values.reference_change) & columns.basis.is_calibration
        self.from_calibration = (columns.rest == NONE) & is_calibrated
        rest = np.where(columns.rest == NONE, columns.state, columns.rest)
        self.is_own_rest = (rest == columns.state) & ~self.from_calibration
        from_rest = (
            values.reference - replicates.reference_means[rest],
            values.estimate - replicates.estimate_means[rest],
        )
        self.x = np.where(self.from_calibration, values.reference_change, from_rest[0])
        self.y = np.where(self.from_calibration, values.estimate_change, from_rest[1])

        self.noise = replicates.noise()
        self.more_under_load = replicates.more_under_load(self.noise) if self.noise else 0
        # How many times one pair's noise is in each change.
        times = np.where(self.is_own_rest, replicates.about_mean, 1 + replicates.in_mean[rest])
        self.noise_times = np.where(self.from_calibration, 1, times) * replicates.is_noisy

    @property
    def noise_sd(self) -> float | None:
        return sqrt(self.noise.variance) if self.noise else None

    def fit(self, mask: np.ndarray) -> Gain | None:
        columns = self.columns
        mask = mask & (columns.period != NONE)
        if not mask.any() or (sums := self._sums(mask)).freedom < 1e-9:
            return None
        subjects, without_rest = columns.count_subjects(mask), int(self.from_calibration[mask].sum())
        compared = columns.count_subjects(mask & ~self.is_own_rest)
        sd = sums.true_change_sd
        if compared and (mask & self.is_own_rest).any():  # a test's own rest must not dilute its changes
            sd = max(sd, self._sums(mask & ~self.is_own_rest).true_change_sd)
        compared = compared or subjects
        if sums.xx.sum() < 1e-6:
            return Gain(compared, without_rest, sd, False, None, None)
        least_xx = sums.xx - sums.under_load
        change = _estimate(lambda total: total, subjects, least_xx)
        is_shown = bool(change.interval and change.interval[0] > 0)
        # Whatever is not known counts against each end of the interval in turn.
        most_xx = sums.xx if self.noise else sums.observed_xx
        lowest = _estimate(np.divide, subjects, sums.xy - sums.of_calibration, most_xx)
        highest = _estimate(np.divide, subjects, sums.xy, least_xx if change.value > 1e-6 else sums.xx)
        ends = [*(lowest.interval or ()), *(highest.interval or ())]
        interval = (min(ends), max(ends)) if len(ends) == 4 else None
        return Gain(compared, without_rest, sd, is_shown, float(sums.xy.sum() / most_xx.sum()), interval)

    def _sums(self, mask: np.ndarray) -> _Sums:
        columns = self.columns
        variance = self.noise.variance if self.noise else ASSUMED_NOISE_MMHG[self.values.pressure] ** 2
        x, y, kept, calibration_variance = self._without_group_effects(mask, variance)
        subject, weights = columns.subject[mask], columns.weights(mask)

        def by_subject(terms: np.ndarray) -> np.ndarray:
            return np.bincount(subject, terms if weights is None else terms * weights, len(columns.subjects))

        observed_xx, of_calibration = by_subject(x * x), by_subject(kept * calibration_variance)
        times = by_subject(kept * self.noise_times[mask])
        xy, xx = by_subject(x * y), observed_xx - of_calibration - times * variance
        if noise := self.noise:
            xy -= times * noise.covariance + times.sum() * noise.on_covariance
            xx -= times.sum() * noise.on_variance
        under_load = by_subject(kept * ~columns.resting[mask] * self.more_under_load)
        freedom = by_subject(kept * np.where(self.is_own_rest, self.replicates.about_mean, 1)[mask]).sum()
        return _Sums(observed_xx, xy, xx, of_calibration, under_load, float(freedom))

    def _without_group_effects(self, mask: np.ndarray, variance: float) -> tuple[np.ndarray, ...]:
        """A shift that a test gives everyone is no sign of a sensor, nor is a pull from the calibration to the mean.

        Also gives the share of each pair's noise that is left, and the variance that its calibration adds.
        """
        columns = self.columns
        calibrated, is_own = self.from_calibration[mask], self.is_own_rest[mask]
        span = span_of(columns.age_s[mask]) * columns.resting[mask]
        group = combined(columns.test[mask], columns.condition[mask], span, calibrated + 2 * is_own)
        sizes = np.bincount(group)

        def mean(values: np.ndarray) -> np.ndarray:
            return (np.bincount(group, values) / sizes)[group]

        level = np.where(calibrated, (self.values.reference - self.x)[mask], 0)
        x, y, level = (each - mean(each) for each in (self.x[mask], self.y[mask], level))
        level_variance = mean(level * level)
        divisor = np.where(level_variance > 1e-9, level_variance, np.inf)
        x, y = (each - level * mean(each * level) / divisor for each in (x, y))
        firsts = np.unique(combined(group, columns.subject[mask]), return_index=True)[1]
        subjects = np.bincount(group[firsts])[group]
        kept = np.where(is_own, 1, np.maximum(1 - (1 + (level_variance > 1e-9)) / subjects, 0))
        own_noise = variance * columns.references_each / np.maximum(columns.calibration_readings[mask], 1)
        of_calibration = own_noise * np.maximum(1 - own_noise / np.maximum(level_variance, 1e-9), 0)
        return x * (kept > 0), y * (kept > 0), kept, of_calibration * calibrated


def _estimate(formula: Callable[..., np.ndarray], subjects: int, *sums: np.ndarray) -> Estimated:
    found = jackknife(lambda _, *totals: formula(*totals), np.arange(len(sums[0])), *sums)
    return Estimated(found.value, found.standard_error, subjects, max(subjects - 2, 1))
