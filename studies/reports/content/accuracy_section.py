"""The section on the agreement over all scored pairs."""

from collections.abc import Iterator

from studies.reports.content import figures, wording
from studies.reports.content.document import Block, Table, requirements_table
from studies.reports.content.phrases import NOT_ASSESSED, figure, span, with_interval
from studies.reports.report import Report
from studies.validation.standards.iso_81060_2.criteria import criterion_2
from studies.validation.statistics.accuracy import WITHIN_MMHG, Accuracy
from studies.validation.statistics.diagnostics import SIGNIFICANCE, Coefficient, Diagnostics

_CHECKS = (
    "All allow for repeated pairs. Proportional bias is the slope of the error on the mean of method and reference. "
    "Where the errors are not normal or their spread changes, at 1 %, the 2.5th and 97.5th percentiles are the safer "
    "limits. Two readings at rest differ by less than the repeatability, 19 times in 20."
)


def accuracy(report: Report) -> Iterator[Block]:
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
    if columns := [_diagnosed(*each) for each in zip(report.accuracies, report.diagnostics, strict=False)]:
        rows = [[title, *(each[title] for each in columns)] for title in columns[0]]
        yield Table("Intervals and checks of the agreement", ["Statistic (95 % CI)", *names], rows, notes=[_CHECKS])
    if report.ledger.study.population.supplements_general_study:
        second = [criterion_2(each) for each in report.accuracies]
        yield requirements_table("Criterion 2, which does not count for a special population", second)
    yield from figures.error_by_reference(report)
    yield from figures.against_reference(report)


def _diagnosed(accuracy: Accuracy, found: Diagnostics) -> dict[str, str]:
    def estimated(each: Coefficient | None) -> str:
        return with_interval(each.value, each.interval, 3) if each else NOT_ASSESSED

    shares = zip(WITHIN_MMHG, accuracy.within or (), found.within_ci, strict=True)
    normality = NOT_ASSESSED
    if found.normality_p is not None:
        normality = "no" if found.normality_p < SIGNIFICANCE else "not rejected"
    return {
        "Mean error, mmHg": with_interval(accuracy.mean_error, found.mean_error_ci),
        "SD of errors, mmHg": with_interval(accuracy.sd_error, found.sd_error_ci),
        **{
            f"Within {limit} mmHg, %": with_interval(100 * share, ends and (100 * ends[0], 100 * ends[1]), 1)
            for limit, share, ends in shares
        },
        "Proportional bias, mmHg per mmHg": estimated(found.proportional_bias),
        "Spread changes with pressure": {True: "yes", False: "not shown", None: NOT_ASSESSED}[found.unequal_spread],
        "Errors are normal": normality,
        "Non-parametric limits, mmHg": span(found.percentile_limits),
        "Lin's concordance": estimated(found.lin_concordance),
        "Repeatability of the reference, mmHg": figure(found.reference_repeatability, 1),
        "Repeatability of the method, mmHg": figure(found.method_repeatability, 1),
    }
