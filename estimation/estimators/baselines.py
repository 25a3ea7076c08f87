"""A run's baselines: those that a device meets too, and Liu's two with AdaBoost."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from estimation.estimators.cases import Case, Reading
from estimation.estimators.plan import Person, Plan
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.statistics.baselines.catalogue import PLAIN_BASELINES, Baseline
from studies.validation.statistics.baselines.cohort import Cohort, Member, Point, Stage, rate_of
from studies.validation.statistics.baselines.constant import from_demographics


def cohort_of_run(plan: Plan) -> Cohort:
    """The baselines get the folds and the calibration readings that the model did."""
    return Cohort(list(map(_member, plan.people.values())), plan.is_calibrated, plan.demographics)


def _member(person: Person) -> Member:
    wanted = {case.key: Point(case.key, _rate(case)) for case in person.to_estimate}
    stages = [
        Stage([wanted[case.key] for case in each.cases], _points(each.readings), _points(each.in_force), each.without)
        for each in person.stages
    ]
    resting = [wanted[slot.key] for slot in person.slots if slot.key in wanted and slot.is_resting]
    return Member(person.subject, person.fold, _points(person.training), _points(person.calibration), stages, resting)


def _points(readings: Sequence[Reading]) -> list[Point]:
    return [Point(each.case.key, _rate(each.case), each.pressure.sbp, each.pressure.dbp) for each in readings]


def _rate(case: Case) -> float:
    return rate_of(case.value("hr_bpm"), case.covariates)


def _adaboost(inputs: FloatArray, means: FloatArray, _counts: FloatArray, unseen: FloatArray, seed: int) -> FloatArray:
    return _boosted(inputs.tobytes(), means.tobytes(), unseen.tobytes(), inputs.shape[1], seed)


@lru_cache(maxsize=200)
def _boosted(inputs: bytes, means: bytes, unseen: bytes, columns: int, seed: int) -> FloatArray:
    """Remembered, since the runs of one comparison ask for the same fits again and again."""
    from sklearn.ensemble import AdaBoostRegressor

    model = AdaBoostRegressor(random_state=seed).fit(np.frombuffer(inputs).reshape(-1, columns), np.frombuffer(means))
    return model.predict(np.frombuffer(unseen).reshape(-1, columns))


BASELINES = (
    *PLAIN_BASELINES,
    Baseline("adaboost-demographics", "AdaBoost on age, sex and BMI", partial(from_demographics, learn=_adaboost)),
    Baseline(
        "adaboost-calibrated",
        "AdaBoost on age, sex, BMI and the mean calibration",
        partial(from_demographics, learn=_adaboost, with_calibration=True),
    ),
)
