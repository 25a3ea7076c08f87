"""The verdicts of ISO 81060-2, and the comparison with baselines."""

from studies.reports.phrases import Finding, figure, leaning, listed
from studies.reports.report import AgainstBaseline, Report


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
    errors = [
        f"{each.pressure.upper()} error {figure(each.mean_error, 1)} ± {figure(each.sd_error, 1)} mmHg"
        for each in report.accuracies
        if each.sd_error is not None
    ]
    details = failed or ([f"{'; '.join(errors)}."] if errors else [])
    if met is None:
        details += listed("Met", report.criteria, True)
    details += listed("Not assessed", report.criteria, None)
    details += [f"{each.title}. {each.note}" for each in report.criteria if each.note]
    return Finding(met, headline, details + leaning(report.criteria))


def design_finding(report: Report) -> Finding:
    headlines = {True: "met", False: "not met", None: "only partly assessed"}
    details = listed("Not met", report.requirements, False) + listed("Not assessed", report.requirements, None)
    return Finding(
        report.design_met,
        f"Study-design requirements {headlines[report.design_met]}",
        (details or [f"All {len(report.requirements)} of ISO 81060-2."]) + leaning(report.requirements),
    )


def baseline_finding(report: Report) -> Finding | None:
    results = report.against_best_baseline
    if not results:
        return None
    details = [_against_baseline(report, result) for result in results]
    better = [result.pressure.upper() for result in results if result.difference.is_better]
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
