"""The sections on IEEE 1708, ISO 81060-3 and ESH 2023."""

from collections.abc import Iterator

from studies.reports.content import figures
from studies.reports.content.cuffless_findings import grade_in_words
from studies.reports.content.document import Block, Paragraph, Table, requirements_table
from studies.reports.content.phrases import brief, figure, span
from studies.reports.report import Report
from studies.validation.standards.ieee_1708.grading import Cell, IeeeResult
from studies.validation.standards.requirement import state_of
from studies.validation.standards.standard import Result
from studies.validation.statistics.continuous import RepeatedErrors

_PERIODS = {
    "time": "Equal parts of the time recorded",
    "sessions": "Without times, a subject's sessions",
    "order": "Without times, equal parts of each subject's readings",
}


def named(result: Result) -> Iterator[Block]:
    if all(each.met is None for each in result.criteria):
        yield Paragraph("Not assessed: none of its tests has data.")
        return
    yield requirements_table("Criteria", result.criteria)
    yield requirements_table("Study design", result.requirements, is_detail=True)


def ieee(report: Report) -> Iterator[Block]:
    if len(missing := report.ieee.tests_without_data) > 1 and report.ieee.accuracy_met is None:
        yield Paragraph(f"Not assessed: no data for the {' and '.join(missing)} tests.")
        return
    yield Paragraph(
        "The method is calibration-free, so it takes the static test alone."
        if report.claims.calibration_free
        else "Pairs at rest are the static test up to a day after calibration. The after-time test is those "
        "at the end of the calibration's stated life or, without that, of the longest follow-up; earlier ones are "
        "graded apart. All other pairs are the change test."
    )
    for result in report.ieee_editions:
        title, is_older = result.edition.title, result is not report.ieee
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


def continuous(report: Report, *, is_wanted: bool) -> Iterator[Block]:
    if not (result := report.continuous):
        if is_wanted:
            yield Paragraph("Not assessed: this standard needs an arterial line as the reference.")
        return
    stated = "" if report.claims.continuous_type else ", since no type is stated"
    periods = _PERIODS[result.periods_are]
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
    if not any(each.has_data for each in report.esh[1:]):
        yield Paragraph("Of its six tests, only the static one has data." if report.esh[0].has_data else "No data.")
        return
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
        ] or [[test.title, "unpaired series" if test.has_data else "no data", "0", "0", "–", "–", "–"]]
    yield Table(
        "Errors in the six tests, mmHg", ["Test", "Pressure", "Subjects", "Pairs", "Mean", "SD", "MAE"], rows, 2
    )
