"""Estimates that see no waveform. A sensor earns its place only by beating them."""

from dataclasses import dataclass

import numpy as np

from estimation.estimators import ridge
from estimation.estimators.folds import cross_validate
from estimation.estimators.interface import Estimate, Task
from studies.validation.records import NoEstimate, Outcome, mean_pressure


@dataclass(frozen=True, slots=True)
class Baseline:
    name: str
    title: str
    estimate: Estimate


def _training_mean(task: Task) -> dict[int, Outcome]:
    return cross_validate(
        task,
        np.empty((len(task.cases), 0)),
        lambda _inputs, pressures, _subjects, unseen: np.full(len(unseen), pressures.mean()),
    )


def _demographics(task: Task) -> dict[int, Outcome]:
    inputs = np.array([ridge.demographics(case.subject) for case in task.cases], dtype=float)
    if np.isnan(inputs).all():
        return {case.key: NoEstimate("the study has no age, sex or BMI") for case in task.cases}
    return cross_validate(task, inputs, ridge.fit_predict)


def _carried_forward(task: Task) -> dict[int, Outcome]:
    carried = {
        subject: mean_pressure([case.reference for case in readings])
        for subject, readings in task.calibration.items()
        if readings
    }
    missing = NoEstimate("no calibration reading")
    return {case.key: carried.get(case.subject.code, missing) for case in task.cases}


BASELINES = (
    Baseline("training-mean", "Mean of the training subjects", _training_mean),
    Baseline("demographics", "Age, sex and BMI", _demographics),
    Baseline("carried-forward", "Calibration reading carried forward", _carried_forward),
)
