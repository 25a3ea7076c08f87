"""The sections on subgroups, participants and the study's design."""

from collections.abc import Iterator, Mapping
from dataclasses import astuple

from studies.reports.content import figures, wording
from studies.reports.content.document import Block, FlowChart, Paragraph, Stage, Table, requirements_table
from studies.reports.content.phrases import brief, figure, percent
from studies.reports.report import Report
from studies.validation.standards.ieee_1708.editions import IEEE_2019, IEEE_2025
from studies.validation.standards.iso_81060_2.criteria import criterion_1_in_a_group
from studies.validation.standards.requirement import rounded
from studies.validation.statistics.accuracy import WITHIN_MMHG
from studies.validation.statistics.participants import Flow
from studies.validation.statistics.sites import counts_by_site
from studies.validation.statistics.summary import Summary
from studies.validation.statistics.uncertainty import LEAST_SUBJECTS

_SUBGROUP_NOTE = (
    "Errors in mmHg, and the percentage within each limit. IEEE: the grade by the 2019 / 2025 edition. ISO: "
    f"criterion 1, from {LEAST_SUBJECTS} subjects. These describe the groups and are no "
    "verdict; † marks one that rounding changes. A subject's "
    "class comes from their entry pressure: stage 1 from 130 or 80 mmHg, stage 2 from 140 or 90."
)


def subgroups(report: Report) -> Iterator[Block]:
    header = [
        "Group",
        "Subjects",
        "Pairs",
        "MAE",
        "Mean",
        "SD",
        *(f"≤ {each}" for each in WITHIN_MMHG),
        "IEEE",
        "BHS",
        "ISO",
    ]
    for index, accuracy in enumerate(report.accuracies if report.ledger.pairs else ()):
        rows = [
            [f"{factor}: {group.title}", *_metrics(group.summaries[index])]
            for factor, groups in report.subgroups.items()
            for group in groups
        ]
        notes = [_SUBGROUP_NOTE] * (accuracy is report.accuracies[-1])
        yield Table(f"{accuracy.pressure.upper()} by subgroup", header, rows, notes=notes, has_results=True)
    yield from figures.error_by_arm(report)


def _metrics(each: Summary) -> list[str]:
    exact = (each.mae, each.mean_error)
    grades, if_rounded = (
        " / ".join(edition.grade(*values) for edition in (IEEE_2019, IEEE_2025))
        for values in (exact, [float(rounded(value, 1)) for value in exact])
    )
    criterion = criterion_1_in_a_group(each)
    state = criterion.state + " †" * bool(criterion.note)
    return [
        *(f"{each.subjects:,}", f"{each.pairs:,}", *map(brief, (*exact, each.sd_error))),
        *(figure(100 * share, 1) for share in each.within),
        *(grades + " †" * (grades != if_rounded), each.bhs_grade, state),
    ]


def participants(report: Report) -> Iterator[Block]:
    flow, people = report.flow, report.participants
    yield _flow(flow)
    if sites := counts_by_site(report.ledger):
        steps = ["Screened", "Failed screening", "Enrolled", "Completed", "Withdrawn", "Lost", "Analysed", "Pairs"]
        counts = [[name or "No site", *(f"{count:,}" for count in rest)] for name, *rest in map(astuple, sites)]
        yield Table("Subjects by site", ["Site", *steps], counts)
    rows = [
        [
            each.title,
            f"{each.known:,}",
            f"{figure(each.mean, 1)} ± {brief(each.sd, 1)}",
            f"{figure(each.least, 1)} to {figure(each.most, 1)}",
        ]
        for each in people.measures
    ]
    rows += [
        [each.title, f"{each.known:,}", f"{each.count:,} ({percent(each.count / each.known)})", ""]
        for each in people.shares
    ]
    if rows:
        header = ["Characteristic", "Recorded for", "Mean ± SD, or count", "Range"]
        note = "Entry pressure is the mean of a subject's first references at rest, up to three."
        yield Table("Subjects analysed", header, rows, notes=[note])


def _flow(flow: Flow) -> FlowChart:
    """Subjects who leave are not subtracted, since their readings until then are analysed."""
    not_enrolled = _reasons("Failed screening", flow.failed_screening)
    not_enrolled += [("Still in screening", flow.in_screening)] * bool(flow.in_screening)
    outcomes = [
        ("completed", flow.completed),
        *_reasons("withdrawn", flow.withdrawn),
        *_reasons("lost to follow-up", flow.lost),
    ]
    if ended := sum(count for _, count in outcomes):
        outcomes.append(("no outcome recorded", flow.enrolled - ended))
    outcomes += [(f"missed visit {visit}", count) for visit, count in flow.missed_visits.items()]
    left_out = _reasons("Subjects left out", flow.subjects_left_out)
    stages = [
        *[Stage("Subjects screened", flow.screened, leaving=not_enrolled)] * (flow.screened > flow.enrolled),
        Stage("Subjects enrolled", flow.enrolled, [each for each in outcomes if each[1]], left_out),
        Stage("Subjects analysed", flow.analysed),
    ]
    notes = ["A subject's readings up to the day of their withdrawal are analysed."] if flow.withdrawn else []
    return FlowChart("Flow of subjects", stages, notes)


def _reasons(lead: str, counts: Mapping[str, int]) -> list[tuple[str, int]]:
    return [(f"{lead}: {reason}", count) for reason, count in counts.items()]


def design(report: Report) -> Iterator[Block]:
    yield from figures.distribution(report)
    yield requirements_table("Study-design requirements of ISO 81060-2", report.requirements)
    if summary := wording.observer_summary(report):
        yield Paragraph(summary)
    if groups := wording.exclusion_groups(report):
        yield Table(
            "Exclusions",
            ["Subject", "Session", "Pairs", "Reason"],
            [[each.session.subject, each.session.label, ", ".join(each.labels), each.reason] for each in groups],
            text_columns=None,
            id="exclusions",
            sessions=[each.session for each in groups],
        )
    else:
        yield Paragraph("No pair was excluded.")
    if repeated := report.by_hand and report.by_hand.repeated:
        yield Table(
            "Readings excluded by hand and repeated",
            ["Subject", "Session", "Step", "Value", "Reason"],
            [[each.session.subject, each.session.label, each.label, str(each.value), each.reason] for each in repeated],
            text_columns=None,
            sessions=[each.session for each in repeated],
        )
