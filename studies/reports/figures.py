"""The report's plots, as Plotly figure specifications."""

from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from studies.reports.report import Report
from studies.reports.wording import figure as formatted
from studies.validation.accuracy import Accuracy
from studies.validation.cohort import BANDS
from studies.validation.records import SessionRecord

Spec = dict[str, Any]
SessionLink = Callable[[SessionRecord], str]

_INK, _POINT, _LIMIT, _GRID = "#1c2733", "#1f6390", "#a2431c", "#e6eaee"
_BIN_MMHG = 5


@dataclass(frozen=True, slots=True)
class FigureRow:
    title: str
    caption: str
    figures: dict[str, Spec]  # by element id


def figure_rows(report: Report, link: SessionLink) -> list[FigureRow]:
    if not report.scoring.pairs:
        return []
    plots = [_Plots(report, accuracy, link) for accuracy in report.accuracies]
    return [
        FigureRow(
            "Bland-Altman plots",
            "The solid line is the mean error; dashed lines are the 95 % limits of agreement, shaded with their "
            "intervals. Click a point to see its session.",
            {f"bland-altman-{each.pressure}": each.bland_altman() for each in plots},
        ),
        FigureRow(
            "Error against reference",
            "A downward slope means that the method reads too high at low pressures and too low at high ones.",
            {f"error-by-reference-{each.pressure}": each.error_by_reference() for each in plots},
        ),
        FigureRow(
            "Reference pressures against their quotas",
            "The references of the scored pairs. A pressure counts towards every band that it is in.",
            {f"distribution-{each.pressure}": each.distribution() for each in plots},
        ),
    ]


