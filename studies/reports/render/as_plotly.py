"""A plot as a Plotly figure. Plotly reads markup in its text, so all text is escaped."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from html import escape
from typing import Any

import numpy as np

from studies.reports.content.plot import BLUE, GRID, INK, Axis, Bars, Line, Markers, Means, Plot
from studies.validation.ledger.rows import Pair
from studies.validation.protocol.records import SessionRecord

Spec = dict[str, Any]
SessionLink = Callable[[SessionRecord], str]

_MARKER_PX = 6.5
_shown = lru_cache(maxsize=20_000)(str)


def as_text(text: str) -> str:
    return escape(text, quote=False).replace("\n", "<br>")


def plotly_figure(plot: Plot, pairs: Sequence[Pair], link: SessionLink) -> Spec:
    data = [_means(plot, each) for each in plot.means]
    if markers := plot.markers():
        data.append(_markers(markers, pairs, link))
    if plot.bars:
        data.append(_bars(plot.bars))
    layout = plotly_layout(plot.title, plot.x, plot.y)
    layout["showlegend"] = bool(plot.means)
    layout["shapes"] = [
        *(
            _shape("rect", each.x, each.y, fillcolor=each.colour, opacity=0.12, line={"width": 0})
            for each in plot.shades
        ),
        *(
            _shape(
                "line",
                each.x,
                each.y,
                line={"color": each.colour, "dash": each.dash, "width": 1 if each.dash == "dot" else 1.5},
            )
            for each in plot.lines
        ),
    ]
    layout["annotations"] = [_label(line, height) for line, height in plot.labels()]
    return {"data": data, "layout": layout}


def plotly_layout(title: str, x: Axis, y: Axis) -> Spec:
    return {
        "title": {"text": as_text(title), "x": 0.02, "font": {"size": 15}},
        "xaxis": _axis(x),
        "yaxis": _axis(y),
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "margin": {"l": 60, "r": 55, "t": 44, "b": 56},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "top", "bgcolor": "rgba(0,0,0,0)"},
        "showlegend": False,
        "hovermode": "closest",
    }


def _axis(axis: Axis) -> Spec:
    spec = {
        "title": {"text": as_text(axis.title), "standoff": 8},
        "range": [axis.low, axis.high],
        "gridcolor": GRID,
        "zerolinecolor": "#aab4be",
        "automargin": True,
    }
    if axis.labels:
        spec |= {"tickvals": list(range(len(axis.labels))), "ticktext": [*map(as_text, axis.labels)], "zeroline": False}
    return spec


def _markers(markers: Markers, pairs: Sequence[Pair], link: SessionLink) -> Spec:
    firsts = [pairs[row] for row in markers.rows.tolist()]
    marker = {
        "color": BLUE,
        "opacity": 0.55,
        "size": (_MARKER_PX * markers.sizes).round(1).tolist(),
        "line": {"width": 0},
    }
    if markers.beyond.any():
        marker["symbol"] = np.where(markers.beyond, "diamond", "circle").tolist()
    return {
        "type": "scatter",
        "mode": "markers",
        "x": markers.x.round(2).tolist(),
        "y": markers.y.round(2).tolist(),
        "text": [*map(_hover, firsts, markers.counts.tolist())],
        "customdata": [link(pair.slot.session) for pair in firsts],
        "hovertemplate": "%{text}<extra></extra>",
        "cliponaxis": False,
        "marker": marker,
    }


def _hover(pair: Pair, count: int) -> str:
    slot = pair.slot
    among = f"{count:,} pairs here, among them<br>" if count > 1 else ""
    place = as_text(f"Subject {slot.subject}, session {slot.session.label}, {slot.label}")
    return f"{among}{place}<br>Method {_shown(pair.estimate)}, reference {_shown(pair.reference)}"


def _bars(bars: Bars) -> Spec:
    return {
        "type": "bar",
        "x": bars.x.tolist(),
        "y": bars.y.tolist(),
        "offset": 0,
        "width": bars.width,
        "marker": {"color": BLUE, "opacity": 0.75, "line": {"color": "white", "width": 1}},
        "text": [f"{edge:g} to under {edge + bars.width:g} mmHg" for edge in bars.x],
        "textposition": "none",
        "hovertemplate": "%{text}: %{y} pairs<extra></extra>",
    }


def _means(plot: Plot, means: Means) -> Spec:
    return {
        "type": "scatter",
        "mode": "lines+markers" if means.is_curve else "markers",
        "line": {"color": means.colour, "width": 1.5},
        "name": means.name,
        "x": [place + means.shift for place in range(len(means.y))],
        "y": list(means.y),
        "error_y": {"array": [sd or 0 for sd in means.sd], "thickness": 1.2, "width": 3},
        "text": [*map(as_text, plot.x.labels)],
        "hovertemplate": "%{text}: %{y:.1f} mmHg",
        "marker": {"color": means.colour, "size": 8, "symbol": "circle-open" if means.is_open else "circle"},
    }


def _shape(kind: str, x: tuple[float, float], y: tuple[float, float], **style: object) -> Spec:
    return {"type": kind, "x0": x[0], "x1": x[1], "y0": y[0], "y1": y[1], **style}


def _label(line: Line, height: float) -> Spec:
    label = {"text": as_text(line.label), "showarrow": False, "font": {"size": 11}}
    if not line.is_upright:
        return label | {"x": 1, "xref": "paper", "xanchor": "left", "y": height, "yref": "paper", "yanchor": "middle"}
    anchor = "right" if line.label_side == "left" else "left"
    return label | {"x": line.x[0], "xanchor": anchor, "align": anchor, "y": 1, "yref": "paper", "yanchor": "top"}
