"""A plot as plain geometry, which Plotly, the PDF and the workbook each draw or list in their own way."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar

import numpy as np

INK, BLUE, RUST, GREY, GRID = "#1c2733", "#1f6390", "#a2431c", "#8593a0", "#e6eaee"
_MOST_MARKERS = 1500  # more would only slow a browser and swell a PDF
_LARGEST_MARKER = 3  # times the diameter of a single point
_LABEL_HEIGHT = 0.11  # of the plot's

_Value = TypeVar("_Value", float, np.ndarray)


@dataclass(frozen=True, slots=True)
class Axis:
    title: str
    low: float
    high: float
    labels: Sequence[str] = ()  # of the places 0, 1, 2 ..., where the axis is not a scale

    def place(self, value: _Value) -> _Value:
        """From 0 at the low end to 1 at the high end."""
        return (value - self.low) / (self.high - self.low)


@dataclass(frozen=True, slots=True)
class Points:
    x: np.ndarray
    y: np.ndarray
    rows: np.ndarray  # which of the report's pairs each one is


@dataclass(frozen=True, slots=True)
class Bars:
    x: np.ndarray  # lower edges
    y: np.ndarray
    width: float


@dataclass(frozen=True, slots=True)
class Means:
    name: str
    y: Sequence[float]  # one for each of the x axis's labels
    sd: Sequence[float | None]
    colour: str
    shift: float
    is_open: bool = False
    is_curve: bool = False


@dataclass(frozen=True, slots=True)
class Line:
    x: tuple[float, float]
    y: tuple[float, float]
    label: str = ""  # beside the right-hand end, or at the top of an upright line
    colour: str = GREY
    dash: Literal["solid", "dash", "dot"] = "dot"
    label_side: Literal["left", "right"] = "right"

    @property
    def is_upright(self) -> bool:
        return self.x[0] == self.x[1]


@dataclass(frozen=True, slots=True)
class Shade:
    x: tuple[float, float]
    y: tuple[float, float]
    colour: str
    meaning: str


@dataclass(frozen=True, slots=True)
class Markers:
    """What is drawn for the points."""

    x: np.ndarray
    y: np.ndarray
    counts: np.ndarray
    rows: np.ndarray  # the first pair that each one stands for
    beyond: np.ndarray  # outside the axes, so drawn on their edge

    @property
    def sizes(self) -> np.ndarray:
        """Diameters, a single point being 1. Area grows with the count, up to a limit."""
        most = int(self.counts.max(initial=2))
        return np.sqrt(1 + (self.counts - 1) * min(1.0, (_LARGEST_MARKER**2 - 1) / (most - 1)))


@dataclass(frozen=True, slots=True)
class Plot:
    id: str
    title: str
    x: Axis
    y: Axis
    points: Points | None = None
    bars: Bars | None = None
    means: Sequence[Means] = ()
    lines: list[Line] = field(default_factory=list)
    shades: list[Shade] = field(default_factory=list)

    def across(
        self, y: float, label: str = "", colour: str = GREY, dash: Literal["solid", "dash", "dot"] = "dot"
    ) -> None:
        self.lines.append(Line((self.x.low, self.x.high), (y, y), label, colour, dash))

    def upright(self, x: float, label: str = "", side: Literal["left", "right"] = "right") -> None:
        self.lines.append(Line((x, x), (self.y.low, self.y.high), label, INK if label else GREY, "dot", side))

    def labels(self) -> list[tuple[Line, float]]:
        """Each labelled line, with its label's height from 0 to 1: beside its end, but clear of the others."""
        beside = sorted((each for each in self.lines if each.label and not each.is_upright), key=lambda each: each.y[1])
        heights: list[float] = []
        for above, line in zip(reversed(range(len(beside))), beside, strict=True):
            lowest = heights[-1] + _LABEL_HEIGHT if heights else 0.0
            heights.append(min(max(self.y.place(line.y[1]), lowest), 1 - above * _LABEL_HEIGHT))
        upright = [(each, 1.0) for each in self.lines if each.label and each.is_upright]
        return [*zip(beside, heights, strict=True), *upright]

    def markers(self) -> Markers | None:
        """Points that coincide share a marker. In a large study, so do those in one cell of a fine grid."""
        if not (points := self.points):
            return None
        x, y = np.clip(points.x, self.x.low, self.x.high), np.clip(points.y, self.y.low, self.y.high)
        beyond = (x != points.x) | (y != points.y)
        across, up = self.x.place(x), self.y.place(y)
        for cells in (100_000, 80, 50, 35)[len(x) > 4 * _MOST_MARKERS :]:
            keys = (np.rint(across * cells) * (cells + 1) + np.rint(up * cells)) * 2 + beyond
            _, first, index, counts = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
            if len(first) <= _MOST_MARKERS:
                break
        order = np.argsort(first)
        x, y = ((np.bincount(index, each) / counts)[order] for each in (x, y))
        return Markers(x, y, counts[order], points.rows[first[order]], beyond[first[order]])
