"""The section on whether the method follows changes in pressure."""

from collections.abc import Iterator

from studies.reports.content import figures
from studies.reports.content.caveats import BEHAVIOURS
from studies.reports.content.cuffless_findings import CARRIED, may_be_cuffless
from studies.reports.content.document import Block, Paragraph, Table
from studies.reports.content.phrases import brief, figure, percent, span, with_interval
from studies.reports.report import Report
from studies.validation.ledger.origins import Basis
from studies.validation.statistics.replicates import ASSUMED_NOISE_MMHG
from studies.validation.statistics.tracking import (
    LEAST_CHANGE_SD_MMHG,
    LEAST_GAIN,
    MOST_GAIN,
    ZONE_MMHG,
    Behaviour,
    Errors,
    Following,
    Tracking,
)

_MODEL = (
    "The method's change is modelled as a shift for each test plus a gain times the true change. Both changes are "
    "counted from the resting pairs on the same calibration, or from the calibration where there are none. The "
    "reference's noise, estimated from its replicates, is taken out, and the interval leaves out one subject at a time."
)


_BASES = {
    Basis.RUN: "Changes are counted from the calibration pressure that this run carried forward.",
    Basis.MARKED: "Changes are counted from the reference at the subject's latest calibration.",
    Basis.ENTRY: "No reading is marked as calibration, so changes are counted from each subject's first entry "
    "readings, R0 and T0.",
    Basis.FIRST_PAIR: "No reading is marked as calibration, so changes are counted from each subject's first pair. "
    "That pair, and any that shares a reference with it, is left out here.",
}


def tracking(report: Report) -> Iterator[Block]:
    if not report.tracking:
        if may_be_cuffless(report):
            yield Paragraph("Not assessed: no scored pair follows a calibration or an earlier reading.")
        return
    carried = CARRIED[report.columns.basis]
    yield Paragraph(_MODEL)
    yield Table(
        "Gain on the true change",
        ["Test", "Pressure", "Subjects", "SD of true changes", "Gain (95 % CI)", "Reading *"],
        [row for each in report.following for row in _gains(each)],
        text_columns=2,
        notes=[_limits_and_noise(report)],
    )
    yield Paragraph(
        f"{_BASES[report.columns.basis]} The figures below are as observed, with the reference's noise in them."
    )
    yield from figures.four_quadrants(report)
    columns = [_tracked(each) for each in report.tracking]
    yield Table(
        f"Change from the {carried}",
        ["Statistic", *(each.pressure.upper() for each in report.tracking)],
        [[title, *(each[title] for each in columns)] for title in columns[0]],
    )
    yield from figures.error_by_time(report)
    yield Table(
        f"Error by time since the {carried}, mmHg",
        ["Time", "Pressure", "Subjects", "Pairs", "Mean ± SD", "MAE", "Carried forward: mean ± SD", "MAE"],
        [
            [
                *(part.title, each.pressure.upper(), f"{part.subjects:,}", f"{part.pairs:,}"),
                *(cell for errors in (part.method, part.carried_forward) for cell in _errors(errors)),
            ]
            for each in report.tracking
            for part in each.by_time
        ],
        text_columns=2,
    )


def _gains(following: Following) -> Iterator[list[str]]:
    tests = [
        (each.title if each.counts else f"({each.title})", each.gain, each.behaviour) for each in following.by_test
    ]
    for title, gain, behaviour in [("Overall", following.gain, following.behaviour), *tests]:
        cells = [f"{gain.subjects:,}", figure(gain.true_change_sd, 1)] if gain else ["–", "–"]
        has_gain = gain and behaviour is not Behaviour.TOO_LITTLE_CHANGE and gain.value is not None
        cells.append(with_interval(gain.value, gain.interval) if gain and has_gain else "–")
        yield [title, following.pressure.upper(), *cells, BEHAVIOURS[behaviour]]


def _limits_and_noise(report: Report) -> str:
    noise = ", ".join(
        f"{each.pressure.upper()} {figure(each.reference_noise_sd, 1)} mmHg"
        if each.reference_noise_sd is not None
        else f"{each.pressure.upper()} unknown, so up to {ASSUMED_NOISE_MMHG[each.pressure]} mmHg is allowed for"
        for each in report.following
    )
    return (
        f"The reference's noise: {noise}. A test in brackets does not count towards the overall gain. * No standard "
        f"sets a pass mark; the limits are this software's own. A method follows if the interval is above {LEAST_GAIN} "
        f"and the gain at most {MOST_GAIN}, on true changes with an SD of {LEAST_CHANGE_SD_MMHG['sbp']} (SBP) or "
        f"{LEAST_CHANGE_SD_MMHG['dbp']} mmHg (DBP)."
    )


def _tracked(each: Tracking) -> dict[str, str]:
    concordance = percent(each.concordance)
    if ends := each.concordance_interval:
        concordance += f" ({span((100 * ends[0], 100 * ends[1]), 1)})"
    return {
        "Pairs (subjects)": f"{each.pairs:,} ({each.subjects:,})",
        "Reference's change: SD, mmHg": figure(each.reference_change_sd),
        "Reference's change: RMS, mmHg": figure(each.reference_change_rms),
        "Method's change: RMS, mmHg": figure(each.method_change_rms),
        "Slope (95 % CI)": with_interval(each.slope, each.slope_interval),
        "Slope within subjects (95 % CI)": with_interval(each.within_slope, each.within_slope_interval),
        f"Changes of {ZONE_MMHG} mmHg or more": f"{each.outside_zone:,}",
        "Concordance in those (95 % CI)": concordance,
        "MAE of the method, mmHg": figure(each.method.mae),
        "MAE carried forward, mmHg": figure(each.carried_forward.mae),
        "Their difference: 95 % CI": span(each.mae_difference_interval),
    }


def _errors(errors: Errors) -> tuple[str, str]:
    return f"{figure(errors.mean_error)} ± {brief(errors.sd_error)}", figure(errors.mae)
