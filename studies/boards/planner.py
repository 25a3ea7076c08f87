"""What the planner shows for a pilot."""

from dataclasses import dataclass

from studies.reports.content.plot import BLUE, INK, RUST, Axis
from studies.reports.render.as_plotly import Spec, plotly_layout
from studies.validation.protocol.populations import GENERAL
from studies.validation.standards.iso_81060_2.planning import Chance, Pilot, assurance, chance_of_meeting

_SIZES = (10, 15, 20, 25, 35, 45, 60, 85, 100, 125, 150, 200, 250, 300)


@dataclass(frozen=True, slots=True)
class Plan:
    chances: dict[str, Chance]  # by what is assumed
    figure: Spec


def plan_for(pilot: Pilot, subjects: int, pilot_subjects: int | None) -> Plan:
    chances = {"If the pilot's figures are the truth": chance_of_meeting(pilot, subjects)}
    if pilot_subjects:
        chances[f"Allowing for a pilot of only {pilot_subjects:,}"] = assurance(pilot, subjects, pilot_subjects)
    sizes = sorted({*_SIZES, subjects})
    curve = [chance_of_meeting(pilot, size) for size in sizes]
    layout = plotly_layout("", Axis("Subjects", 0, 1.02 * sizes[-1]), Axis("Chance, %", -2, 102))
    layout |= {"showlegend": True, "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}}
    traces = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": name.replace("_", " ").capitalize(),
            "x": sizes,
            "y": [round(100 * getattr(each, name), 1) for each in curve],
            "line": {"color": colour, "dash": dash},
            "hovertemplate": "%{x} subjects: %{y} %",
        }
        for name, colour, dash in (("criterion_1", BLUE, "dash"), ("criterion_2", RUST, "dot"), ("both", INK, "solid"))
    ]
    return Plan(chances, {"data": traces, "layout": layout})


def pilot_warnings(subjects: int, sd_error: float, subject_sd: float) -> list[str]:
    too_few = f"ISO 81060-2 asks for {GENERAL.subjects} subjects, so {subjects} would not meet its design requirements."
    swapped = "The SD of subjects' mean errors is seldom above that of all errors. Are the two swapped?"
    return [too_few] * (subjects < GENERAL.subjects) + [swapped] * (subject_sd > sd_error)
