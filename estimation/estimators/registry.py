"""Every estimator, by name: those that come with bpvalidate, then those that other packages plug in."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points

from estimation.estimators.calibration import CALIBRATIONS
from estimation.estimators.change import CHANGE
from estimation.estimators.deep.entries import NETWORKS
from estimation.estimators.formulas.catalogue import FORMULAS
from estimation.estimators.interface import Estimator
from estimation.estimators.learned.training import LEARNED
from estimation.estimators.recipe import Recipe
from estimation.estimators.settings import Settings
from studies.errors import InputError

ENTRY_POINT_GROUP = "bpvalidate.estimators"


@dataclass(frozen=True, slots=True)
class Registry:
    estimators: dict[str, Estimator]
    broken: dict[str, str]  # why each plug-in that could not be loaded was not


@cache
def registry() -> Registry:
    own = (CHANGE, *LEARNED, *(formula.estimator for formula in FORMULAS), *NETWORKS)
    found = Registry({each.name: each for each in own}, {})
    for point in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda each: each.name):
        try:
            estimator = _checked(point.load(), found.estimators)
        except Exception as error:  # another package's fault must not take the site down
            found.broken[point.name] = f"the plug-in {point.value} cannot be loaded: {error}"
        else:
            found.estimators[estimator.name] = estimator
    return found


def look_up(
    name: str, calibration_name: str | None = None, settings: Mapping[str, object] | None = None, seed: int = 0
) -> Recipe:
    estimators = registry().estimators
    if name not in estimators:
        raise InputError(registry().broken.get(name) or f"estimator {name!r} is not one of {', '.join(estimators)}")
    estimator = estimators[name]
    calibration_name = calibration_name or estimator.calibrations[0]
    if calibration_name not in estimator.calibrations:
        raise InputError(f"{name} takes calibration {' or '.join(estimator.calibrations)}, not {calibration_name!r}")
    return Recipe(estimator, CALIBRATIONS[calibration_name], Settings.read(settings or {}), seed)


def _checked(estimator: object, others: Mapping[str, Estimator]) -> Estimator:
    if not isinstance(estimator, Estimator):
        raise TypeError("it is not an Estimator")
    if not re.fullmatch(r"[a-z0-9-]{1,50}", estimator.name):
        raise ValueError("its name must be up to 50 small letters, digits and hyphens")
    if estimator.name in others or estimator.title in {each.title for each in others.values()}:
        raise ValueError("another estimator has its name or its title")
    allowed = set(CALIBRATIONS) if estimator.calibrator else {"none", "blend"}
    if not estimator.calibrations or set(estimator.calibrations) - allowed:
        raise ValueError(f"its calibrations must be among {', '.join(sorted(allowed))}")
    return estimator
