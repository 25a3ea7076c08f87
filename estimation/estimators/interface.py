"""What every estimator is given, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from estimation.estimators.cases import Case, Need, Reading
from estimation.estimators.settings import Settings
from estimation.estimators.workspace import Workspace
from studies.formats.waveforms.waveform import FloatArray

# All that a fit has learned. Being plain arrays, it can be frozen to a file that holds no code.
Weights = dict[str, np.ndarray]


class CannotFitError(Exception):
    """These readings do not settle the model. The message is listed beside the subjects who go without."""


@dataclass(frozen=True, slots=True)
class Context:
    settings: Settings = field(default_factory=Settings)
    seed: int = 0
    tick: Callable[[], None] = lambda: None  # call it during long work: it raises once the run is cancelled
    workspace: Workspace = field(default_factory=Workspace)


@dataclass(frozen=True, slots=True)
class Calibrator:
    """Fits a model to one subject's readings."""

    # From the population's weights, the readings and the calibration's name.
    fit: Callable[[Weights, Sequence[Reading], str, Context], Weights]
    least_readings: int = 1
    # The calibrations that start from the population's weights. The others are given none.
    from_population: tuple[str, ...] = ()
    # What it would like, where the study marks none: the first minutes or, without a clock, so many readings.
    first_readings: int = 0
    first_minutes: float = 0
    # From a fit, its readings and the cases that it serves: how far 1 mmHg of error in the readings moves an estimate.
    amplification: Callable[[Weights, Sequence[Reading], Sequence[Case], Context], float] | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Estimator:
    name: str
    title: str
    description: str
    needs: Callable[[Settings], Sequence[Need]]
    train: Callable[[Sequence[Reading], Context], Weights]  # is given other subjects' readings only
    predict: Callable[[Weights, Sequence[Case], Context], FloatArray]  # rows of SBP and DBP; NaN for none
    calibrations: tuple[str, ...] = ("none", "blend")  # the first is the default
    calibrator: Calibrator | None = None  # for optp, aptp and least-squares
    settings: tuple[str, ...] = ()  # those that it reads
    # On unseen readings: how much each input's loss adds to the MAE of SBP and DBP.
    importance: Callable[[Weights, Sequence[Reading], Context], dict[str, FloatArray]] | None = None
    # Its cases come with clips. It needs PyTorch, runs on the training queue, and is started only by name.
    is_network: bool = False
    trains_on_calibrations: bool = False  # `train` is given the other subjects' calibration readings too


def needing(*names: str) -> Callable[[Settings], Sequence[Need]]:
    """For an estimator that needs every one of these inputs, whatever the settings."""
    return lambda _settings: [Need(name, (name,)) for name in names]
