"""The report's plots."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from statistics import fmean

import numpy as np

from studies.reports.content.cuffless_findings import CARRIED
from studies.reports.content.document import Figure
from studies.reports.content.phrases import figure
from studies.reports.content.plot import BLUE, GREY, INK, RUST, Axis, Bars, Line, Means, Plot, Points, Shade
from studies.reports.report import Report
from studies.validation.ledger.columns import PressureColumns
from studies.validation.standards.ieee_1708.editions import IEEE_2025
from studies.validation.standards.iso_81060_2.cohort import BANDS
from studies.validation.standards.iso_81060_2.limb_sizes import cuff_ranges
from studies.validation.statistics.responses import SeriesReading, series_in
from studies.validation.statistics.tracking import ZONE_MMHG, Tracking
from studies.validation.statistics.uncertainty import mean_and_sd

_ERROR = "Method minus reference, mmHg"
_STANDARD_X_MMHG = {"sbp": (80, 190), "dbp": (30, 140)}
_STANDARD_Y_MMHG = 30
_BIN_MMHG = 5


def bland_altman(report: Report) -> list[Figure]:
    caption = (
        "The solid line is the mean error; dashed lines are the 95 % limits of agreement, shaded with their intervals. "
        "Upright lines mark the pressure quotas. A larger marker stands for several pairs; a diamond lies beyond the "
        "fixed axes and is drawn on their edge."
    )
    return _figure(report, "Bland-Altman plots", caption, _bland_altman)


def error_by_reference(report: Report) -> list[Figure]:
    caption = "A downward slope means that the method reads too high at low pressures and too low at high ones."
    return _figure(report, "Error against reference", caption, _error_by_reference)


def against_reference(report: Report) -> list[Figure]:
    caption = "A perfect method lies along the dashed line of identity."
    return _figure(report, "Method against reference", caption, _against_reference)


def day_and_night(report: Report) -> list[Figure]:
    series = [each for each in series_in(report.ledger) if each.row.slot.time]
    plots = [plot for pressure in ("sbp", "dbp") if (plot := _day_and_night(report, series, pressure))]
    caption = "The mean and SD of the subjects' means in each two hours of the clock, each side from its own readings."
    return [Figure("The 24-hour curves", caption, plots)] if plots else []


def error_by_arm(report: Report) -> list[Figure]:
    caption = "Upright lines mark the ends of each cuff's range, where it is known."
    return _figure(report, "Error against arm circumference", caption, _error_by_arm)


def distribution(report: Report) -> list[Figure]:
    caption = (
        "The references of the pairs on which the design is judged. A pressure counts towards every band that it is in."
    )
    return _figure(report, "Reference pressures against their quotas", caption, _distribution)


def four_quadrants(report: Report) -> list[Figure]:
    caption = (
        "A method that tracks lies along the dashed diagonal; one that repeats its calibration lies flat. The solid "
        f"line is the fit. Reference changes under {ZONE_MMHG} mmHg (shaded) do not count towards concordance."
    )
    return _tracking_figure(report, "Change against change", caption, _four_quadrants)


def error_by_time(report: Report) -> list[Figure]:
    carried = CARRIED[report.columns.basis]
    caption = f"Mean error and SD, beside those of the {carried} carried forward."
    has_spans = any(len(each.by_time) > 1 for each in report.tracking)
    return _tracking_figure(report, f"Error by time since the {carried}", caption, _error_by_time) * has_spans


def changes_from_calibration(report: Report) -> list[Figure]:
    columns = report.columns
    if not (columns.basis.is_calibration and columns.induced_change.any()):
        return []
    caption = f"The change test's pairs. Upright lines mark the bins of {IEEE_2025.title}."
    return [
        *_figure(report, "Error against change from calibration", caption, partial(_by_change, counts=False)),
        *_figure(report, "Changes from calibration", caption, partial(_by_change, counts=True)),
    ]


def _figure(
    report: Report, title: str, caption: str, draw: Callable[[Report, PressureColumns], Plot | None]
) -> list[Figure]:
    """Empty if there is nothing to draw."""
    plots = [plot for values in report.columns.pressures if len(values.error) and (plot := draw(report, values))]
    return [Figure(title, caption, plots)] if plots else []


def _tracking_figure(
    report: Report, title: str, caption: str, draw: Callable[[Report, PressureColumns, Tracking], Plot]
) -> list[Figure]:
    tracked = {each.pressure: each for each in report.tracking}

    def if_tracked(report: Report, values: PressureColumns) -> Plot | None:
        return draw(report, values, tracked[values.pressure]) if values.pressure in tracked else None

    return _figure(report, title, caption, if_tracked)


def _names(report: Report, values: PressureColumns, id: str) -> tuple[str, str]:
    return f"{id}-{values.pressure}", _title(report, values.pressure)


def _title(report: Report, pressure: str) -> str:
    """With the mark of simulated data, so that a saved image carries it too."""
    return f"{pressure.upper()} (simulated data)" if report.about.simulated else pressure.upper()


def _points(x: np.ndarray, y: np.ndarray) -> Points:
    rows = np.flatnonzero(~np.isnan(x))
    return Points(x[rows], y[rows], rows)


def _bars(values: np.ndarray) -> Bars:
    edges, counts = np.unique(values.round(9) // _BIN_MMHG * _BIN_MMHG, return_counts=True)
    return Bars(edges, counts, _BIN_MMHG)


def _around(title: str, values: np.ndarray, *also: float) -> Axis:
    low, high = min([float(values.min()), *also]), max([float(values.max()), *also])
    margin = max(0.04 * (high - low), 1.0)
    return Axis(title, low - margin, high + margin)


def _centred(title: str, values: np.ndarray, least: float = 20) -> Axis:
    reach = 1.1 * max(least, float(np.abs(values).max()))
    return Axis(title, -reach, reach)


def _bland_altman(report: Report, values: PressureColumns) -> Plot:
    x = Axis("Mean of method and reference, mmHg", *_STANDARD_X_MMHG[values.pressure])
    y = Axis(_ERROR, -_STANDARD_Y_MMHG, _STANDARD_Y_MMHG)
    plot = Plot(
        *_names(report, values, "bland-altman"), x, y, _points((values.reference + values.estimate) / 2, values.error)
    )
    for level in range(-15, 16, 5):
        plot.across(level)
    for band in BANDS:
        if band.pressure == values.pressure:
            plot.upright(band.threshold_mmhg)
    accuracy = getattr(report, values.pressure)
    plot.across(accuracy.mean_error, f"Mean\n{figure(accuracy.mean_error, 1)}", INK, "solid")
    if limits := accuracy.limits:
        for name, limit, interval in (
            ("Lower", limits.lower, limits.lower_interval),
            ("Upper", limits.upper, limits.upper_interval),
        ):
            plot.across(limit, f"{name}\n{figure(limit, 1)}", RUST, "dash")
            plot.shades.append(Shade((x.low, x.high), interval, RUST, f"95 % CI of the {name.lower()} limit"))
    return plot


def _error_by_reference(report: Report, values: PressureColumns) -> Plot:
    x, y = _around("Reference, mmHg", values.reference), _centred(_ERROR, values.error)
    plot = Plot(*_names(report, values, "error-by-reference"), x, y, _points(values.reference, values.error))
    if np.ptp(values.reference) >= 1:
        plot.lines.append(_fit(x, *np.polyfit(values.reference, values.error, 1).tolist()))
    return plot


def _against_reference(report: Report, values: PressureColumns) -> Plot:
    both = np.concatenate([values.reference, values.estimate])
    x, y = _around("Reference, mmHg", both), _around("Method, mmHg", both)
    plot = Plot(*_names(report, values, "against-reference"), x, y, _points(values.reference, values.estimate))
    plot.lines.append(Line((x.low, x.high), (y.low, y.high), colour=RUST, dash="dash"))
    return plot


def _day_and_night(report: Report, series: list[SeriesReading], pressure: str) -> Plot | None:
    values: dict[tuple[bool, int], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for each in series:
        time, mmhg = each.row.slot.time, getattr(each.pressure, pressure)
        if time and mmhg is not None:
            hour = time.hour
            values[each.is_reference, hour - hour % 2][each.row.slot.subject].append(mmhg)
    # From noon, so that the night is in one piece.
    hours = [hour % 24 for hour in range(12, 36, 2) if (True, hour % 24) in values and (False, hour % 24) in values]
    if not hours:
        return None
    curves, reach = [], []
    for name, is_reference, colour, shift in (("Reference", True, RUST, 0.1), ("Method", False, BLUE, -0.1)):
        figures = [mean_and_sd(np.array([fmean(own) for own in values[is_reference, hour].values()])) for hour in hours]
        means, sds = zip(*figures, strict=True)
        curves.append(Means(name, means, sds, colour, shift, is_open=is_reference, is_curve=True))
        reach += [mean + side * (sd or 0) for mean, sd in figures for side in (-1, 1.4)]
    x = Axis("Hour of the day", -0.5, len(hours) - 0.5, [f"{hour:02}" for hour in hours])
    title = _title(report, pressure)
    return Plot(f"day-and-night-{pressure}", title, x, _around("Pressure, mmHg", np.array(reach)), means=curves)


def _fit(x: Axis, slope: float, intercept: float) -> Line:
    ends = (slope * x.low + intercept, slope * x.high + intercept)
    return Line((x.low, x.high), ends, f"Slope\n{figure(slope)}", INK, "solid")


def _error_by_arm(report: Report, values: PressureColumns) -> Plot | None:
    arms = np.array([each.arm_cm for each in report.columns.subjects], dtype=float)[report.columns.subject]
    points = _points(arms, values.error)
    if not len(points.rows):
        return None
    ends = sorted({end for limits in cuff_ranges(report.ledger.study).values() for end in limits})
    x = _around("Arm circumference, cm", points.x, *ends)
    plot = Plot(*_names(report, values, "error-by-arm"), x, _centred(_ERROR, points.y), points)
    for end in ends:
        plot.upright(end, f"{end:g}", "left" if end == ends[-1] else "right")
    return plot


def _distribution(report: Report, values: PressureColumns) -> Plot:
    bars = _bars(values.reference[report.ledger.static_test])
    bands = [band for band in BANDS if band.pressure == values.pressure]
    also = (bands[0].threshold_mmhg - 25, bands[-1].threshold_mmhg + 25, float(bars.x.max()) + _BIN_MMHG)
    x, y = _around("Reference, mmHg", bars.x, *also), Axis("Pairs", 0, 1.45 * int(bars.y.max()))
    plot = Plot(*_names(report, values, "distribution"), x, y, bars=bars)
    requirements = {each.id: each for each in report.requirements}
    for band in bands:
        if (quota := requirements.get(band.id)) and quota.needed:
            at, below = band.threshold_mmhg, band.side == "below"
            label = f"{'≤' if below else '≥'} {at}\nhas {quota.count}\nneeds {quota.needed}\n{quota.state}"
            plot.upright(at, label, "right" if band is bands[-1] else "left")  # the upper two are close together
    return plot


def _four_quadrants(report: Report, values: PressureColumns, tracking: Tracking) -> Plot:
    points = _points(values.reference_change, values.estimate_change)
    both, carried = np.concatenate([points.x, points.y]), CARRIED[report.columns.basis]
    x, y = _centred(f"Reference's change from the {carried}, mmHg", both), _centred("Method's change, mmHg", both)
    plot = Plot(*_names(report, values, "change"), x, y, points)
    plot.shades.append(Shade((-ZONE_MMHG, ZONE_MMHG), (y.low, y.high), GREY, "Left out of concordance"))
    plot.lines.append(Line((x.low, x.high), (y.low, y.high), colour=RUST, dash="dash"))
    if tracking.slope is not None and tracking.intercept is not None:
        plot.lines.append(_fit(x, tracking.slope, tracking.intercept))
    return plot


def _error_by_time(report: Report, values: PressureColumns, tracking: Tracking) -> Plot:
    spans = tracking.by_time
    own, carried = [each.method for each in spans], [each.carried_forward for each in spans]
    means = [
        Means(name, [each.mean_error for each in errors], [each.sd_error for each in errors], colour, shift, shift > 0)
        for name, errors, colour, shift in (("Method", own, BLUE, -0.1), ("Carried forward", carried, RUST, 0.1))
    ]
    reach = np.array([abs(each.mean_error) + (each.sd_error or 0) for each in own + carried])
    x = Axis("", -0.5, len(spans) - 0.5, [each.title for each in spans])
    return Plot(*_names(report, values, "error-by-time"), x, _centred("Error, mmHg", reach, 10), means=means)


def _by_change(report: Report, values: PressureColumns, *, counts: bool) -> Plot | None:
    points = _points(np.where(report.columns.induced_change, values.reference_change, np.nan), values.error)
    if not len(points.rows):
        return None
    edges = sorted({edge for each in IEEE_2025.bins[values.pressure] for edge in (each.low, each.high)})
    bars = _bars(points.x)
    x = _around("Reference's change from the calibration, mmHg", bars.x, *edges, float(bars.x.max()) + _BIN_MMHG)
    if counts:
        plot = Plot(*_names(report, values, "changes"), x, Axis("Pairs", 0, 1.1 * int(bars.y.max())), bars=bars)
    else:
        plot = Plot(*_names(report, values, "error-by-change"), x, _centred(_ERROR, points.y), points)
    for edge in edges:
        plot.upright(edge)
    return plot
