"""The report by test: the opening sentence and table, and each test's figures."""

from collections.abc import Iterator
from dataclasses import dataclass

from studies.reports.content import figures
from studies.reports.content.caveats import Caveat, caveats_on
from studies.reports.content.cuffless_findings import tracking_finding
from studies.reports.content.document import Block, Table, requirements_table
from studies.reports.content.phrases import brief, counted, mean_with_sd
from studies.reports.report import Report
from studies.validation.standards.by_test import ResultOfTest
from studies.validation.standards.own.caveats import id_of_test
from studies.validation.standards.requirement import state_of


@dataclass(frozen=True, slots=True)
class Opening:
    sentence: str
    table: Table


def opening(report: Report) -> Opening | None:
    """A study of one test opens with its cards instead."""
    if len(report.tests) < 2:
        return None
    caveats = [caveats_on(report, id_of_test(each)) for each in report.tests]
    return Opening(_sentence(report, caveats), _table(report, caveats))


def _sentence(report: Report, caveats: list[list[Caveat]]) -> str:
    def titles(met: bool | None) -> list[str]:
        return [each.test.title for each in report.tests if each.met is met]

    first = f"Criteria met in {len(titles(True))} of {counted(len(report.tests), 'test')}"
    if doubted := sum(bool(each.met and own) for each, own in zip(report.tests, caveats, strict=True)):
        first += f", {doubted} of them with a caveat"
    parts = [first]
    parts += [f"{state_of(met)} in {', '.join(titles(met))}" for met in (False, None) if titles(met)]
    if tracking := tracking_finding(report):
        words = tracking.headline[0].lower() + tracking.headline[1:]
        parts.append(f"{words}, with a caveat" if caveats_on(report, "tracking") else words)
    sentence = "; ".join(parts)
    return f"{sentence}. The study's design is not met." if report.design_met is False else f"{sentence}."


def _table(report: Report, caveats: list[list[Caveat]]) -> Table:
    has_own_marks = any(each.own_criteria for each in report.tests)
    rows = []
    for each, own in zip(report.tests, caveats, strict=True):
        errors = {one.pressure: mean_with_sd(one.mean_error, one.sd_error) for one in each.judged}
        row = [each.test.title, _subjects(each), errors.get("sbp", "–"), errors.get("dbp", "–")]
        row.append("; ".join(caveat.words for caveat in own) or "–")
        if has_own_marks:
            row.append(state_of(each.own_marks_met) if each.own_criteria else "–")
        rows.append([*row, state_of(each.met)])
    header = ["Test", "Subjects", "SBP error", "DBP error", "Caveat", *(["Study's own marks"] if has_own_marks else [])]
    note = (
        "Errors are mean ± SD in mmHg; for awake/asleep, those of the change. Each test is judged by ISO 81060-2's "
        "criterion 1, and the static test by criterion 2 as well. That is no verdict of ESH 2023."
    )
    return Table("Result of each test", [*header, "Criteria"], rows, None, [note], has_results=True, id="by-test")


def _subjects(result: ResultOfTest) -> str:
    planned = result.test.subjects
    return f"{result.subjects:,} of {planned:,}" if result.subjects < planned else f"{result.subjects:,}"


def tests(report: Report) -> Iterator[Block]:
    if own := [one for each in report.tests for one in each.own_criteria]:
        yield requirements_table("The study's own pass marks, as its plan states them", own)
    if len(report.tests) > 1:
        yield Table(
            "Errors in each test, mmHg",
            ["Test", "Pressure", "Subjects", "Pairs", "Mean", "SD", "SD of subjects", "MAE"],
            [
                [
                    *(each.test.title, one.pressure.upper(), f"{each.subjects:,}", f"{one.pairs:,}"),
                    *map(brief, (one.mean_error, one.sd_error, one.subject_sd, one.mae)),
                ]
                for each in report.tests
                for one in (each.sbp, each.dbp)
                if one and one.pairs
            ],
            text_columns=2,
        )
    if changes := [(each.test.title, one) for each in report.tests for one in each.change]:
        yield Table(
            "Error in the change that each test brings about, mmHg",
            ["Test", "Pressure", "Subjects", "Reference's change", "Method's change", "Mean error", "SD"],
            [
                [
                    *(title, each.pressure.upper(), f"{each.subjects:,}"),
                    *map(brief, (each.reference_change, each.method_change, each.mean_error, each.sd_error)),
                ]
                for title, each in changes
            ],
            text_columns=2,
            notes=[
                "One change for each subject: from rest at the same visit, from the static test before treatment, or "
                "from awake to asleep, where each side's means come from its own readings."
            ],
        )
    yield from figures.day_and_night(report)
