"""The reference's noise, from the scatter of a subject's pairs in one test and visit."""

from dataclasses import dataclass

import numpy as np

from studies.validation.ledger.columns import Columns, PressureColumns
from studies.validation.ledger.rests import NONE
from studies.validation.protocol.kinds import Kind

MOST_NOISE_MMHG = {"sbp": 8, "dbp": 6}  # references that scatter more than this are no replicates
ASSUMED_NOISE_MMHG = {"sbp": 6, "dbp": 4}  # the most that is allowed for where a study has no replicates
_LEAST_FREEDOM = 10 - 1e-6


@dataclass(frozen=True, slots=True)
class Noise:
    """The arrays hold each subject's influence on the two figures."""

    variance: float
    covariance: float  # with the method's scatter: what the pressure really did between replicates
    on_variance: np.ndarray
    on_covariance: np.ndarray


class Replicates:
    def __init__(self, columns: Columns, values: PressureColumns) -> None:
        self.columns, self.pressure = columns, values.pressure
        state, sizes = columns.state, np.bincount(columns.state)
        self.reference_means = np.bincount(state, values.reference) / sizes
        self.estimate_means = np.bincount(state, values.estimate) / sizes
        self.x = values.reference - self.reference_means[state]
        self.y = values.estimate - self.estimate_means[state]
        # The share of one pair's noise that is left in its state's mean: more where neighbours share a reference.
        self.in_mean = (sizes + np.bincount(state, columns.shares_a_reference)) / sizes**2
        self.about_mean = 1 - self.in_mean[state]
        self.is_noisy = ~columns.of_kind(Kind.CONTINUOUS)  # an arterial line has no noise to speak of
        self.usable = self.is_noisy & (columns.period != NONE)

    def noise(self) -> Noise | None:
        """From the replicates at rest or, if those are too few, from all."""
        for among in (self.usable & self.columns.resting, self.usable):
            freedom, squares, products = (
                np.bincount(self.columns.subject, among * each)
                for each in (self.about_mean, self.x * self.x, self.x * self.y)
            )
            if (total := float(freedom.sum())) < _LEAST_FREEDOM:
                continue
            variance, covariance = float(squares.sum()) / total, float(products.sum()) / total
            if variance > MOST_NOISE_MMHG[self.pressure] ** 2:
                return None
            influences = (squares - variance * freedom) / total, (products - covariance * freedom) / total
            return Noise(variance, covariance, *influences)
        return None

    def more_under_load(self, noise: Noise) -> float:
        """The variance that the reference may have beyond that at rest: the scatter that the method does not share."""
        among = self.usable & ~self.columns.resting
        freedom, x, y = float(self.about_mean[among].sum()), self.x[among], self.y[among]
        if freedom < _LEAST_FREEDOM:
            return 0
        unshared = float(x @ x - (x @ y) ** 2 / max(y @ y, 1e-9)) / freedom
        return max(min(unshared, ASSUMED_NOISE_MMHG[self.pressure] ** 2) - noise.variance, 0)
