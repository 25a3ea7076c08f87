"""Run one estimator, and the baselines, over a study."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from estimation.estimators.baselines import BASELINES, cohort_of_run
from estimation.estimators.cases import pressures_in
from estimation.estimators.cautions import MOST_AMPLIFICATION, ill_conditioned, pooled_cuffs, refuse_a_class_as_history
from estimation.estimators.interface import CannotFitError, Context
from estimation.estimators.personal import personal_model
from estimation.estimators.plan import Material, Person, Plan, make_plan, why_nothing
from estimation.estimators.population import ALPHAS, Population, mean_of, readings_of, train_population
from estimation.estimators.pulse_channel import ANY_PULSE, MAIN
from estimation.estimators.recalibration import MOST_IN_A_ROW, Course, recalibrate
from estimation.estimators.recipe import Recipe
from estimation.estimators.stages import one_stage
from estimation.estimators.workspace import Workspace
from estimation.signals.catalogue import SOURCE_WORDS
from studies.errors import InputError
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.protocol.records import NoEstimate, Outcome, Pressure
from studies.validation.statistics.baselines.catalogue import Baseline
from studies.validation.statistics.baselines.cohort import Cohort
from studies.validation.statistics.baselines.hindsight import in_hindsight
from studies.validation.statistics.regression.folds import FOLDS
from studies.validation.statistics.regression.scaling import mean_of_known

# Told the share done and the step in hand. It stops the run by raising.
OnProgress = Callable[[float, str], None]


@dataclass(slots=True)
class Evaluation:
    plan: Plan
    outcomes: dict[int, Outcome]
    cohort: Cohort = field(init=False)  # what the baselines were given
    baselines: dict[Baseline, dict[int, Outcome]] = field(default_factory=dict)
    hindsight: dict[int, Outcome] = field(default_factory=dict)  # the best curve in heart rate, which a win must beat
    notes: list[str] = field(default_factory=list)
    courses: dict[str, Course] = field(default_factory=dict)  # of recalibration, by subject
    importance: dict[str, FloatArray] = field(default_factory=dict)  # mmHg of MAE, for SBP and DBP
    ill_conditioned: set[str] = field(default_factory=set)  # subjects
    blend_ends: dict[int, FloatArray] = field(default_factory=dict)  # by measurement: the pressures at alpha 0 and 1

    def blend_curve(self) -> list[dict[str, float | None]]:
        """The MAE that each alpha would have given on the scored pairs, as in Liu's Figure A1."""
        scored = [each for each in readings_of(self.plan.estimated) if each.case.key in self.blend_ends]
        if not scored:
            return []
        ends, curve = np.array([self.blend_ends[each.case.key] for each in scored]), []
        references = pressures_in(scored)
        for alpha in ALPHAS.round(2).tolist():
            sbp, dbp = mean_of_known(np.abs((1 - alpha) * ends[:, 0] + alpha * ends[:, 1] - references)).tolist()
            curve.append({"alpha": alpha, "sbp": sbp, "dbp": None if np.isnan(dbp) else dbp})
        return curve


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
    if recipe.settings.hypertension:
        refuse_a_class_as_history(plan)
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
        alphas.append(population.alpha if recipe.settings.alpha is None else (recipe.settings.alpha,) * 2)
        for person in people:
            tick()
            _estimate(person, recipe, population, context, result)
        if recipe.estimator.importance:
            for name, gain in recipe.estimator.importance(population.weights, readings_of(people), context).items():
                importances[name].append(gain)
    if all(isinstance(outcome, NoEstimate) for outcome in result.outcomes.values()):
        raise InputError(f"{recipe.estimator.name} can estimate nothing in this study: {why_nothing(result.outcomes)}")

    result.cohort = cohort_of_run(plan)
    for baseline in baselines:
        on_progress(len(folds) / (len(folds) + 1), "Baselines")
        if outcomes := baseline.estimate(result.cohort, recipe.seed):
            result.baselines[baseline] = outcomes
    result.hindsight = in_hindsight(result.cohort)
    result.importance = {name: np.mean(gains, axis=0) for name, gains in importances.items()}
    result.notes = [
        recipe.estimator.description,
        *_method_notes(recipe, alphas, frozen),
        *_channel_notes(material, recipe),
        *_cautions(material, result),
        *_rule_notes(plan, recipe),
    ]
    return result


def _train(others: list[Person], recipe: Recipe, context: Context) -> Population:
    if recipe.uses_population and not others:
        raise CannotFitError("no other subjects to train on")
    return train_population(others, recipe, context)


def _estimate(person: Person, recipe: Recipe, population: Population, context: Context, result: Evaluation) -> None:
    fit = partial(personal_model, recipe, population, context=context)
    subject = person.to_estimate[0].subject.code
    stages = [one_stage(person.calibration, person.to_estimate)] if recipe.settings.recalibrate else person.stages
    for stage in stages:
        keys = [each.key for each in stage.cases]
        try:
            model = fit(stage.readings)
            if model.amplification(stage.cases) > MOST_AMPLIFICATION:
                result.ill_conditioned.add(subject)
            if recipe.settings.recalibrate:
                course = result.courses[subject] = recalibrate(person, recipe, model, fit)
                result.outcomes.update(course.outcomes)
                person.stages = course.stages  # the rivals of a recalibrated model get the same cuff readings
                continue
        except CannotFitError as error:
            result.outcomes.update(dict.fromkeys(keys, NoEstimate(f"cannot be calibrated: {error}")))
            continue
        unblended = model.unblended(stage.cases)
        result.outcomes.update(zip(keys, model.outcomes(unblended), strict=True))
        if recipe.calibration.name == "blend":
            own = mean_of(stage.readings)
            for key, pressures in zip(keys, unblended, strict=True):
                if isinstance(result.outcomes[key], Pressure):
                    result.blend_ends[key] = np.array([pressures, own])


def _cautions(material: Material, result: Evaluation) -> list[str]:
    notes = pooled_cuffs(slot for slot in material.slots if isinstance(result.outcomes.get(slot.key), Pressure))
    notes += [
        f"No calibration is in force for {count:,} of the pairs, which get no estimate: {reason}."
        for reason, count in (+result.plan.uncalibrated).items()
    ]
    if result.ill_conditioned:
        notes.append(ill_conditioned(len(result.ill_conditioned), len(result.plan.estimated)))
    return notes


def _channel_notes(material: Material, recipe: Recipe) -> list[str]:
    if not any(name.startswith(ANY_PULSE) for need in recipe.estimator.needs(recipe.settings) for name in need.names):
        return []
    counts = Counter(material.pulse_channels.values())
    return [
        f"For {count} of {counts.total()} subjects, {SOURCE_WORDS[channel]} stands in for the PPG."
        for channel, count in counts.items()
        if channel != MAIN
    ]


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
            "The baselines were given the readings that the model learned from."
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
