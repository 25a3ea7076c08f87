"""Estimates that see no waveform. A sensor earns its place only by beating them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from estimation.estimators.cases import Reading, pressures_in, table
from estimation.estimators.personal import as_outcomes
from estimation.estimators.plan import Person, Plan, stages_in
from estimation.estimators.population import mean_of
from estimation.estimators.rate_baseline import blended_with_heart_rate, from_heart_rate
from estimation.estimators.stages import UNKNOWN_PERIOD
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.protocol.records import Carried, NoEstimate, Outcome, Pressure
from studies.validation.statistics.regression.ridge import ridge_path
from studies.validation.statistics.regression.scaling import standardised

# From training inputs, mean pressures and counts of readings, and unseen inputs. All have a row for each subject.
_Learn = Callable[[FloatArray, FloatArray, FloatArray, FloatArray, int], FloatArray]
_UNCALIBRATED = NoEstimate("no calibration reading")
LATEST_CARRIED = "Latest calibration reading carried forward"


@dataclass(frozen=True, slots=True)
class Baseline:
    name: str
    title: str
    estimate: Callable[[Plan, int], dict[int, Outcome]]  # given the seed; empty if it would only repeat another
    follows_calibration: bool = False  # it changes with every reading that a recalibrated model learns from
    calibrated_title: str = ""  # for one that is calibrated only where the method is

    def title_in(self, plan: Plan) -> str:
        if self.calibrated_title and plan.is_calibrated:
            return self.calibrated_title
        if "hypertension" in plan.demographics:
            return self.title.replace("sex", "sex, hypertension")
        return self.title

    def follows_calibration_in(self, plan: Plan) -> bool:
        return self.follows_calibration or bool(self.calibrated_title and plan.is_calibrated)


def _cross_validated(plan: Plan, seed: int, learn: _Learn, *, with_calibration: bool = False) -> dict[int, Outcome]:
    """Nothing that a baseline sees varies within a subject, so each subject is one row."""
    people = [each for each in plan.people.values() if each.training and (each.calibration or not with_calibration)]
    outcomes = _for_all(plan.estimated, _UNCALIBRATED)
    if not people:
        return outcomes
    inputs = table([person.training[0].case for person in people], plan.demographics)
    if learn is not _mean and np.isnan(inputs).all():
        return _for_all(plan.estimated, NoEstimate("the study has no age, sex or BMI"))
    if with_calibration:
        inputs = np.column_stack([inputs, [mean_of(_opening(person)) for person in people]])
    own = [pressures_in(person.training) for person in people]
    counts, sums = np.array([np.isfinite(each).sum(axis=0) for each in own]), [np.nansum(each, axis=0) for each in own]
    means, folds = sums / np.maximum(counts, 1), np.array([person.fold for person in people])

    estimates = np.full_like(means, np.nan)
    for fold in np.unique(folds):
        for column in (0, 1):
            train, test = (folds != fold) & (counts[:, column] > 0), folds == fold
            if train.any():
                scaled = standardised(inputs, train)
                estimates[test, column] = learn(
                    scaled[train], means[train, column], counts[train, column], scaled[test], seed
                )
    for person, outcome in zip(people, as_outcomes(estimates), strict=True):
        alone = isinstance(outcome, NoEstimate)
        outcomes |= _for_all([person], NoEstimate("no other subjects to train on") if alone else outcome)
    return outcomes


def _opening(person: Person) -> list[Reading]:
    return next((stage.readings for stage in person.stages if stage.readings), person.calibration)


def _mean_pressure(readings: Sequence[Reading]) -> Pressure:
    sbp, dbp = mean_of(readings).tolist()
    return Pressure(sbp, None if np.isnan(dbp) else dbp)


def _for_all(people: Sequence[Person], outcome: Outcome) -> dict[int, Outcome]:
    return {case.key: outcome for person in people for case in person.to_estimate}


def _mean(_inputs: FloatArray, means: FloatArray, counts: FloatArray, unseen: FloatArray, _seed: int) -> FloatArray:
    return np.full(len(unseen), np.average(means, weights=counts))


def _ridge(inputs: FloatArray, means: FloatArray, _counts: FloatArray, unseen: FloatArray, seed: int) -> FloatArray:
    fit = ridge_path(inputs, means, np.arange(len(means)), seed)
    return unseen @ fit.slopes + fit.intercept


def _adaboost(inputs: FloatArray, means: FloatArray, _counts: FloatArray, unseen: FloatArray, seed: int) -> FloatArray:
    return _boosted(inputs.tobytes(), means.tobytes(), unseen.tobytes(), inputs.shape[1], seed)


@lru_cache(maxsize=200)
def _boosted(inputs: bytes, means: bytes, unseen: bytes, columns: int, seed: int) -> FloatArray:
    """Remembered, since the runs of one comparison ask for the same fits again and again."""
    from sklearn.ensemble import AdaBoostRegressor

    model = AdaBoostRegressor(random_state=seed).fit(np.frombuffer(inputs).reshape(-1, columns), np.frombuffer(means))
    return model.predict(np.frombuffer(unseen).reshape(-1, columns))


def _carried_forward(plan: Plan, _seed: int) -> dict[int, Outcome]:
    outcomes = _for_all(plan.estimated, _UNCALIBRATED)
    for person, stage in stages_in(plan.estimated):
        if stage.in_force:
            mean = _mean_pressure(stage.in_force)
            carried = Carried(mean.sbp, mean.dbp, source=stage.in_force[-1].case.key)
            outcomes |= {case.key: carried for case in stage.cases}
        elif person.calibration:
            outcomes |= {case.key: NoEstimate(UNKNOWN_PERIOD) for case in stage.cases}
    return outcomes


def _mean_calibration(plan: Plan, _seed: int) -> dict[int, Outcome]:
    """A model that is fitted to several calibrations could beat the latest just by averaging them."""
    stages = [stage for _, stage in stages_in(plan.estimated) if stage.readings and stage.cases]
    if all(len(stage.readings) == len(stage.in_force) for stage in stages):
        return {}
    outcomes = _for_all(plan.estimated, _UNCALIBRATED)
    for stage in stages:
        outcomes |= dict.fromkeys((case.key for case in stage.cases), _mean_pressure(stage.readings))
    return outcomes


CARRIED_FORWARD = Baseline(
    "carried-forward", "Calibration reading carried forward", _carried_forward, follows_calibration=True
)
HEART_RATE = Baseline(
    "heart-rate",
    "Heart rate, age, sex and BMI",
    from_heart_rate,
    calibrated_title="Calibration and the change in heart rate",
)
# These need no scikit-learn, so a page can work them out for a study that has no run.
PLAIN_BASELINES = (
    Baseline("training-mean", "Mean of the training subjects", lambda plan, seed: _cross_validated(plan, seed, _mean)),
    Baseline("demographics", "Age, sex and BMI", lambda plan, seed: _cross_validated(plan, seed, _ridge)),
    CARRIED_FORWARD,
    Baseline("calibration-mean", "Mean of the calibration readings", _mean_calibration, follows_calibration=True),
    HEART_RATE,
    Baseline(
        "heart-rate-curve",
        "A curve in heart rate, with age, sex and BMI",
        partial(from_heart_rate, terms=2),
        calibrated_title="Calibration and a curve in heart rate",
    ),
    Baseline(
        "heart-rate-blend",
        "Calibrations, heart rate, age, sex and BMI",
        blended_with_heart_rate,
        follows_calibration=True,
    ),
)
BASELINES = (
    *PLAIN_BASELINES,
    Baseline(
        "adaboost-demographics",
        "AdaBoost on age, sex and BMI",
        lambda plan, seed: _cross_validated(plan, seed, _adaboost),
    ),
    Baseline(
        "adaboost-calibrated",
        "AdaBoost on age, sex, BMI and the mean calibration",
        lambda plan, seed: _cross_validated(plan, seed, _adaboost, with_calibration=True),
    ),
)
