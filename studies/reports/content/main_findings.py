"""The verdicts of ISO 81060-2 and of a plan's other standards, and the comparison with baselines."""

from collections.abc import Iterator

from studies.reports.content.caveats import errors_in_words
from studies.reports.content.phrases import Finding, counted, figure, leaning, listed, percent, span
from studies.reports.report import Report
from studies.validation.ledger.rows import CARRIED_FORWARD
from studies.validation.standards.registry import STANDARDS
from studies.validation.standards.requirement import state_of
from studies.validation.statistics.comparison import AgainstBaseline, MaeDifference, RateDoubt

_STANDARD = "ISO 81060-2"


def accuracy_finding(report: Report) -> Finding:
    met = report.accuracy_met
    if met is not None:
        headline = "Accuracy criteria met" if met else "Accuracy criteria not met"
    elif any(each.met for each in report.criteria):
        headline = "Accuracy criteria only partly assessed"
    else:
        headline = "Accuracy criteria not assessed"
    details = [
        f"{each.title}: {each.observed}; required: {each.required}." for each in report.criteria if each.met is False
    ]
    if not details and (errors := errors_in_words(report.accuracies)):
        details.append(f"{errors}.")
    if len(report.tests) > 1:
        details.append("Over all scored pairs, of every test.")
    if (whole := report.yields.overall).attempts:
        details.append(f"A value in {whole.values:,} of {counted(whole.attempts, 'attempt')} ({percent(whole.share)}).")
    if (by_hand := report.by_hand) and by_hand.pairs:
        details.append(f"{counted(len(by_hand.pairs), 'pair')} with values excluded by hand.")
    if met is None:
        details += listed("Met", report.criteria, True)
    details += listed("Not assessed", report.criteria, None)
    details += [f"{each.title}. {each.note}" for each in report.criteria if each.note]
    return Finding("accuracy", met, f"{headline} ({_STANDARD})", details + leaning(report.criteria))


def design_finding(report: Report) -> Finding:
    headlines = {True: "met", False: "not met", None: "only partly assessed"}
    details = listed("Not met", report.requirements, False) + listed("Not assessed", report.requirements, None)
    details = details or [f"All {len(report.requirements)} of them."]
    if not report.ledger.static_test.all():
        details.append("Judged on the static test.")
    if report.timing_breaches:
        details.append(
            f"Rest and timing are not judged, and were not kept for {counted(report.timing_breaches, 'reading')}."
        )
    headline = f"Study-design requirements {headlines[report.design_met]} ({_STANDARD})"
    return Finding("design", report.design_met, headline, details + leaning(report.requirements))


def findings_of_named_standards(report: Report) -> list[Finding]:
    findings = []
    for id, result in report.named_standards.items():
        met, headline = result.accuracy_met, f"{STANDARDS[id].title}: criteria {state_of(result.accuracy_met)}"
        if met and result.design_met is False:
            met, headline = None, f"{headline}, study design not met"
        details = listed("Not met", result.criteria, False) + listed("Not assessed", result.criteria, None)
        details += listed("Study design not met", result.requirements, False)
        findings.append(Finding(id, met, headline, details + leaning(result.criteria)))
    return findings


def baseline_finding(report: Report) -> Finding | None:
    results = report.against_best_baseline
    if not results:
        return None
    details = [_against_baseline(report, result) for result in results]
    better = [result.pressure.upper() for result in results if result.is_better]
    if any(result.difference.is_better for result in results) and report.lacks_carried_forward:
        carried = next(each for each in report.baselines if each.name == CARRIED_FORWARD)
        details.append(f"{carried.title}: not available ({carried.unavailable}).")
        headline = "Not compared with repeating its calibration reading"
    elif len(better) == len(results):
        headline = "Better than using no sensor"
    elif better:
        headline = f"Better than using no sensor for {better[0]} only"
    elif any(result.difference.is_worse for result in results):
        headline = "Worse than using no sensor"
    elif any(result.doubt for result in results):
        headline = "Not shown to be better than the heart rate alone"
    else:
        headline = "Not shown to be better than using no sensor"
    return Finding("baseline", report.judge("baseline").met, headline, details)


def _against_baseline(report: Report, result: AgainstBaseline) -> str:
    own, rival = (getattr(each, result.pressure).mae for each in (report, result.baseline))
    words = (
        f"{result.pressure.upper()} MAE {figure(own)} mmHg; best baseline {figure(rival)} ({result.baseline.title}). "
        f"Difference {figure(result.difference.mmhg)}, {_certainty(result.difference)}."
    )
    return " ".join([words, *_doubted(result.doubt, len(report.ledger.pairs))]) if result.doubt else words


def _doubted(doubt: RateDoubt, pairs: int) -> Iterator[str]:
    if doubt.unrated_pairs:
        yield f"The heart rate, or its calibration's, is not known for {doubt.unrated_pairs:,} of {pairs:,} pairs."
    if doubt.difference:
        yield (
            f"It is not shown to beat the best curve in heart rate, fitted to the pairs that have one: difference "
            f"{figure(doubt.difference.mmhg)}, {_certainty(doubt.difference)}."
        )


def _certainty(difference: MaeDifference) -> str:
    return f"95 % CI {span(difference.interval)}" if difference.interval else "too few subjects for an interval"
