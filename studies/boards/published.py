"""A table of published studies, with their names, for comparing by PTE and CDA."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from studies.formats.tables.grid import read_grid
from studies.formats.tables.headers import words_of
from studies.formats.tables.summary_table import FIGURES, credence_by_row
from studies.reports.content.plot import BLUE, GREY, RUST, Axis
from studies.reports.render.as_plotly import Spec, as_text, plotly_layout
from studies.validation.statistics.cda import Credence

_NAME_HEADERS = ("study", "study_name", "name", "paper", "author", "authors", "label", "device")
_MOST_LABELLED = 40


@dataclass(frozen=True, slots=True)
class Published:
    row: int
    name: str  # empty if the table gives none
    pressure: str
    credence: Credence

    @property
    def title(self) -> str:
        return self.name or f"Row {self.row}"


def read_published(name: str, content: bytes) -> tuple[list[Published], list[str]]:
    """The studies, and any warnings about the file."""
    doubts: list[str] = []
    results = credence_by_row(name, content, doubts.append)
    grid = read_grid(name, content, lambda header: _column(header) in ("pressure", *FIGURES))
    columns = [*map(_column, grid.header)]
    rows = {number: dict(zip(columns, cells, strict=False)) for number, cells in grid.rows}
    studies = [Published(row, _name(rows[row]), rows[row]["pressure"].upper(), each) for row, each in results.items()]
    return studies, [*grid.warnings, *doubts]


def _name(cells: Mapping[str, str]) -> str:
    return " ".join(next((cells[header] for header in _NAME_HEADERS if cells.get(header)), "").split())


def _column(header: str) -> str:
    return "_".join(word for word in words_of(header) if word != "mmhg")


def comparison_figure(studies: Sequence[Published]) -> Spec:
    least_pte = min(0.6, *(each.credence.pte for each in studies))
    x = Axis("Probability of tolerable error (PTE)", least_pte - 0.03, 1.03)
    layout = plotly_layout("", x, Axis("Credence of device acceptability (CDA)", -0.05, 1.1))
    dotted = {"type": "line", "line": {"color": GREY, "dash": "dot", "width": 1}}
    label = {"showarrow": False, "font": {"size": 11}, "xanchor": "left", "yanchor": "bottom"}
    levels = {"promising": 0.5, "confirmatory": 0.95}
    layout |= {
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "shapes": [
            dotted | {"x0": 0.85, "x1": 0.85, "y0": -0.05, "y1": 1.1},
            *(dotted | {"x0": x.low, "x1": x.high, "y0": level, "y1": level} for level in levels.values()),
        ],
        "annotations": [
            label | {"text": "acceptable", "x": 0.85, "y": -0.05},
            *(label | {"text": text, "x": x.low, "y": level} for text, level in levels.items()),
        ],
    }
    traces = [
        {
            "type": "scatter",
            "mode": "markers+text" if len(studies) <= _MOST_LABELLED else "markers",
            "name": pressure,
            "x": [each.credence.pte for each in own],
            "y": [each.credence.cda for each in own],
            "text": [str(each.row) for each in own],
            "hovertext": [as_text(each.title) for each in own],
            "textposition": "top center",
            "hovertemplate": "%{hovertext}<br>PTE %{x:.3f}, CDA %{y:.3f}",
            "marker": {"color": colour, "symbol": symbol, "size": 10},
        }
        for pressure, colour, symbol in (("SBP", BLUE, "circle"), ("DBP", RUST, "diamond"))
        if (own := [each for each in studies if each.pressure == pressure])
    ]
    return {"data": traces, "layout": layout}
