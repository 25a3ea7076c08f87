"""Whether one method's errors are smaller than another's by more than chance."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from studies.validation.ledger.book import Ledger
from studies.validation.ledger.columns import values_of
from studies.validation.ledger.rows import NO_READING, BaselineOutcomes, Pair
from studies.validation.protocol.records import NoEstimate, Outcome, Pressure
from studies.validation.statistics.accuracy import Accuracy, accuracies
from studies.validation.statistics.baselines.catalogue import PLAIN_BASELINES
from studies.validation.statistics.baselines.device import SEED, cohort_of_device, has_rates
from studies.validation.statistics.baselines.hindsight import HINDSIGHT, HINDSIGHT_TITLE, in_hindsight
from studies.validation.statistics.uncertainty import Interval, clustered_mean


@dataclass(frozen=True, slots=True)
class MaeDifference:
    """The first method's MAE minus the second's, with its 95 % interval."""

    mmhg: float
    interval: Interval | None

    @property
    def is_better(self) -> bool:
        return self.interval is not None and self.interval[1] < 0

    @property
    def is_worse(self) -> bool:
        return self.interval is not None and self.interval[0] > 0


@dataclass(frozen=True, slots=True)
class BaselineResult:
    name: str
    title: str
    sbp: Accuracy | None = None
    dbp: Accuracy | None = None
    unavailable: str = ""
    estimates: dict[str, np.ndarray] = field(default_factory=dict)  # by pressure, for the method's pairs


@dataclass(frozen=True, slots=True)
class RateDoubt:
    """Why a win over the baselines may be owed to the heart rate alone."""

    unrated_pairs: int
    difference: MaeDifference | None  # from the best curve in hindsight, on the other pairs


@dataclass(frozen=True, slots=True)
class AgainstBaseline:
    """The method against the baseline with the lowest MAE for one pressure."""

    pressure: str
    baseline: BaselineResult
    difference: MaeDifference
    doubt: RateDoubt | None = None

    @property
    def is_better(self) -> bool | None:
        """None where it cannot be told."""
        return None if self.doubt else self.difference.is_better


def mae_difference(
    first_mmhg: ArrayLike, second_mmhg: ArrayLike, subjects: ArrayLike, weights: np.ndarray | None = None
) -> MaeDifference:
    """Of two methods' errors on the same pairs."""
    subject = np.unique(np.asarray(subjects), return_inverse=True)[1]
    gap = clustered_mean((np.abs(first_mmhg) - np.abs(second_mmhg)).round(9), subject, weights)
    return MaeDifference(gap.value, gap.interval)


def rate_doubt(pressure: str, pairs: Sequence[Pair], hindsight: Mapping[int, Outcome]) -> RateDoubt | None:
    """None if the method also beats the best curve in hindsight, or if no heart rate is known at all."""
    if not hindsight:
        return None
    fitted = (hindsight.get(each.slot.key) for each in pairs)
    references = values_of(pressure, (each.reference for each in pairs))
    own = values_of(pressure, (each.estimate for each in pairs)) - references
    rival = values_of(pressure, (each if isinstance(each, Pressure) else None for each in fitted)) - references
    if not (rated := np.isfinite(rival)).any():
        return RateDoubt(len(pairs), None)
    difference = mae_difference(own[rated], rival[rated], np.array([each.slot.subject for each in pairs])[rated])
    return None if difference.is_better else RateDoubt(int(np.count_nonzero(~rated)), difference)


def baselines_of(ledger: Ledger) -> list[BaselineOutcomes]:
    """A run brings its own. A device has them where a heart rate is known, unless it is a cuff."""
    method = ledger.method
    if method.baselines or method.is_run or method.cuffless is False or not has_rates(ledger):
        return list(method.baselines)
    cohort = cohort_of_device(ledger)
    found = [
        BaselineOutcomes(each.name, each.title_in(cohort), each.estimate(cohort, SEED)) for each in PLAIN_BASELINES
    ]
    found.append(BaselineOutcomes(HINDSIGHT, HINDSIGHT_TITLE, in_hindsight(cohort)))
    return [each for each in found if each.outcomes] if cohort.has_rates else []


def baseline_results(ledger: Ledger, baselines: Sequence[BaselineOutcomes]) -> list[BaselineResult]:
    keys = [pair.slot.key for pair in ledger.pairs] if baselines else []
    return [_on_the_same_pairs(each, keys, ledger) for each in baselines if each.name != HINDSIGHT]


def _on_the_same_pairs(baseline: BaselineOutcomes, keys: list[int], ledger: Ledger) -> BaselineResult:
    """A baseline is compared on exactly the method's pairs, or not at all."""
    outcomes = [baseline.outcomes.get(key, NO_READING) for key in keys]
    estimates = [each for each in outcomes if isinstance(each, Pressure)]
    if len(estimates) < len(outcomes) or not outcomes:
        reasons = Counter(each.reason for each in outcomes if isinstance(each, NoEstimate))
        reason, count = reasons.most_common(1)[0] if reasons else ("no pairs", 0)
        share = f" for {count} of {len(outcomes)} pairs" if count < len(outcomes) else ""
        return BaselineResult(baseline.name, baseline.title, unavailable=reason + share)
    mmhg = {each.pressure: values_of(each.pressure, estimates) for each in ledger.scored.pressures}
    return BaselineResult(baseline.name, baseline.title, *accuracies(ledger.scored, estimates=mmhg), estimates=mmhg)


def against_best_baseline(
    ledger: Ledger, baselines: list[BaselineResult], outcomes: Sequence[BaselineOutcomes]
) -> list[AgainstBaseline]:
    results, scored = [], ledger.scored
    hindsight = next((each.outcomes for each in outcomes if each.name == HINDSIGHT), {})
    for values in scored.pressures:
        if rivals := [each for each in baselines if getattr(each, values.pressure)]:
            best = min(rivals, key=attrgetter(f"{values.pressure}.mae"))
            errors = best.estimates[values.pressure] - values.reference
            difference = mae_difference(values.error, errors, scored.subject, scored.weights(scored.everything))
            doubt = rate_doubt(values.pressure, ledger.pairs, hindsight) if difference.is_better else None
            results.append(AgainstBaseline(values.pressure, best, difference, doubt))
    return results
