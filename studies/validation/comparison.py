"""Whether one method's errors are smaller than another's by more than chance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from studies.validation.agreement import BySubject, Interval
from studies.validation.scoring import Pair

LEAST_SUBJECTS = 10  # a bootstrap of fewer is far too sure of itself
_RESAMPLES = 2000
_SEED = 0


@dataclass(frozen=True, slots=True)
class MaeDifference:
    """The first method's MAE minus the second's, with its 95 % interval."""

    mmhg: float
    interval: Interval | None

    @property
    def is_better(self) -> bool:
        return self.interval is not None and self.interval[1] < 0


def mae_difference(pressure: str, first: Sequence[Pair], second: Sequence[Pair]) -> MaeDifference:
    """Both hold the same pairs in the same order. Whole subjects are resampled, since their errors go together."""
    gaps = [_absolute_error(pressure, a) - _absolute_error(pressure, b) for a, b in zip(first, second, strict=True)]
    by_subject = BySubject(np.round(gaps, 9), [pair.slot.subject for pair in first])
    difference = float(by_subject.values.mean())
    if by_subject.k < LEAST_SUBJECTS:
        return MaeDifference(difference, None)
    drawn = np.random.default_rng(_SEED).integers(by_subject.k, size=(_RESAMPLES, by_subject.k), dtype=np.int32)
    resampled = (by_subject.means * by_subject.counts)[drawn].sum(axis=1) / by_subject.counts[drawn].sum(axis=1)
    low, high = np.quantile(resampled, [0.025, 0.975])
    return MaeDifference(difference, (float(low), float(high)))


def _absolute_error(pressure: str, pair: Pair) -> float:
    return abs(getattr(pair.estimate, pressure) - getattr(pair.reference, pressure))
