"""The model for one subject."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimation.estimators.cases import Case, Reading
from estimation.estimators.interface import Context, Weights
from estimation.estimators.population import Population, mean_of
from estimation.estimators.recipe import Recipe
from studies.errors import InputError
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.protocol.records import NoEstimate, Outcome, Pressure

# Wild estimates are scored like any other, since dropping them would flatter. Beyond this the arithmetic has failed.
_DIVERGED_MMHG = 1e6


@dataclass(frozen=True, slots=True)
class Model:
    recipe: Recipe
    weights: Weights
    readings: Sequence[Reading]
    alpha: tuple[float, float]
    context: Context

    def __call__(self, cases: Sequence[Case]) -> list[Outcome]:
        return self.outcomes(self.unblended(cases))

    def unblended(self, cases: Sequence[Case]) -> FloatArray:
        estimator = self.recipe.estimator
        pressures = np.asarray(estimator.predict(self.weights, cases, self.context), dtype=float)
        if pressures.shape != (len(cases), 2):
            raise InputError(f"{estimator.name} gave an array of shape {pressures.shape}, not {(len(cases), 2)}")
        return pressures

    def outcomes(self, unblended: FloatArray) -> list[Outcome]:
        if self.recipe.calibration.name != "blend":
            return as_outcomes(unblended)
        alpha = np.array(self.alpha)
        return as_outcomes((1 - alpha) * unblended + alpha * mean_of(self.readings))

    def amplification(self, cases: Sequence[Case]) -> float:
        """Zero where the estimator cannot tell, or fits no slope to the subject."""
        calibrator = self.recipe.calibrator
        if not (calibrator and calibrator.amplification) or self.recipe.uses_population:
            return 0
        return calibrator.amplification(self.weights, self.readings, cases, self.context)


def personal_model(recipe: Recipe, population: Population, readings: Sequence[Reading], context: Context) -> Model:
    weights, alpha = population.weights, recipe.settings.alpha
    if recipe.calibrator:
        weights = recipe.calibrator.fit(weights, readings, recipe.calibration.name, context)
    return Model(recipe, weights, readings, population.alpha if alpha is None else (alpha, alpha), context)


def as_outcomes(pressures: FloatArray) -> list[Outcome]:
    return [
        Pressure(sbp, dbp if abs(dbp) < _DIVERGED_MMHG else None)
        if abs(sbp) < _DIVERGED_MMHG
        else NoEstimate("the model has no real value for these inputs")
        for sbp, dbp in pressures.tolist()
    ]