class _Plots:
    def __init__(self, report: Report, accuracy: Accuracy, link: SessionLink) -> None:
        self.report, self.accuracy, self.pressure = report, accuracy, accuracy.pressure
        self.name = self.pressure.upper()
        pairs = report.scoring.pairs
        self.references = np.array([getattr(pair.reference, self.pressure) for pair in pairs])
        self.estimates = np.array([getattr(pair.estimate, self.pressure) for pair in pairs])
        self.links = [link(pair.slot.session) for pair in pairs]
        # Plotly reads markup in hover text, so users' labels are escaped.
        self.hover = [
            f"Subject {escape(pair.slot.subject, False)}, session {escape(pair.slot.session.label, False)}, "
            f"{pair.slot.label}<br>Method {pair.estimate}, reference {pair.reference}"
            for pair in pairs
        ]

    def bland_altman(self) -> Spec:
        spec = self._errors((self.references + self.estimates) / 2, "Mean of method and reference")
        lines = [("Mean", self.accuracy.mean_error or 0.0, _INK, "solid")]
        if limits := self.accuracy.limits:
            lines += [("Lower", limits.lower, _LIMIT, "dash"), ("Upper", limits.upper, _LIMIT, "dash")]
            spec["layout"]["shapes"] += [
                {
                    **_across(*interval),
                    "type": "rect",
                    "fillcolor": _LIMIT,
                    "opacity": 0.1,
                    "line": {"width": 0},
                }
                for interval in (limits.lower_interval, limits.upper_interval)
            ]
        for label, value, colour, dash in lines:
            spec["layout"]["shapes"].append(
                {
                    **_across(value, value),
                    "type": "line",
                    "line": {"color": colour, "dash": dash, "width": 1.5},
                }
            )
            spec["layout"]["annotations"].append(
                _label(f"{label}<br>{formatted(value, 1)}", x=1, xref="paper", xanchor="left", y=value)
            )
        return spec

    def error_by_reference(self) -> Spec:
        spec = self._errors(self.references, "Reference")
        if np.ptp(self.references) >= 1:
            ends = np.array([self.references.min(), self.references.max()])
            slope, intercept = np.polyfit(self.references, self.estimates - self.references, 1)
            x, y = ends.tolist(), (slope * ends + intercept).tolist()
            line = {"color": _INK, "width": 1.5}
            spec["layout"]["shapes"].append(
                {"type": "line", "x0": x[0], "x1": x[1], "y0": y[0], "y1": y[1], "line": line}
            )
            spec["layout"]["annotations"].append(
                _label(f"Slope<br>{formatted(slope)}", x=1, xref="paper", xanchor="left", y=y[1])
            )
        return spec

    def distribution(self) -> Spec:
        edges, counts = np.unique(self.references // _BIN_MMHG * _BIN_MMHG, return_counts=True)
        bars = {
            "type": "bar",
            "x": edges.tolist(),
            "y": counts.tolist(),
            "offset": 0,
            "width": _BIN_MMHG,
            "marker": {"color": _POINT, "opacity": 0.75, "line": {"color": "white", "width": 1}},
            "text": [f"{edge:g} to under {edge + _BIN_MMHG:g} mmHg" for edge in edges],
            "textposition": "none",
            "hovertemplate": "%{text}: %{y} pairs<extra></extra>",
        }
        layout = self._layout(f"Reference {self.name}, mmHg", "Pairs")
        layout["yaxis"]["range"] = [0, 1.4 * int(counts.max())]
        requirements = {each.id: each for each in self.report.requirements}
        quotas = [quota for quota in BANDS if quota.pressure == self.pressure]
        layout["xaxis"]["range"] = [
            min(float(edges.min()), quotas[0].threshold_mmhg - 25),
            max(float(edges.max()) + _BIN_MMHG, quotas[-1].threshold_mmhg + 25),
        ]
        for quota in (each for each in quotas if each.id in requirements and requirements[each.id].needed):
            at, requirement, below = quota.threshold_mmhg, requirements[quota.id], quota.side == "below"
            line = {"color": _INK, "dash": "dot", "width": 1}
            layout["shapes"].append(
                {"type": "line", "x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1, "line": line}
            )
            lines = [f"<b>{'≤' if below else '≥'} {at}</b>", f"has {requirement.count}", f"needs {requirement.needed}"]
            text = "<br>".join([*lines, f"<b>{requirement.state}</b>"])
            side = "right" if below else "left"
            layout["annotations"].append(_label(text, x=at, xanchor=side, align=side, y=1, yref="paper", yanchor="top"))
        return {"data": [bars], "layout": layout}

    def _errors(self, x: np.ndarray, x_title: str) -> Spec:
        errors = self.estimates - self.references
        points = {
            "type": "scatter",
            "mode": "markers",
            "x": x.round(2).tolist(),
            "y": errors.round(2).tolist(),
            "text": self.hover,
            "customdata": self.links,
            "hovertemplate": "%{text}<br>Error %{y:.1f} mmHg<extra></extra>",
            "marker": {"color": _POINT, "opacity": 0.55, "size": 7},
        }
        layout = self._layout(f"{x_title}, mmHg", "Method minus reference, mmHg")
        limits = self.accuracy.limits
        reach = 1.1 * max(
            20.0, float(np.abs(errors).max()), *map(abs, (limits.lower, limits.upper) if limits else (0,))
        )
        layout["yaxis"]["range"] = [-reach, reach]
        return {"data": [points], "layout": layout}

    def _layout(self, x_title: str, y_title: str) -> Spec:
        axis = {"gridcolor": _GRID, "zerolinecolor": "#aab4be", "automargin": True}
        # In the title, so that a saved image carries the mark too.
        title = self.name + " (simulated data)" * self.report.about.simulated
        return {
            "title": {"text": title, "x": 0.02, "font": {"size": 15}},
            "xaxis": {**axis, "title": {"text": x_title, "standoff": 8}},
            "yaxis": {**axis, "title": {"text": y_title}},
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": _INK},
            "margin": {"l": 60, "r": 55, "t": 40, "b": 56},
            "showlegend": False,
            "hovermode": "closest",
            "shapes": [],
            "annotations": [],
        }


def _across(y0: float, y1: float) -> Spec:
    return {"xref": "paper", "x0": 0, "x1": 1, "y0": y0, "y1": y1}


def _label(text: str, **place: object) -> Spec:
    return {"text": text, "showarrow": False, "font": {"size": 11}, **place}
