"""A run's plots, as the papers draw them, and its baselines by subgroup."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import isfinite
from typing import Any

import numpy as np

from estimation.estimators.cases import Case
from estimation.estimators.pulse_channel import ANY_PULSE
from studies.reports.content.plot import BLUE, GREY, RUST
from studies.reports.render.as_plotly import Spec, as_text
from studies.validation.ledger.book import Ledger
from studies.validation.ledger.order import in_order_of_time
from studies.validation.ledger.rows import Pair
from studies.validation.protocol.records import DAY_S, Pressure
from studies.validation.statistics.subgroups import subgroups

_MOST_POINTS = 3000


@dataclass(frozen=True, slots=True)
class SubgroupRow:
    title: str
    subjects: int
    pairs: int
    maes: list[float]  # the run's, then each baseline's


@dataclass(frozen=True, slots=True)
class BySubgroup:
    pressure: str
    baselines: list[str]
    rows: list[SubgroupRow]


def figure(title: str, across: str, up: str, traces: list[Spec], *, simulated: bool) -> Spec:
    if simulated:
        title += " (simulated data)"
    layout = {
        "title": {"text": as_text(title), "x": 0.02, "font": {"size": 15}},
        "xaxis": {"title": {"text": across, "standoff": 8}, "automargin": True, "zeroline": False},
        "yaxis": {"title": {"text": up}, "automargin": True},
        "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"},
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "margin": {"l": 55, "r": 20, "t": 100, "b": 56},
    }
    return {"data": traces, "layout": layout}


def line(name: str, x: Sequence[Any], y: Sequence[Any], colour: str, dash: str = "solid") -> Spec:
    return {"x": x, "y": y, "name": name, "mode": "lines+markers", "line": {"color": colour, "dash": dash}}


def pairs_of(ledger: Ledger, subject: str) -> list[Pair]:
    own = {pair.slot: pair for pair in ledger.pairs if pair.slot.subject == subject}
    return [own[slot] for slot in in_order_of_time(list(own))]


def over_time(
    pairs: Sequence[Pair], pressure: str, seconds: Mapping[int, float], subject: str, *, simulated: bool
) -> Spec:
    """Of one subject. `seconds` is empty where the measurements have no clock."""
    at = np.array([seconds[pair.slot.key] for pair in pairs] if seconds else [])
    if not len(at) or not np.ptp(at):
        across, x = "Scored measurement", list(range(1, len(pairs) + 1))
    else:
        unit, unit_s = ("Days", DAY_S) if np.ptp(at) > 2 * DAY_S else ("Minutes", 60)
        across, x = f"{unit} since the first scored measurement", ((at - at.min()) / unit_s).tolist()
    traces = [
        line("Reference", x, [getattr(pair.reference, pressure) for pair in pairs], RUST, "dash"),
        line("Estimate", x, [getattr(pair.estimate, pressure) for pair in pairs], BLUE),
    ]
    return figure(f"{pressure.upper()} of subject {subject}", across, "mmHg", traces, simulated=simulated)


def against_arrival_time(
    ledger: Ledger, cases: Mapping[int, Case], feature: str, subject: str, *, simulated: bool
) -> Iterator[Spec]:
    """One for each pressure, or none where no pair has that time."""
    timed = [(pair, ms) for pair in ledger.pairs if isfinite(ms := cases[pair.slot.key].value(ANY_PULSE + feature))]
    own = [each for each in timed if each[0].slot.subject == subject]
    others = [each for each in timed if each[0].slot.subject != subject]
    step = len(others) // _MOST_POINTS + 1
    series = [
        ("Other subjects" if step == 1 else f"Other subjects, 1 pair in {step}", others[::step], GREY, "circle-open"),
        (f"Subject {subject}", own, BLUE, "diamond"),
    ]
    for values in ledger.scored.pressures if timed else ():
        pressure = values.pressure
        traces: list[Spec] = [
            {
                "x": [ms for _, ms in points],
                "y": [getattr(pair.reference, pressure) for pair, _ in points],
                "name": as_text(name),
                "mode": "markers",
                "marker": {"color": colour, "symbol": symbol, "size": 8},
            }
            for name, points, colour, symbol in series
        ]
        title, x, y = pressure.upper(), traces[1]["x"], traces[1]["y"]
        if len(own) > 2 and min(np.ptp(x), np.ptp(y)) > 0:
            title += f", r = {np.corrcoef(x, y)[0, 1]:.2f} for subject {subject}"
        yield figure(title, feature, f"Reference {pressure.upper()}, mmHg", traces, simulated=simulated)


def blend_figure(curve: Sequence[Mapping[str, float | None]], *, simulated: bool) -> Spec:
    alphas = [each["alpha"] for each in curve]
    traces = [
        line(pressure.upper(), alphas, [each[pressure] for each in curve], colour, dash)
        for pressure, colour, dash in (("sbp", BLUE, "solid"), ("dbp", RUST, "dash"))
        if curve[0][pressure] is not None
    ]
    return figure("MAE by alpha", "Alpha, the calibration's share", "MAE, mmHg", traces, simulated=simulated)


def baselines_by_subgroup(
    ledger: Ledger, entry: Mapping[str, Pressure], complete: Mapping[str, Mapping[str, np.ndarray]]
) -> list[BySubgroup]:
    """`complete` has, by title and pressure, the estimates of each baseline that has all of the run's pairs."""
    scored = ledger.scored
    variants = [scored]
    for estimates in complete.values():
        sides = [replace(each, error=estimates[each.pressure] - each.reference) for each in scored.pressures]
        variants.append(replace(scored, pressures=sides))
    groups = [
        [(f"{factor}: {group.title}", group) for factor, own in subgroups(each, entry).items() for group in own]
        for each in variants
    ]
    tables = []
    for index, values in enumerate(scored.pressures):
        rows = []
        for same in zip(*groups, strict=True):
            summaries = [group.summaries[index] for _, group in same]
            rows.append(
                SubgroupRow(same[0][0], summaries[0].subjects, summaries[0].pairs, [each.mae for each in summaries])
            )
        tables.append(BySubgroup(values.pressure, list(complete), rows))
    return tables
