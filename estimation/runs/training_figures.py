"""Coordinates for figures that are drawn as SVG in the page, so that they refresh with it and need no script."""

import math
from dataclasses import dataclass

import numpy as np

from estimation.estimators.workspace import Curve
from studies.formats.waveforms.waveform import FloatArray

_MOST_POINTS = 2000
_TICK_MMHG = 2


@dataclass(frozen=True, slots=True)
class CurveFigure:
    """Points are in a square of 100, with y running downwards."""

    training: str
    held_out: str
    top_mmhg: int
    kept_x: str


def curve_figure(curve: Curve, kept_epoch: int) -> CurveFigure:
    errors = np.array(curve, dtype=float)
    top_mmhg = _TICK_MMHG * max(1, math.ceil(np.nanmax(errors) / _TICK_MMHG))
    xs = np.linspace(0, 100, len(curve))
    training, held_out = (_points(xs, 100 - 100 * each / top_mmhg) for each in errors.T)
    return CurveFigure(training, held_out, top_mmhg, f"{xs[kept_epoch - 1]:.2f}")


def trace_points(samples: FloatArray) -> str:
    chosen = samples[:: math.ceil(len(samples) / _MOST_POINTS)]
    return _points(np.linspace(0, 100, len(chosen)), 95 - 90 * (chosen - chosen.min()) / (np.ptp(chosen) or 1))


def attention_bars(weights: list[float]) -> list[dict[str, str]]:
    """The heaviest step is as high as the figure."""
    width, most = 100 / len(weights), max(weights)
    return [
        {"x": f"{index * width:.2f}", "width": f"{width:.2f}", "y": f"{100 - 100 * weight / most:.2f}"}
        for index, weight in enumerate(weights)
    ]


def _points(xs: FloatArray, ys: FloatArray) -> str:
    points = [f"{x:.2f},{y:.2f}" for x, y in zip(xs, ys, strict=True) if math.isfinite(y)]
    return " ".join(points * 2 if len(points) == 1 else points)  # a line from a point to itself shows as a dot
