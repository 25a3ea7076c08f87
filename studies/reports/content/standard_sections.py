"""The sections on IEEE 1708, ISO 81060-3 and ESH 2023."""

from collections.abc import Iterator

from studies.reports.content import figures
from studies.reports.content.cuffless_findings import grade_in_words
from studies.reports.content.document import Block, Paragraph, Table, requirements_table
from studies.reports.content.phrases import brief, figure, span
from studies.reports.report import Report
from studies.validation.standards.ieee_1708.grading import Cell, IeeeResult
from studies.validation.standards.requirement import state_of
from studies.validation.statistics.continuous import RepeatedErrors


def ieee(report: Report) -> Iterator[Block]:
    yield Paragraph(
        "The method is calibration-free, so it takes the static test alone."
        if report.about.claims.calibration_free
        else "Pairs at rest are the static test up to a day after calibration. The after-time test is the follow-up "
        "at the end of the calibration's stated life or, without that, each subject's last; earlier follow-ups are "
        "graded apart. Pairs under any other condition are the change test."
    )
    for result in report.ieee:
        title, is_older = result.edition.title, result is not report.ieee[0]
        yield Paragraph(f"{title}: {grade_in_words(result)}. Study-design requirements {state_of(result.design_met)}.")
        yield _grades(result, is_older)
        yield requirements_table(f"{title}: accuracy criteria", result.criteria, is_detail=True)
        yield requirements_table(f"{title}: study design", result.requirements, is_detail=True)
    yield from figures.changes_from_calibration(report)


def _grades(result: IeeeResult, is_detail: bool) -> Table:
    # Without a change test, its empty bins would say nothing more.
    cells = [each for each in result.cells if not (each.is_bin and "change" in result.tests_without_data)]
    notes = ["MAD is the mean absolute error, given with its 95 % interval and its one-sided 90 % upper bound."]
    notes += ["A grade in brackets does not count towards the final one."] * any(
        each.grade and not each.counts for each in cells
    )
    notes += ["† Rounding the figures to 0.1 mmHg changes this grade."] * any(
        each.grade != each.grade_if_rounded for each in cells
    )
    header = [
        "Test, mmHg",
        "Pressure",
        "Subjects",
        "Pairs",
        "Mean",
        "SD",
        "MAD",
        "95 % CI",
        "Bound",
        "MAPD, %",
        "Grade",
    ]
    rows = [[each.title, each.pressure.upper(), *_graded(each)] for each in cells]
    return Table(f"{result.edition.title}: grades", header, rows, 2, [" ".join(notes)], is_detail=is_detail)


def _graded(cell: Cell) -> list[str]:
    if not (each := cell.summary):
        return ["0", "0", *["–"] * 6, "no data"]
    grade = (f"{cell.grade}" if cell.counts else f"({cell.grade})") + " †" * (cell.grade != cell.grade_if_rounded)
    return [
        *(f"{each.subjects:,}", f"{each.pairs:,}", *map(brief, (each.mean_error, each.sd_error, each.mae))),
        *(span(each.mae_interval), brief(each.mae_upper_90), figure(each.mapd), grade),
    ]


def continuous(report: Report) -> Iterator[Block]:
    if not (result := report.continuous):
        yield Paragraph("Not assessed: this standard needs an arterial line as the reference.")
        return
    stated = "" if report.about.claims.continuous_type else ", since no type is stated"
    periods = "A subject's sessions" if result.periods_are_sessions else "Equal parts of each subject's readings"
    yield Paragraph(
        f"The method is judged as type {result.device_type}{stated}. {periods} are the analysis periods. Changes are "
        f"taken between readings at most {result.interval_s:g} s apart. MAP is "
        "judged only where it was measured, never derived."
    )
    for kind, criteria in result.criteria_by_type.items():
        yield requirements_table(f"Criteria for type {kind}", criteria, is_detail=kind != result.device_type)
    rows = []
    for each in result.pressures:
        name = each.pressure.upper()
        rows.append(["All", name, *_repeated(each.errors), "–"])
        rows += [
            [
                str(one.number),
                name,
                *_repeated(one.errors),
                brief(one.without_offset.corrected_sd if one.without_offset else None),
            ]
            for one in each.periods
        ]
    header = [
        "Period",
        "Pressure",
        "Subjects",
        "Pairs",
        "Mean",
        "Corrected SD",
        "ICC",
        "Independent",
        "SD without offsets",
    ]
    yield Table("Errors by analysis period, mmHg", header, rows, text_columns=2)
    yield requirements_table("ISO 81060-3: study design", result.requirements, is_detail=True)


def _repeated(errors: RepeatedErrors) -> list[str]:
    figures = map(brief, (errors.mean_error, errors.corrected_sd, errors.icc))
    return [f"{errors.subjects:,}", f"{errors.pairs:,}", *figures, brief(errors.independent, 1)]


def esh(report: Report) -> Iterator[Block]:
    yield Paragraph(
        "The recommendations' pass marks are unconfirmed, so these are results without a verdict. "
        "Which tests apply depends on the kind of device."
    )
    rows = []
    for test in report.esh:
        rows += [
            [
                test.title,
                each.pressure.upper(),
                f"{each.subjects:,}",
                f"{each.pairs:,}",
                *map(brief, (each.mean_error, each.sd_error, each.mae)),
            ]
            for each in test.summaries
        ] or [[test.title, "no data", "0", "0", "–", "–", "–"]]
    yield Table(
        "Errors in the six tests, mmHg", ["Test", "Pressure", "Subjects", "Pairs", "Mean", "SD", "MAE"], rows, 2
    )
    if responses := [(test.title, each) for test in report.esh for each in test.responses]:
        yield Table(
            "Error in the change that each test brings about, mmHg",
            ["Test", "Pressure", "Subjects", "Reference's change", "Method's change", "Mean error", "SD"],
            [
                [
                    title,
                    each.pressure.upper(),
                    f"{each.subjects:,}",
                    *map(brief, (each.reference_change, each.method_change, each.mean_error, each.sd_error)),
                ]
                for title, each in responses
            ],
            text_columns=2,
            notes=[
                "One change for each subject: from rest at the same visit, from "
                "before treatment, or from awake to asleep."
            ],
        )
