"""Which estimators a study can feed, and why it cannot feed the others."""

from dataclasses import dataclass
from statistics import mode

from estimation.estimators.plan import Material, make_plan, why_nothing
from estimation.estimators.recipe import Recipe
from estimation.estimators.registry import look_up, registry
from estimation.estimators.settings import Settings
from studies.validation.ledger.slots import Fate
from studies.validation.protocol.records import ReferenceKind

_SEO = "seo-regression"
_LEAST_TO_RECALIBRATE = 5  # scored measurements of one subject


@dataclass(frozen=True, slots=True)
class Unavailable:
    title: str
    reason: str


@dataclass(frozen=True, slots=True)
class Survey:
    applicable: list[Recipe]
    unavailable: list[Unavailable]


def survey(material: Material) -> Survey:
    """Each estimator with each of its calibrations, and Seo's recalibration from each cuff."""
    result = Survey([], [Unavailable(name, reason) for name, reason in registry().broken.items()])
    known: dict[object, str] = {}

    def why_not(recipe: Recipe, lacking: dict[int, str]) -> str:
        """Many recipes ask the same of a study, and a large study takes a while to answer."""
        if lacking and len(lacking) == len(material.cases):
            return mode(lacking.values())
        asks = (tuple(lacking.items()), recipe.least_readings, recipe.first_minutes)
        if asks not in known:
            plan = make_plan(material, recipe)
            known[asks] = "" if plan.estimated else why_nothing(plan.settled)
        return known[asks]

    for estimator in registry().estimators.values():
        if estimator.is_network:  # hours of training are never started unasked
            continue
        lacking = material.lacks(estimator.needs(Settings()))
        recipes = [look_up(estimator.name, name) for name in estimator.calibrations]
        refused = {recipe.title: reason for recipe in recipes if (reason := why_not(recipe, lacking))}
        result.applicable.extend(recipe for recipe in recipes if recipe.title not in refused)
        if len(refused) == len(recipes):
            refused = {estimator.title: refused[min(recipes, key=lambda recipe: recipe.least_readings).title]}
        result.unavailable.extend(Unavailable(*each) for each in refused.items())
    result.applicable.extend(_recalibrations(material))
    return result


def _recalibrations(material: Material) -> list[Recipe]:
    kinds = {reference.kind for slot in material.slots for reference in slot.references}
    cuffs = [kind.value for kind in (ReferenceKind.ARM_CUFF, ReferenceKind.WRIST_CUFF) if kind in kinds]
    settings = {"recalibrate": "threshold"}
    scored = {each.kind for slot in material.slots if slot.fate is Fate.SCORED for each in slot.references}
    if {ReferenceKind.ARM_CUFF, ReferenceKind.WRIST_CUFF} <= scored:
        settings["score_cuff"] = ReferenceKind.ARM_CUFF.value
    recipes = [look_up(_SEO, None, {**settings, "cuff": cuff}) for cuff in cuffs or [""]]
    return [
        recipe
        for recipe in recipes
        if any(len(person.to_estimate) >= _LEAST_TO_RECALIBRATE for person in make_plan(material, recipe).estimated)
    ]
