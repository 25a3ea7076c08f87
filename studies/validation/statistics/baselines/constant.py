"""Baselines that never move between two calibrations."""

from collections.abc import Callable

import numpy as np

from studies.validation.protocol.records import Carried, NoEstimate, Outcome, Pressure
from studies.validation.statistics.baselines.cohort import UNCALIBRATED, Cohort, Rows, outcome_of
from studies.validation.statistics.regression.ridge import ridge_path
from studies.validation.statistics.regression.scaling import standardised

# From training inputs, mean pressures and counts of readings, and unseen inputs. All have a row for each subject.
Learn = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int], np.ndarray]


def training_mean(cohort: Cohort, seed: int) -> dict[int, Outcome]:
    return _cross_validated(cohort, seed, _mean)


def from_demographics(
    cohort: Cohort, seed: int, learn: Learn | None = None, *, with_calibration: bool = False
) -> dict[int, Outcome]:
    """By ridge, unless another way to `learn` is given."""
    if np.isnan(cohort.facts).all():
        return dict.fromkeys(cohort.wanted.keys, NoEstimate("the study has no age, sex or BMI"))
    return _cross_validated(cohort, seed, learn or _ridge, with_calibration=with_calibration)


def carried_forward(cohort: Cohort, _seed: int) -> dict[int, Outcome]:
    outcomes = cohort.uncalibrated()
    means = cohort.in_force.means(cohort.in_force.pressures).tolist()
    for stage, mean in zip(cohort.stages, map(outcome_of, means), strict=True):
        if isinstance(mean, Pressure):
            carried = Carried(mean.sbp, mean.dbp, source=stage.in_force[-1].key)
            outcomes |= {each.key: carried for each in stage.wanted}
    return outcomes


def mean_calibration(cohort: Cohort, _seed: int) -> dict[int, Outcome]:
    """A model that is fitted to several calibrations could beat the latest just by averaging them."""
    if all(len(stage.given) == len(stage.in_force) for stage in cohort.stages if stage.wanted):
        return {}
    return cohort.outcomes(cohort.given.means(cohort.given.pressures)[cohort.wanted.group]) | cohort.uncalibrated()


def _cross_validated(cohort: Cohort, seed: int, learn: Learn, *, with_calibration: bool = False) -> dict[int, Outcome]:
    """Nothing that it sees varies within a subject, so each subject is one row."""
    training, inputs, folds = cohort.training, cohort.facts, cohort.folds
    counts, means = training.counts(training.pressures), training.means(training.pressures)
    has_inputs = np.array([bool(each.calibration) or not with_calibration for each in cohort.members], dtype=bool)
    if with_calibration:
        openings = Rows(
            [next((one.given for one in each.stages if one.given), each.calibration) for each in cohort.members]
        )
        inputs = np.column_stack([inputs, openings.means(openings.pressures)])

    estimates = np.full_like(means, np.nan)
    for fold in np.unique(folds[has_inputs]):
        for column in (0, 1):
            train, test = has_inputs & (folds != fold) & (counts[:, column] > 0), has_inputs & (folds == fold)
            if train.any():
                scaled = standardised(inputs, train)
                estimates[test, column] = learn(
                    scaled[train], means[train, column], counts[train, column], scaled[test], seed
                )
    own = [
        outcome_of(each) if known else UNCALIBRATED for each, known in zip(estimates.tolist(), has_inputs, strict=True)
    ]
    return {key: own[member] for key, member in zip(cohort.wanted.keys, cohort.member_of_wanted.tolist(), strict=True)}


def _mean(_inputs: np.ndarray, means: np.ndarray, counts: np.ndarray, unseen: np.ndarray, _seed: int) -> np.ndarray:
    return np.full(len(unseen), np.average(means, weights=counts))


def _ridge(inputs: np.ndarray, means: np.ndarray, _counts: np.ndarray, unseen: np.ndarray, seed: int) -> np.ndarray:
    fit = ridge_path(inputs, means, np.arange(len(means)), seed)
    return unseen @ fit.slopes + fit.intercept
