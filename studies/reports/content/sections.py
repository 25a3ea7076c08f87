"""The report's body, section by section, for the page, the text, the PDF and the workbook."""

from collections.abc import Iterator

from studies.reports.content import cohort_sections, figures, standard_sections, wording
from studies.reports.content.cuffless_findings import CARRIED, may_be_cuffless
from studies.reports.content.document import Block, Paragraph, Section, Table, requirements_table
from studies.reports.content.phrases import brief, counted, figure, percent, span
from studies.reports.report import STANDARD, Report
from studies.validation.ledger.calibration import Basis
from studies.validation.protocol.claims import Claims
from studies.validation.standards.esh_2023.rules import ESH
from studies.validation.standards.iso_81060_2.rules import ISO_2
from studies.validation.standards.iso_81060_3.rules import ISO_3
from studies.validation.standards.own.rules import TRACKING
from studies.validation.standards.registry import RULES
from studies.validation.statistics.tracking import LEAST_CHANGE_SD_MMHG, ZONE_MMHG, Behaviour, Errors, Tracking

_BASES = {
    Basis.RUN: "Changes are counted from the calibration pressure that this run carried forward.",
    Basis.MARKED: "Changes are counted from the reference at the subject's latest calibration.",
    Basis.ENTRY: "No reading is marked as calibration, so changes are counted from each subject's first entry "
    "readings, R0 and T0.",
    Basis.FIRST_PAIR: "No reading is marked as calibration, so changes are counted from each subject's first pair. "
    "That pair, and any that shares a reference with it, is left out here.",
}
_BEHAVIOURS = {
    Behaviour.REPEATS: "does not follow",
    Behaviour.DAMPED: "follows under half",
    Behaviour.UNCLEAR: "not shown to follow",
    Behaviour.TOO_LITTLE_CHANGE: "too little change",
    Behaviour.FOLLOWS: "follows",
}


def sections(report: Report) -> list[Section]:
    """A cuff's report leaves out the standards for cuffless devices."""
    cuffless = may_be_cuffless(report) and bool(report.scoring.pairs)
    parts = (
        ("accuracy", "Accuracy", _accuracy(report)),
        ("tracking", "Tracking", _tracking(report)),
        ("ieee-1708", "IEEE 1708", standard_sections.ieee(report) if cuffless else ()),
        ("iso-81060-3", "ISO 81060-3", standard_sections.continuous(report) if cuffless or report.continuous else ()),
        ("esh-2023", "ESH 2023", standard_sections.esh(report) if cuffless else ()),
        ("subgroups", "Subgroups", cohort_sections.subgroups(report)),
        ("participants", "Participants", cohort_sections.participants(report)),
        ("design", "Study design", cohort_sections.design(report)),
        ("methods", "Methods", _methods(report)),
    )
    return [Section(id, title, content) for id, title, blocks in parts if (content := list(blocks))]


def _accuracy(report: Report) -> Iterator[Block]:
    names = [each.pressure.upper() for each in report.accuracies]
    yield from figures.bland_altman(report)
    yield requirements_table("Accuracy criteria of ISO 81060-2", report.criteria)
    if comparison := wording.comparison(report):
        header = ["On the same pairs, mmHg", *(f"{name} {each}" for name in names for each in ("mean", "SD", "MAE"))]
        yield Table(
            "Beside baselines that use no sensor",
            header,
            [[title, *cells, *["–"] * len(header)][: len(header)] for title, cells, _ in comparison],
            notes=[f"{title}: not available ({why})." for title, _, why in comparison if why],
        )
    rows = [[title, *cells] for title, cells in wording.statistics(report)]
    yield Table("Statistics", ["Statistic", *names], rows, notes=[wording.STATISTICS_NOTE])
    yield from figures.error_by_reference(report)


