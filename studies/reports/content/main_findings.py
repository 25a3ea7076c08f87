"""The verdicts of ISO 81060-2, and the comparison with baselines."""

from collections.abc import Sequence

from studies.reports.content.phrases import Finding, counted, figure, leaning, listed
from studies.reports.report import CARRIED_FORWARD, AgainstBaseline, Report
from studies.validation.standards.requirement import state_of
from studies.validation.statistics.accuracy import Accuracy

_STANDARD = "ISO 81060-2"


def accuracy_finding(report: Report) -> Finding:
    met = report.accuracy_met
    failed = [
        f"{each.title}: {each.observed}; required: {each.required}." for each in report.criteria if each.met is False
    ]
    if met is not None:
        headline = "Accuracy criteria met" if met else "Accuracy criteria not met"
    elif any(each.met for each in report.criteria):
        headline = "Accuracy criteria only partly assessed"
    else:
        headline = "Accuracy criteria not assessed"
    headline += f" ({_STANDARD})"
    errors = _errors(report.accuracies)
    details = failed or [f"{errors}."] * bool(errors)
    if (by_hand := report.by_hand) and by_hand.pairs:
        details.append(f"{counted(len(by_hand.pairs), 'pair')} with values excluded by hand.")
    if met is None:
        details += listed("Met", report.criteria, True)
    details += listed("Not assessed", report.criteria, None)
    details += [f"{each.title}. {each.note}" for each in report.criteria if each.note]
    finding = Finding(met, headline, details + leaning(report.criteria))
    if by_hand and by_hand.accuracy_met is not met:
        errors = _errors(by_hand.accuracies)
        return finding.after_exclusions(
            f" the criteria are {state_of(by_hand.accuracy_met)}" + f": {errors}" * bool(errors)
        )
    return finding


def _errors(accuracies: Sequence[Accuracy]) -> str:
    return "; ".join(
        f"{each.pressure.upper()} error {figure(each.mean_error, 1)} ± {figure(each.sd_error, 1)} mmHg"
        for each in accuracies
        if each.sd_error is not None
    )


def design_finding(report: Report) -> Finding:
    headlines = {True: "met", False: "not met", None: "only partly assessed"}
    details = listed("Not met", report.requirements, False) + listed("Not assessed", report.requirements, None)
    details = details or [f"All {len(report.requirements)} of them."]
    if report.timing_breaches:
        details.append(
            f"Rest and timing are not judged, and were not kept for {counted(report.timing_breaches, 'reading')}."
        )
    headline = f"Study-design requirements {headlines[report.design_met]} ({_STANDARD})"
    return Finding(report.design_met, headline, details + leaning(report.requirements))


def baseline_finding(report: Report) -> Finding | None:
    results = report.against_best_baseline
    if not results:
        return None
    details = [_against_baseline(report, result) for result in results]
    better = [result.pressure.upper() for result in results if result.difference.is_better]
    carried = next((each for each in report.baselines if each.name == CARRIED_FORWARD), None)
    if better and carried and carried.unavailable and report.about.claims.calibrated:
        details.append(f"{carried.title}: not available ({carried.unavailable}).")
        return Finding(None, "Not compared with repeating its calibration reading", details)
    if len(better) == len(results):
        return Finding(True, "Better than using no sensor", details)
    if better:
        return Finding(None, f"Better than using no sensor for {better[0]} only", details)
    return Finding(False, "Not shown to be better than using no sensor", details)


def _against_baseline(report: Report, result: AgainstBaseline) -> str:
    own, rival = (getattr(each, result.pressure).mae for each in (report, result.baseline))
    interval = result.difference.interval
    certainty = (
        f"95 % CI {figure(interval[0])} to {figure(interval[1])}" if interval else "too few subjects for an interval"
    )
    return (
        f"{result.pressure.upper()} MAE {figure(own)} mmHg; best baseline {figure(rival)} ({result.baseline.title}). "
        f"Difference {figure(result.difference.mmhg)}, {certainty}."
    )
