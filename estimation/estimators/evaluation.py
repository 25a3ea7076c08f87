"""Run one estimator, and the baselines, over a study."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from estimation.estimators.baselines import BASELINES, CARRIED_FORWARD, Baseline
from estimation.estimators.folds import FOLDS
from estimation.estimators.interface import CannotFitError, Context
from estimation.estimators.personal import personal_model
from estimation.estimators.plan import Material, Person, Plan, make_plan, why_nothing
from estimation.estimators.population import Population, readings_of, train_population
from estimation.estimators.recalibration import MOST_IN_A_ROW, Course, recalibrate
from estimation.estimators.recipe import Recipe
from estimation.estimators.workspace import Workspace
from studies.errors import InputError
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.protocol.records import NoEstimate, Outcome

# Told the share done and the step in hand. It stops the run by raising.
OnProgress = Callable[[float, str], None]


@dataclass(slots=True)
class Evaluation:
    plan: Plan
    outcomes: dict[int, Outcome]
    baselines: dict[Baseline, dict[int, Outcome]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    courses: dict[str, Course] = field(default_factory=dict)  # of recalibration, by subject
    importance: dict[str, FloatArray] = field(default_factory=dict)  # mmHg of MAE, for SBP and DBP


def evaluate(
    material: Material,
    recipe: Recipe,
    *,
    frozen: Population | None = None,
    trained_on: Collection[str] = (),
    baselines: Sequence[Baseline] = BASELINES,
    on_progress: OnProgress = lambda _share, _step: None,
    workspace: Workspace | None = None,
) -> Evaluation:
    """A `frozen` model takes the place of training, and the subjects that it was `trained_on` are not scored."""
    plan, workspace = make_plan(material, recipe, trained_on), workspace or Workspace()
    result, folds = Evaluation(plan, dict(plan.settled)), plan.by_fold()
    alphas, importances = [], defaultdict(list)
    for number, (others, people) in enumerate(folds):
        tick = partial(on_progress, number / (len(folds) + 1), f"Fold {number + 1} of {len(folds)}")
        context = Context(recipe.settings, recipe.seed, tick, workspace)
        tick()
        try:
            population = frozen or _train(others, recipe, context)
        except CannotFitError as error:
            result.outcomes |= {case.key: NoEstimate(str(error)) for each in people for case in each.to_estimate}
            continue
        alphas.append(population.alpha)
        for person in people:
            tick()
            _estimate(person, recipe, population, context, result)
        if recipe.estimator.importance:
            for name, gain in recipe.estimator.importance(population.weights, readings_of(people), context).items():
                importances[name].append(gain)
    if all(isinstance(outcome, NoEstimate) for outcome in result.outcomes.values()):
        raise InputError(f"{recipe.estimator.name} can estimate nothing in this study: {why_nothing(result.outcomes)}")

    for baseline in baselines:
        on_progress(len(folds) / (len(folds) + 1), "Baselines")
        if outcomes := baseline.estimate(plan, recipe.seed):
            result.baselines[baseline] = outcomes
    # The rival of a recalibrated model must be given the same cuff readings.
    for course in result.courses.values():
        result.baselines.get(CARRIED_FORWARD, {}).update(course.carried)
    result.importance = {name: np.mean(gains, axis=0) for name, gains in importances.items()}
    result.notes = [recipe.estimator.description, *_method_notes(recipe, alphas, frozen), *_rule_notes(plan, recipe)]
    return result


def _train(others: list[Person], recipe: Recipe, context: Context) -> Population:
    if recipe.uses_population and not others:
        raise CannotFitError("no other subjects to train on")
    return train_population(others, recipe, context)


def _estimate(person: Person, recipe: Recipe, population: Population, context: Context, result: Evaluation) -> None:
    fit = partial(personal_model, recipe, population, context=context)
    for stage in person.stages:
        keys = [each.key for each in stage.cases]
        try:
            if recipe.settings.recalibrate:  # it has one stage, the opening calibration's
                course = result.courses[stage.cases[0].subject.code] = recalibrate(person, recipe, fit)
                result.outcomes.update(course.outcomes)
            else:
                result.outcomes.update(zip(keys, fit(stage.readings)(stage.cases), strict=True))
        except CannotFitError as error:
            result.outcomes.update(dict.fromkeys(keys, NoEstimate(f"cannot be calibrated: {error}")))


def _method_notes(recipe: Recipe, alphas: list[tuple[float, float]], frozen: Population | None) -> list[str]:
    notes, settings = [], recipe.settings
    if recipe.uses_population and not frozen:
        notes.append(f"Whatever is learned across subjects is learned in {FOLDS} folds that share no subject.")
    if recipe.calibration.name == "blend":
        sbp, dbp = (
            " to ".join(dict.fromkeys(f"{end(each):g}" for end in (min, max))) for each in zip(*alphas, strict=True)
        )
        notes.append(f"The calibration readings' share of the blend was {sbp} for SBP and {dbp} for DBP.")
    if settings.recalibrate:
        when = (
            f"every {settings.interval_min:g} minutes"
            if settings.recalibrate == "interval"
            else f"after an error over {settings.threshold_mmhg:g} mmHg, at most {MOST_IN_A_ROW} times in a row"
        )
        notes.append(
            f"Recalibrated {when}, each reading being scored before it was learned from. "
            "The carried-forward baseline holds the last reading that was learned from."
        )
    return notes


def _rule_notes(plan: Plan, recipe: Recipe) -> list[str]:
    rules = Counter(person.rule for person in plan.estimated if person.calibration)
    if not rules:
        return []
    what = "Calibration" if recipe.calibrates else "The carried-forward baseline"
    which = "the first usable one of " if recipe.calibration.name == "optp" else ""
    used = "; ".join(f"{which}{rule} for {count} of {rules.total()} subjects" for rule, count in rules.items())
    return [f"{what} used {used}. Those readings are not scored."]