def _tracking(report: Report) -> Iterator[Block]:
    if not report.tracking:
        if may_be_cuffless(report):
            yield Paragraph("Not assessed: no scored pair follows a calibration or an earlier reading.")
        return
    carried = CARRIED[report.columns.basis]
    yield Paragraph(_BASES[report.columns.basis])
    yield from figures.four_quadrants(report)
    columns = [_tracked(each) for each in report.tracking]
    least = LEAST_CHANGE_SD_MMHG
    yield Table(
        f"Change from the {carried}",
        ["Statistic", *(each.pressure.upper() for each in report.tracking)],
        [[title, *(each[title] for each in columns)] for title in columns[0]],
        notes=[
            "* No standard sets a pass mark for tracking; the limits are this software's own. A slope is judged only "
            f"if the reference's changes have an SD of {least['sbp']} (SBP) or {least['dbp']} mmHg (DBP)."
        ],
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


def _tracked(each: Tracking) -> dict[str, str]:
    return {
        "Pairs (subjects)": f"{each.pairs:,} ({each.subjects:,})",
        "Reference's change: SD, mmHg": figure(each.reference_change_sd),
        "Reference's change: RMS, mmHg": figure(each.reference_change_rms),
        "Method's change: RMS, mmHg": figure(each.method_change_rms),
        "Slope (95 % CI)": figure(each.slope) + f" ({span(each.slope_interval)})" * bool(each.slope_interval),
        "Slope within subjects (95 % CI)": figure(each.within_slope)
        + f" ({span(each.within_slope_interval)})" * bool(each.within_slope_interval),
        f"Concordance, for changes from {ZONE_MMHG} mmHg": percent(each.concordance)
        + f" of {each.outside_zone:,}" * bool(each.outside_zone),
        "MAE of the method, mmHg": figure(each.method.mae),
        "MAE carried forward, mmHg": figure(each.carried_forward.mae),
        "Their difference: 95 % CI": span(each.mae_difference_interval),
        "Reading *": _BEHAVIOURS[each.behaviour],
    }


def _errors(errors: Errors) -> tuple[str, str]:
    return f"{figure(errors.mean_error)} ± {brief(errors.sd_error)}", figure(errors.mae)


def _methods(report: Report) -> Iterator[Block]:
    protocol, by_hand = report.protocol, ""
    if report.by_hand and (pairs := report.by_hand.pairs):
        by_hand = f" People excluded values of {counted(len(pairs), 'pair')}, and may have seen them."
    yield Paragraph(
        " ".join(
            [
                f"In the {protocol.name} protocol, {protocol.description}. The protocol's own exclusions do not "
                f"depend on the method's values.{by_hand} Accuracy and design are judged by {STANDARD}.",
                *report.about.notes,
            ]
        )
    )
    yield Paragraph(
        "Limits of agreement follow Bland and Altman (2007), with Zou's (2013) intervals. Intervals for slopes and "
        "mean absolute errors count subjects, not pairs, and need ten subjects."
    )
    facts = [
        [key.replace("_", " ").capitalize().replace("sha256", "SHA-256"), str(value)]
        for key, value in report.about.provenance.items()
    ]
    yield Table(
        "Provenance",
        ["Item", "Value"],
        facts + _claims(report.about.claims),
        text_columns=None,
        notes=[report.about.hash_covers],
    )
    shown = {ISO_2, TRACKING, *[ISO_3] * bool(report.continuous)}
    if may_be_cuffless(report):
        shown |= {ESH, *(each.edition.title for each in report.ieee)}
    yield Table(
        "Rules and their sources",
        ["Standard", "Rule", "Source", "How sure"],
        [
            [each.standard, each.text, each.source, each.confidence + " *" * (not each.confirmed)]
            for each in RULES
            if each.standard in shown
        ],
        text_columns=None,
        notes=[f"* {wording.UNCONFIRMED} No rule was taken from a standard's full text."],
        is_detail=True,
    )


def _claims(claims: Claims) -> list[list[str]]:
    stated = {
        "Calibration": {True: "for each person", False: "none", None: ""}[claims.calibrated],
        "A calibration lasts": f"{claims.calibration_days:g} days" if claims.calibration_days else "",
        "Type of continuous device": claims.continuous_type,
        "Change interval": f"{claims.change_interval_s:g} s" if claims.change_interval_s else "",
    }
    return [[f"{title}, as stated", value] for title, value in stated.items() if value]
