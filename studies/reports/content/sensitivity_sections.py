"""How far the verdicts can be trusted: the count of attempts, the yield, and the sensitivity analyses."""

from collections.abc import Iterator

from studies.reports.content import wording
from studies.reports.content.caveats import figures_in_words, outcome_in_words
from studies.reports.content.document import Block, Paragraph, Table
from studies.reports.content.phrases import capitalised, percent
from studies.reports.report import Report
from studies.validation.ledger.slots import Fate
from studies.validation.standards.own.caveats import id_of_test
from studies.validation.standards.own.rules import LEAST_YIELD
from studies.validation.standards.registry import STANDARDS

_TITLES = {
    "accuracy": "Accuracy",
    "design": "Study design",
    "tracking": "Tracking",
    "baseline": "Against no sensor",
    **{id: standard.title for id, standard in STANDARDS.items()},
}


def verdict_titles(report: Report) -> dict[str, str]:
    titles = {each.id: _TITLES[each.id] for each in wording.findings(report)}
    if len(report.tests) > 1:
        titles |= {id_of_test(each): f"{each.test.title} test" for each in report.tests if each.subjects}
    return titles


def sensitivity(report: Report) -> Iterator[Block]:
    fates = report.ledger.fates
    yield Table(
        "From attempts to scored pairs",
        ["Fate", "Count"],
        [
            ["Attempts at a test reading", f"{len(report.ledger.rows):,}"],
            *([capitalised(fate.words), f"−{count:,}"] for fate, count in fates.items() if fate is not Fate.SCORED),
            ["Scored pairs", f"{fates[Fate.SCORED]:,}"],
        ],
        notes=["The workbook lists every attempt with its test, calibration and fate."],
    )
    yields = report.yields
    if yields.overall.values < yields.overall.attempts:
        parts = [yields.overall, *yields.by_test.values(), *yields.by_period, *yields.by_pressure]
        yield Table(
            "Yield by test, by period and by the reference's pressure",
            ["Part", "Attempts", "With a value", "Yield"],
            [[each.title, f"{each.attempts:,}", f"{each.values:,}", percent(each.share)] for each in parts],
            notes=[f"A yield under {100 * LEAST_YIELD:g} % is a caveat. That limit is this software's own."],
        )
    if not (reanalyses := report.reanalyses):
        yield Paragraph(
            "No usable reading was repeated, excluded, corrected or withheld, and subjects have equal numbers of "
            "pairs, so no sensitivity analysis differs from the main one."
        )
        return
    rows = []
    for id, title in verdict_titles(report).items():
        overturning = [each.analysis for each in report.overturning(id)]
        for each in (each for each in reanalyses if each.applies_to(id)):
            outcome = outcome_in_words(each.assessment, id)
            result = f"Changes: {outcome}" if each.analysis in overturning else "Stands"
            rows.append([title, each.analysis.title, figures_in_words(each.assessment, id) or "–", result])
    yield Table(
        "Sensitivity analyses",
        ["Verdict", "Judged again", "Figures", "Result"],
        rows,
        text_columns=None,
        notes=["An analysis that would use the same pairs and values as the main one is not listed."],
        id="sensitivity-analyses",
    )
