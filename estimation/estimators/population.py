"""A model of other subjects, and Liu's blend of it with a subject's own readings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.estimators.cases import Reading, cases_of, pressures_in
from estimation.estimators.interface import CannotFitError, Context, Estimator, Weights
from estimation.estimators.plan import Person
from estimation.estimators.recipe import Recipe
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.statistics.regression.folds import splits
from studies.validation.statistics.regression.scaling import mean_of_known

LIU_ALPHA = 0.6
ALPHAS = np.linspace(0, 1, 21)
_INNER_FOLDS = 3


@dataclass(frozen=True, slots=True)
class Population:
    weights: Weights
    alpha: tuple[float, float] = (LIU_ALPHA, LIU_ALPHA)  # the blend's, for SBP and DBP


def train_population(people: Sequence[Person], recipe: Recipe, context: Context) -> Population:
    if not recipe.uses_population:
        return Population({})
    readings = readings_of(people)
    if recipe.estimator.trains_on_calibrations:
        readings += [reading for person in people for reading in person.calibration]
    weights = recipe.estimator.train(readings, context)
    if recipe.calibration.name != "blend":
        return Population(weights)
    if (alpha := recipe.settings.alpha) is not None:
        return Population(weights, (alpha, alpha))
    return Population(weights, _choose_alpha(people, recipe.estimator, context))


def readings_of(people: Sequence[Person]) -> list[Reading]:
    return [reading for person in people for reading in person.training]


def mean_of(readings: Sequence[Reading]) -> FloatArray:
    return mean_of_known(pressures_in(readings))


def _choose_alpha(people: Sequence[Person], estimator: Estimator, context: Context) -> tuple[float, float]:
    """From estimates for held-out training subjects: a model's fit to its own would flatter it. Liu's, without any."""
    untuned = replace(context, settings=replace(context.settings, trials=0))
    errors = []
    for train, held in splits(np.arange(len(people)), context.seed, _INNER_FOLDS):
        context.tick()
        try:
            weights = estimator.train(readings_of([people[each] for each in train]), untuned)
        except CannotFitError:
            continue
        for person in (people[each] for each in held if people[each].calibration):
            estimates, alphas = estimator.predict(weights, cases_of(person.training), untuned), ALPHAS[:, None, None]
            blends = (1 - alphas) * estimates + alphas * mean_of(person.calibration)
            errors.append(np.abs(blends - pressures_in(person.training)))
    if not errors:
        return LIU_ALPHA, LIU_ALPHA
    totals = np.nansum(np.concatenate(errors, axis=1), axis=1)
    sbp, dbp = (round(float(ALPHAS[each.argmin()]), 2) if each.any() else LIU_ALPHA for each in totals.T)
    return sbp, dbp
