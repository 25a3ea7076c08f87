"""The model for one subject."""

from collections.abc import Callable, Sequence

import numpy as np

from estimation.estimators.cases import Case, Reading
from estimation.estimators.interface import Context
from estimation.estimators.population import Population, mean_of
from estimation.estimators.recipe import Recipe
from studies.errors import InputError
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.protocol.records import NoEstimate, Outcome, Pressure

# Wild estimates are scored like any other, since dropping them would flatter. Beyond this the arithmetic has failed.
_DIVERGED_MMHG = 1e6

Model = Callable[[Sequence[Case]], list[Outcome]]


def personal_model(recipe: Recipe, population: Population, readings: Sequence[Reading], context: Context) -> Model:
    weights = population.weights
    if recipe.calibrator:
        weights = recipe.calibrator.fit(weights, readings, recipe.calibration.name, context)

    def estimate(cases: Sequence[Case]) -> list[Outcome]:
        pressures = np.asarray(recipe.estimator.predict(weights, cases, context), dtype=float)
        if pressures.shape != (len(cases), 2):
            raise InputError(f"{recipe.estimator.name} gave an array of shape {pressures.shape}, not {(len(cases), 2)}")
        if recipe.calibration.name == "blend":
            alpha = np.array(population.alpha)
            pressures = (1 - alpha) * pressures + alpha * mean_of(readings)
        return as_outcomes(pressures)

    return estimate


def as_outcomes(pressures: FloatArray) -> list[Outcome]:
    return [
        Pressure(sbp, dbp if abs(dbp) < _DIVERGED_MMHG else None)
        if abs(sbp) < _DIVERGED_MMHG
        else NoEstimate("the model has no real value for these inputs")
        for sbp, dbp in pressures.tolist()
    ]
