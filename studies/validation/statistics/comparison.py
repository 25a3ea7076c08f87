"""Whether one method's errors are smaller than another's by more than chance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from studies.validation.statistics.agreement import BySubject, Interval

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
    return mae_differences([(first_mmhg, second_mmhg)], subjects)[0]


def mae_differences(errors_mmhg: Sequence[tuple[ArrayLike, ArrayLike]], subjects: ArrayLike) -> list[MaeDifference]:
    """Several on the same pairs, which can share their resamples."""
    gaps = [BySubject((np.abs(first) - np.abs(second)).round(9), subjects) for first, second in errors_mmhg]
    intervals = _intervals(gaps) if gaps and gaps[0].k >= LEAST_SUBJECTS else [None] * len(gaps)
    return [MaeDifference(float(gap.values.mean()), interval) for gap, interval in zip(gaps, intervals, strict=True)]


def _intervals(gaps: Sequence[BySubject]) -> Sequence[Interval | None]:
    generator, counts, means = np.random.default_rng(_SEED), gaps[0].counts, []
    sums = [gap.means * counts for gap in gaps]
    for _ in range(_RESAMPLES // _RESAMPLES_AT_ONCE):
        drawn = generator.integers(len(counts), size=(_RESAMPLES_AT_ONCE, len(counts)))
        # Nothing is out of range; "wrap" only spares the check.
        pairs, *totals = (each.take(drawn, mode="wrap").sum(axis=1) for each in (counts, *sums))
        means.append(totals / pairs)
    return [(low, high) for low, high in np.quantile(np.hstack(means), [0.025, 0.975], axis=1).T.tolist()]
