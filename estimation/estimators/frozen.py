"""A fitted model as a skops file. It holds text and arrays and nothing else, so loading one cannot run code."""

import hashlib
import io
import json
import sys
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

import numpy as np

from estimation.estimators.cases import NO_FEATURES, Case
from estimation.estimators.interface import Context
from estimation.estimators.population import Population
from estimation.estimators.recipe import Recipe
from estimation.estimators.registry import look_up
from estimation.signals.catalogue import ALGORITHM_VERSION, SAME_DEFINITIONS
from studies.errors import InputError
from studies.validation.protocol.records import SubjectRecord

LARGEST_FILE_BYTES = 300 * 2**20  # packed or unpacked
_FORMAT = "bpvalidate frozen model 1"
_TELLING_FEATURES = ("hr_bpm", "ppg_upstroke_time_ms", "ppg_lasi_ms", "ppg_pulse_width_ms", "pat_upstroke_ms")
_PYTORCH_ADAPTER = "sklearn.externals.array_api_compat.torch"
# skops by itself would also build any scikit-learn estimator or NumPy function that a file names.
_PLAIN_NODES = {
    ("DictNode", "builtins", "dict"),
    ("ListNode", "builtins", "list"),
    ("JsonNode", "builtins", "str"),
    ("TypeNode", "builtins", "str"),
    ("NdArrayNode", "numpy", "ndarray"),
}


@dataclass(frozen=True, slots=True)
class Frozen:
    recipe: Recipe
    population: Population
    study: str  # the title of the one that it was trained on
    subjects: int
    simulated: bool
    marks: frozenset[str]  # of its training subjects
    delay_ms: float | None = None  # taken off its arrival times; None in a file that does not say

    def delay_caution(self, stated_ms: float | None) -> str:
        """Where both studies state a delay, or neither does, their arrival times are counted alike."""
        if self.delay_ms is None or bool(self.delay_ms) == bool(stated_ms):
            return ""
        there, here = (f"{each:g} ms" if each else "none" for each in (self.delay_ms, stated_ms))
        return f"the device's stated delay was {there} in training and is {here} here, so arrival times may be shifted"

    def uncalibrated_recipe(self) -> Recipe:
        if "none" not in self.recipe.estimator.calibrations:
            raise InputError(
                f"{self.recipe.estimator.name} needs the subject's calibration, and a single recording is estimated "
                "without one; score the model on the study instead"
            )
        return self.recipe_for("none", {}, seed=0)

    def recipe_for(self, calibration_name: str | None, settings: Mapping[str, object], seed: int) -> Recipe:
        """How it is calibrated may change. What it was trained with may not."""
        estimator, own = self.recipe.estimator, self.recipe.settings.changed
        if fixed := [name for name in estimator.settings if settings.get(name) not in (None, "", own.get(name))]:
            raise InputError(f"a frozen model keeps the {', '.join(fixed)} that it was trained with")
        trained_with = {name: value for name, value in own.items() if name in estimator.settings}
        recipe = look_up(
            estimator.name, calibration_name or self.recipe.calibration.name, {**settings, **trained_with}, seed
        )
        if not recipe.uses_population:
            raise InputError(
                f"{recipe.calibration.title} would fit every coefficient anew, and not use the frozen ones"
            )
        return recipe


def fingerprint_of(features: Mapping[str, float | None]) -> str:
    """The same for a recording however its file is saved; empty if it has too few features to tell it from others."""
    values = [f"{name}={value:.7g}" for name in _TELLING_FEATURES if (value := features.get(name))]
    return ";".join(values) if len(values) >= 3 else ""


def marks_of(study_slug: str, subject: SubjectRecord, recordings: Iterable[str]) -> set[str]:
    """Any one of these shows a subject again: the code in this study, a recording, or the code with the same body."""
    body = [subject.sex, subject.age, subject.height_cm, subject.weight_kg]
    facts = [[study_slug, subject.code], *recordings, *([] if None in body else [[subject.code, *body]])]
    return {hashlib.sha256(json.dumps(each).encode()).hexdigest()[:24] for each in facts}


