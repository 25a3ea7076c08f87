"""The networks as estimators. PyTorch is imported only when one is trained, or is given a waveform."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from types import ModuleType

import numpy as np

from estimation.estimators.calibration import SEO_MINUTES, SEO_READINGS
from estimation.estimators.cases import Case, Need, Reading
from estimation.estimators.deep.designs import DESIGNS, Design
from estimation.estimators.deep.windows import window_count
from estimation.estimators.interface import Calibrator, Context, Estimator, Weights
from estimation.estimators.settings import Settings
from studies.errors import InputError
from studies.formats.waveforms.waveform import FloatArray


def pytorch_problem() -> str:
    """Empty where networks can be run."""
    if find_spec("torch") and find_spec("safetensors"):
        return ""
    return (
        "Deep models need PyTorch, which is not installed. Add it with pip install '.[deep]' in bpvalidate's folder, "
        "or build the image with EXTRAS=s3,deep, and restart."
    )


@dataclass(frozen=True, slots=True)
class _Window(Need):
    """All of the channels in `names`, in one recording."""

    window_s: float

    def is_met(self, case: Case) -> bool:
        return any(
            clip.kinds >= set(self.names) and window_count(clip.end_s - clip.start_s, self.window_s)
            for clip in case.clips
        )


def _needs(design: Design, settings: Settings) -> list[Need]:
    windowing = design.windowing(settings)
    words = f"usable {windowing.window_s:g} s of {'+'.join(windowing.channels)}, as window_s and channels ask"
    return [_Window(words, windowing.channels, windowing.window_s)]


def _engine() -> ModuleType:
    if problem := pytorch_problem():
        raise InputError(problem)
    from estimation.estimators.deep import engine

    return engine


def _train(design: Design, readings: Sequence[Reading], context: Context) -> Weights:
    return _engine().train(design, readings, context)


def _calibrate(design: Design, _others: Weights, readings: Sequence[Reading], _name: str, context: Context) -> Weights:
    return _engine().train_for_subject(design, readings, context)


def _predict(design: Design, weights: Weights, cases: Sequence[Case], context: Context) -> FloatArray:
    if weights["safetensors"].dtype != np.uint8:
        raise ValueError("the weights are not a safetensors file")
    if not any(case.clips for case in cases):  # the site tries a frozen file on an empty case
        return np.full((len(cases), 2), np.nan)
    return _engine().predict(design, weights, cases, context)


def rehearse(name: str, weights: Weights, context: Context) -> None:
    """Do now all that makes a process's first estimate slow."""
    _engine().rehearse(DESIGNS[name], weights, context)


def _description(design: Design) -> str:
    return " ".join(
        [
            "A network on raw waveforms; a recording's estimate is the mean of its windows'.",
            *["Unless the title says otherwise, it also learns from age, sex and BMI."] * design.takes_demographics,
            *["Windows with drift or an extreme heart rate or pressure are scored, but not trained on."]
            * design.filters_windows,
            *["With calibration, it is trained on each subject's own readings alone."] * design.is_personal,
        ]
    )


def _estimator(design: Design) -> Estimator:
    personal = Calibrator(
        partial(_calibrate, design), least_readings=2, first_readings=SEO_READINGS, first_minutes=SEO_MINUTES
    )
    return Estimator(
        name=design.name,
        title=design.title,
        description=_description(design),
        needs=partial(_needs, design),
        train=partial(_train, design),
        predict=partial(_predict, design),
        calibrations=("least-squares", "none") if design.is_personal else ("none", "blend"),
        calibrator=personal if design.is_personal else None,
        settings=(
            *("channels", "width", "window_s", "epochs", "patience", "batch"),
            *(("demographics", "hypertension") if design.takes_demographics else ()),
            *(("paper_layers",) if design.has_paper_layers else ()),
        ),
        is_network=True,
    )


NETWORKS = tuple(map(_estimator, DESIGNS.values()))
