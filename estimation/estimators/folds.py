"""Cross-validation in which no subject is on both sides."""

from collections.abc import Callable, Iterable

import numpy as np

from estimation.estimators.interface import Task
from studies.formats.waveform import FloatArray
from studies.validation.records import NoEstimate, Outcome, Pressure

FOLDS = 5

# Training inputs, training pressures, training subjects and test inputs, to test pressures.
FitPredict = Callable[[FloatArray, FloatArray, np.ndarray, FloatArray], FloatArray]


def assign_folds(subjects: Iterable[str], seed: int) -> dict[str, int]:
    ordered = sorted(set(subjects))
    places = np.random.default_rng(seed).permutation(len(ordered))
    return {subject: int(place) % FOLDS for subject, place in zip(ordered, places, strict=True)}


def cross_validate(task: Task, inputs: FloatArray, fit_predict: FitPredict) -> dict[int, Outcome]:
    """`inputs` has a row for each of the task's cases."""
    subjects = np.array([case.subject.code for case in task.cases])
    folds = np.array([task.folds[case.subject.code] for case in task.cases])
    pressures = np.array([(case.reference.sbp, case.reference.dbp) for case in task.cases], dtype=float)
    estimates = np.full_like(pressures, np.nan)
    for fold in np.unique(folds):
        for column in (0, 1):
            train, test = (folds != fold) & ~np.isnan(pressures[:, column]), folds == fold
            if train.any():
                estimates[test, column] = fit_predict(
                    inputs[train], pressures[train, column], subjects[train], inputs[test]
                )
    return {
        case.key: NoEstimate("no other subjects to train on")
        if np.isnan(sbp)
        else Pressure(float(sbp), None if np.isnan(dbp) else float(dbp))
        for case, (sbp, dbp) in zip(task.cases, estimates, strict=True)
    }
