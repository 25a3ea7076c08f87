"""The gain of a method's change on the true change in pressure. docs/statistics.md gives the model."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np

from studies.validation.ledger.ages import span_of
from studies.validation.ledger.columns import Columns, PressureColumns, combined
from studies.validation.ledger.rests import NONE
from studies.validation.protocol.kinds import Kind
from studies.validation.statistics.uncertainty import Estimated, Interval, jackknife

MOST_NOISE_MMHG = {"sbp": 8, "dbp": 6}  # references that scatter more than this are no replicates
ASSUMED_NOISE_MMHG = {"sbp": 6, "dbp": 4}  # the most that is allowed for where a study has no replicates
_LEAST_REPLICATES = 10


@dataclass(frozen=True, slots=True)
class Gain:
    subjects: int  # who have a change to show
    pairs: int
    true_change_sd: float  # with the reference's noise taken out
    is_change_shown: bool  # beyond that noise, at 95 %
    value: float | None
    interval: Interval | None


@dataclass(frozen=True, slots=True)
class _Noise:
    """How replicates scatter. The arrays hold each pair's influence on the two figures."""

    variance: float
    covariance: float  # with the method's scatter: what the pressure really did between replicates
    on_variance: np.ndarray
    on_covariance: np.ndarray


class GainModel:
    def __init__(self, columns: Columns, values: PressureColumns) -> None:
        self.columns, self.values = columns, values
        state, sizes = columns.state, np.bincount(columns.state)
        is_calibrated = ~np.isnan(values.reference_change) & columns.basis.is_calibration
        self.from_calibration = (columns.rest == NONE) & is_calibrated
        rest = np.where(columns.rest == NONE, state, columns.rest)
        self.is_own_rest = (rest == state) & ~self.from_calibration
        self.known = columns.period != NONE
        means = [np.bincount(state, each) / sizes for each in (values.reference, values.estimate)]
        self.x = np.where(self.from_calibration, values.reference_change, values.reference - means[0][rest])
        self.y = np.where(self.from_calibration, values.estimate_change, values.estimate - means[1][rest])
        # The share of one pair's noise that is left in its state's mean: more where neighbours share a reference.
        in_mean = (sizes + np.bincount(state, columns.shares_a_reference)) / sizes**2
        self.about_mean = 1 - in_mean[state]
        # How many times one pair's noise is in each change. An arterial line has none to speak of.
        times = np.where(self.from_calibration, 1, np.where(self.is_own_rest, self.about_mean, 1 + in_mean[rest]))
        self.is_noisy = ~columns.of_kind(Kind.CONTINUOUS)
        self.noise_times = times * self.is_noisy
        scatter = values.reference - means[0][state], values.estimate - means[1][state]
        self.noise = self._noise(*scatter)
        self.more_under_load = self._more_under_load(*scatter)

    @property
    def noise_sd(self) -> float | None:
        return sqrt(self.noise.variance) if self.noise else None

    def _noise(self, x: np.ndarray, y: np.ndarray) -> _Noise | None:
        """From the replicates at rest or, if those are too few, from all."""
        usable = self.is_noisy & self.known
        for among in (usable & self.columns.resting, usable):
            freedom = among * self.about_mean
            if (total := float(freedom.sum())) < _LEAST_REPLICATES - 1e-6:
                continue
            squares, products = among * x * x, among * x * y
            variance, covariance = float(squares.sum()) / total, float(products.sum()) / total
            if variance > MOST_NOISE_MMHG[self.values.pressure] ** 2:
                return None
            influences = (squares - variance * freedom) / total, (products - covariance * freedom) / total
            return _Noise(variance, covariance, *influences)
        return None

    def _more_under_load(self, x: np.ndarray, y: np.ndarray) -> float:
        """The variance that the reference may have beyond that at rest: the scatter that the method does not share."""
        among = self.is_noisy & self.known & ~self.columns.resting
        freedom, x, y = float(self.about_mean[among].sum()), x[among], y[among]
        if not self.noise or freedom < _LEAST_REPLICATES - 1e-6:
            return 0
        unshared = float(x @ x - (x @ y) ** 2 / max(y @ y, 1e-9)) / freedom
        return max(min(unshared, ASSUMED_NOISE_MMHG[self.values.pressure] ** 2) - self.noise.variance, 0)

    def fit(self, mask: np.ndarray) -> Gain | None:
        columns, noise = self.columns, self.noise
        mask = mask & self.known
        if not mask.any():
            return None
        variance = noise.variance if noise else ASSUMED_NOISE_MMHG[self.values.pressure] ** 2
        x, y, kept, of_calibration = self._without_group_effects(mask, variance)
        weights = columns.weights(mask)
        weights = np.ones(len(x)) if weights is None else weights
        times = weights * kept * self.noise_times[mask]
        shared = weights * kept * of_calibration
        worth = float(np.sum(weights * kept * np.where(self.is_own_rest[mask], self.about_mean[mask], 1)))
        if worth < 1e-9:
            return None

        def spread_out(own: np.ndarray) -> np.ndarray:
            whole = np.zeros(len(mask))
            whole[mask] = own
            return whole

        raw_products, raw_squares = spread_out(weights * x * y), spread_out(weights * x * x)
        products, squares = raw_products, raw_squares - spread_out(times * variance + shared)
        if noise:
            products = products - spread_out(times * noise.covariance) - times.sum() * noise.on_covariance
            squares = squares - times.sum() * noise.on_variance
        fewest_squares = squares - spread_out(weights * kept * ~columns.resting[mask] * self.more_under_load)
        subjects = columns.count_subjects(mask)
        compared = columns.count_subjects(mask & ~self.is_own_rest) or subjects
        sd = sqrt(max(float(squares.sum()), 0) / worth)
        change = self._estimate(lambda total: total, subjects, fewest_squares)
        is_shown = bool(change.interval and change.interval[0] > 0)
        if squares.sum() < 1e-6:
            return Gain(compared, len(x), sd, False, None, None)
        value = float(products.sum() / squares.sum() if noise else raw_products.sum() / raw_squares.sum())
        # Whatever is not known counts against each end of the interval in turn.
        most = self._estimate(np.divide, subjects, products, fewest_squares if change.value > 1e-6 else squares)
        least = self._estimate(np.divide, subjects, products - spread_out(shared), squares if noise else raw_squares)
        ends = [*(least.interval or ()), *(most.interval or ())]
        return Gain(compared, len(x), sd, is_shown, value, (min(ends), max(ends)) if len(ends) == 4 else None)

    def _estimate(self, formula: Callable[..., np.ndarray], subjects: int, *terms: np.ndarray) -> Estimated:
        found = jackknife(lambda _, *sums: formula(*sums), self.columns.subject, *terms)
        return Estimated(found.value, found.standard_error, subjects, max(subjects - 2, 1))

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
