"""Ridge regression. Imputing, scaling and the choice of penalty all happen inside the training folds."""

import numpy as np

from estimation.estimators.folds import FOLDS, cross_validate
from estimation.estimators.interface import Estimator, Task
from estimation.signals.catalogue import FEATURES
from studies.formats.waveform import FloatArray
from studies.validation.records import Outcome, SubjectRecord

_PENALTIES = np.logspace(-1, 5, 13)


def demographics(subject: SubjectRecord) -> list[float | None]:
    """Age, sex and BMI. Not hypertension: in many tables it is a class of the reading to be estimated."""
    bmi = subject.weight_kg / (subject.height_cm / 100) ** 2 if subject.weight_kg and subject.height_cm else None
    return [subject.age, {"F": 0.0, "M": 1.0}.get(subject.sex or ""), bmi]


def fit_predict(inputs: FloatArray, pressures: FloatArray, subjects: np.ndarray, unseen: FloatArray) -> FloatArray:
    # Imported here, so that listing the estimators on a page does not load scikit-learn.
    from sklearn.impute import SimpleImputer
    from sklearn.linear_model import Ridge
    from sklearn.model_selection import GroupKFold
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    def predict(train: np.ndarray, new_inputs: FloatArray) -> FloatArray:
        """A column for each penalty, from one fit."""
        imputer = SimpleImputer(strategy="median", keep_empty_features=True)
        model = make_pipeline(imputer, StandardScaler(), Ridge(_PENALTIES))
        return model.fit(inputs[train], np.tile(pressures[train, None], len(_PENALTIES))).predict(new_inputs)

    splits = min(FOLDS, len(set(subjects)))
    if splits < 2:
        return np.full(len(unseen), pressures.mean())
    squared_errors = sum(
        np.sum((predict(train, inputs[held]) - pressures[held, None]) ** 2, axis=0)
        for train, held in GroupKFold(splits).split(inputs, groups=subjects)
    )
    return predict(np.arange(len(inputs)), unseen)[:, np.argmin(squared_errors)]


def _estimate(task: Task) -> dict[int, Outcome]:
    rows = [[case.features.get(each.name) for each in FEATURES] + demographics(case.subject) for case in task.cases]
    return cross_validate(task, np.array(rows, dtype=float), fit_predict)


RIDGE = Estimator(
    name="ridge",
    title="Ridge regression",
    description=f"Waveform features with age, sex and BMI, in {FOLDS} folds that share no subject.",
    needs="ppg_ascending_time_ms",
    needs_in_words="PPG pulse features",
    calibrations=("none",),
    estimate=_estimate,
)