def to_bytes(frozen: Frozen) -> bytes:
    recipe, weights = frozen.recipe, frozen.population.weights
    if others := [name for name, each in weights.items() if not isinstance(each, np.ndarray) or each.dtype.hasobject]:
        raise InputError(f"{recipe.estimator.name} cannot be frozen: {', '.join(others)} must be plain arrays")
    if sum(each.nbytes for each in weights.values()) > LARGEST_FILE_BYTES:
        raise InputError(f"{recipe.estimator.name} cannot be frozen: it is over {LARGEST_FILE_BYTES // 2**20} MB")
    header = {
        "format": _FORMAT,
        "features_version": ALGORITHM_VERSION,
        "recipe": [recipe.estimator.name, recipe.calibration.name, recipe.settings.changed, recipe.seed],
        "alpha": frozen.population.alpha,
        "study": frozen.study,
        "subjects": frozen.subjects,
        "simulated": frozen.simulated,
        "marks": sorted(frozen.marks),
        "delay_ms": frozen.delay_ms,
    }
    return _skops().dumps({"header": json.dumps(header), "weights": weights}, compression=zipfile.ZIP_DEFLATED)


def from_bytes(content: bytes) -> Frozen:
    try:
        _refuse_all_but_data(content)
        return _frozen(_skops().loads(content, trusted=[]))
    except InputError:
        raise
    except Exception as error:  # a foreign or damaged file can fail in any way
        raise InputError("the file is not a frozen model made by bpvalidate, or it is damaged") from error


def _skops() -> ModuleType:
    """Importing skops walks all of scikit-learn, whose adapter for PyTorch would load that into the site."""
    if "skops.io" in sys.modules or _PYTORCH_ADAPTER in sys.modules:
        return import_module("skops.io")
    sys.modules[_PYTORCH_ADAPTER] = None  # type: ignore[assignment]
    try:
        return import_module("skops.io")
    finally:
        sys.modules.pop(_PYTORCH_ADAPTER, None)


def _refuse_all_but_data(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(each.file_size for each in archive.infolist()) > LARGEST_FILE_BYTES:
            raise InputError(f"the model file unpacks to more than {LARGEST_FILE_BYTES // 2**20} MB")
        json.loads(archive.read("schema.json"), object_hook=_plain_node)


def _plain_node(node: dict[str, object]) -> dict[str, object]:
    if node.keys() & {"__loader__", "__module__", "__class__"}:
        kind = (node.get("__loader__"), node.get("__module__"), node.get("__class__"))
        if kind not in _PLAIN_NODES or node.get("type", "numpy") != "numpy":
            raise InputError(f"the model file holds a {kind[1]}.{kind[2]}; only text and arrays are loaded"[:200])
    return node


def _frozen(stored: dict) -> Frozen:
    header = json.loads(stored["header"])
    if header["format"] != _FORMAT:
        raise ValueError(header["format"])
    if header["features_version"] not in (ALGORITHM_VERSION, *SAME_DEFINITIONS.get(ALGORITHM_VERSION, ())):
        raise InputError("the model was trained on features that are now computed otherwise; freeze it again")
    recipe, (sbp, dbp) = look_up(*header["recipe"]), map(float, header["alpha"])
    population = Population(dict(stored["weights"]), (sbp, dbp))
    # Weights that do not fit together fail here, and not in the middle of a study.
    trial = recipe.estimator.predict(
        population.weights, [Case(0, SubjectRecord(""), NO_FEATURES)], Context(recipe.settings)
    )
    if np.shape(trial) != (1, 2) or not (
        0 <= sbp <= 1 and 0 <= dbp <= 1 and header["marks"] and recipe.uses_population
    ):
        raise ValueError("its parts do not fit together")
    study = "".join(filter(str.isprintable, str(header["study"])))[:200]
    marks = frozenset(map(str, header["marks"]))
    delay_ms = None if header.get("delay_ms") is None else float(header["delay_ms"])
    return Frozen(recipe, population, study, int(header["subjects"]), bool(header["simulated"]), marks, delay_ms)
