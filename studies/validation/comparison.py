"""Whether one method's errors are smaller than another's by more than chance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from studies.validation.agreement import BySubject, Interval

LEAST_SUBJECTS = 10  # a bootstrap of fewer is far too sure of itself
_RESAMPLES = 2000
_RESAMPLES_AT_ONCE = 20  # so that they stay in the processor's cache
_SEED = 0


@dataclass(frozen=True, slots=True)
class MaeDifference:
    """The first method's MAE minus the second's, with its 95 % interval."""

    mmhg: float
    interval: Interval | None

    @property
    def is_better(self) -> bool:
        return self.interval is not None and self.interval[1] < 0


def mae_difference(first_mmhg: ArrayLike, second_mmhg: ArrayLike, subjects: ArrayLike) -> MaeDifference:
    """Of two methods' errors on the same pairs. Whole subjects are resampled, since their errors go together."""
    by_subject = BySubject((np.abs(first_mmhg) - np.abs(second_mmhg)).round(9), subjects)
    difference = float(by_subject.values.mean())
    if by_subject.k < LEAST_SUBJECTS:
        return MaeDifference(difference, None)
    generator, sums, means = np.random.default_rng(_SEED), by_subject.means * by_subject.counts, []
    for _ in range(_RESAMPLES // _RESAMPLES_AT_ONCE):
        drawn = generator.integers(by_subject.k, size=(_RESAMPLES_AT_ONCE, by_subject.k))
        # Nothing is out of range; "wrap" only spares the check.
        total, pairs = (each.take(drawn, mode="wrap").sum(axis=1) for each in (sums, by_subject.counts))
        means.append(total / pairs)
    low, high = np.quantile(means, [0.025, 0.975])
    return MaeDifference(difference, (float(low), float(high)))
