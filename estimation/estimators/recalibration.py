"""Seo's recalibration: estimate, score, and only then learn from the reading."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from estimation.estimators.cases import Reading
from estimation.estimators.interface import CannotFitError
from estimation.estimators.personal import Model
from estimation.estimators.plan import Person
from estimation.estimators.recipe import Recipe
from estimation.estimators.settings import Settings
from estimation.estimators.stages import Stage, one_stage
from studies.validation.protocol.records import NoEstimate, Outcome, Pressure, spread

MOST_IN_A_ROW = 5
_NEWEST_ONLY = ("optp", "blend")  # the others keep every reading so far


@dataclass(slots=True)
class Course:
    """One subject's. The dictionaries are keyed by scored measurement, in order of time."""

    outcomes: dict[int, Outcome] = field(default_factory=dict)
    without: dict[int, Outcome] = field(default_factory=dict)  # had the first calibration stood
    minutes: dict[int, float | None] = field(default_factory=dict)
    updates_min: list[float | None] = field(default_factory=list)
    stages: list[Stage] = field(default_factory=list)  # one for each update, so that baselines get the same readings


def recalibrate(person: Person, recipe: Recipe, first: Model, fit: Callable[[Sequence[Reading]], Model]) -> Course:
    settings, readings = recipe.settings, person.calibration
    if settings.recalibrate == "interval" and person.moments[0].minutes is None:
        raise CannotFitError("an interval needs the time of every measurement")
    model = first
    course, in_a_row, updated_min = Course(stages=[one_stage(readings, [])]), 0, 0.0
    for moment in person.moments:
        key, [outcome] = moment.case.key, model([moment.case])
        if moment.is_wanted:
            course.outcomes[key], [course.without[key]] = outcome, first([moment.case])
            course.minutes[key] = moment.minutes
            course.stages[-1].cases.append(moment.case)
        if moment.cuff is None:
            continue
        if not _is_due(settings, outcome, moment.cuff, (moment.minutes or 0) - updated_min, in_a_row):
            in_a_row = 0
            continue
        newest = Reading(moment.case, moment.cuff, readings[-1].period + 1)
        learned = [newest] if recipe.calibration.name in _NEWEST_ONLY else [*readings, newest]
        try:
            model = fit(learned)
        except CannotFitError:
            continue  # the last good calibration stands
        readings, in_a_row, updated_min = learned, in_a_row + 1, moment.minutes or 0
        course.stages.append(one_stage(readings, []))
        course.updates_min.append(moment.minutes)
    return course


def _is_due(settings: Settings, outcome: Outcome, cuff: Pressure, waited_min: float, in_a_row: int) -> bool:
    if settings.recalibrate == "interval":
        return round(waited_min, 6) >= settings.interval_min
    if in_a_row >= MOST_IN_A_ROW:
        return False
    if isinstance(outcome, NoEstimate):
        return True
    error = spread([outcome, cuff])
    return max(error.sbp, error.dbp or 0) > settings.threshold_mmhg
