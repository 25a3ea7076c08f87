"""The report's sentences and formatted figures, shared by the page and the text."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from studies.reports.report import AgainstBaseline, Report
from studies.validation.accuracy import WITHIN_MMHG, Accuracy
from studies.validation.agreement import Interval
from studies.validation.observers import Difference
from studies.validation.records import SessionRecord
from studies.validation.requirement import Requirement, rounded

NOT_ASSESSED = "not assessed"
UNCONFIRMED = "This rule has not been checked against the text of the standard or a published account of it."

_CUFFLESS = (
    "ISO 81060-2 is a standard for cuffs. {} can meet it by repeating its calibration reading, so it must also "
    "be tested on changes in pressure and for stability over time (IEEE 1708, ISO 81060-3, ESH 2023)."
)


@dataclass(frozen=True, slots=True)
class Finding:
    met: bool | None
    headline: str
    details: list[str]


@dataclass(frozen=True, slots=True)
class ExclusionGroup:
    session: SessionRecord
    labels: list[str]
    reason: str


def figure(value: float | None, decimals: int = 2) -> str:
    return NOT_ASSESSED if value is None else str(rounded(value, decimals))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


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
        details += _listed("Met", report.criteria, True)
    details += _listed("Not assessed", report.criteria, None)
    details += [f"{each.title}. {each.note}" for each in report.criteria if each.note]
    return Finding(met, headline, details)


def design_finding(report: Report) -> Finding:
    headlines = {True: "met", False: "not met", None: "only partly assessed"}
    details = _listed("Not met", report.requirements, False) + _listed("Not assessed", report.requirements, None)
    return Finding(
        report.design_met,
        f"Study-design requirements {headlines[report.design_met]}",
        details or [f"All {len(report.requirements)} that are listed below."],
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


def findings(report: Report) -> list[Finding]:
    return [each for each in (accuracy_finding(report), design_finding(report), baseline_finding(report)) if each]


def cautions(report: Report) -> list[str]:
    about = report.about
    lines = ["The study or its features have changed since this run. Run the estimator again."] * about.stale
    if about.cuffless is not False:
        lines.append(
            _CUFFLESS.format("A cuffless method like this one" if about.cuffless else "If this device is cuffless, it")
        )
    conditions = Counter(pair.slot.measurement.condition for pair in report.scoring.pairs)
    if set(conditions) - {"static"}:
        listed = ", ".join(f"{name} {count}" for name, count in conditions.items())
        lines.append(f"The standard is for readings at rest; these pairs are pooled over conditions: {listed}.")
    if report.timing_breaches:
        lines.append(f"The protocol's rest or timing was not kept for {counted(report.timing_breaches, 'reading')}.")
    return [*lines, *about.warnings]


def flow(report: Report) -> str:
    scoring = report.scoring
    sentence = (
        f"{counted(len(scoring.pairs), 'pair')} from {len(scoring.subjects):,} of "
        f"{counted(report.enrolled, 'subject')}; {counted(len(scoring.excluded), 'pair')} excluded."
    )
    reasons = Counter(each.reason for each in scoring.not_scored)
    if reasons:
        sentence += f" Not scored by design: {', '.join(f'{reason} ({count:,})' for reason, count in reasons.items())}."
    return sentence


def observer_summary(report: Report) -> str:
    agreement = report.observers
    if not agreement:
        return ""
    differences = [_difference(name, each) for name, each in (("SBP", agreement.sbp), ("DBP", agreement.dbp)) if each]
    return (
        f"The observers were over {agreement.tolerance_mmhg:g} mmHg apart in {agreement.void} of "
        f"{counted(agreement.readings, 'reading')}. First minus second, over all readings: {', '.join(differences)}."
    )


def exclusion_groups(report: Report) -> list[ExclusionGroup]:
    labels: dict[tuple[int, str], list[str]] = defaultdict(list)
    sessions = {}
    for each in report.scoring.excluded:
        slot, row = each.slot, each.slot.measurement.row
        sessions[slot.session.key] = slot.session
        labels[slot.session.key, each.reason].append(f"{slot.label} (row {row})" if row else slot.label)
    return [ExclusionGroup(sessions[key], each, reason) for (key, reason), each in labels.items()]


def statistics(report: Report) -> list[tuple[str, list[str]]]:
    return [(title, [cell(each) for each in report.accuracies]) for title, cell in _STATISTICS]


def comparison(report: Report) -> list[tuple[str, list[str], str]]:
    """A row for the method and for each baseline: title; mean error, SD and MAE by pressure; why unavailable."""
    rows = [(report.about.method, report.sbp, report.dbp, "")] * bool(report.baselines)
    return [
        (
            title,
            [figure(value) for each in (sbp, dbp) if each for value in (each.mean_error, each.sd_error, each.mae)],
            why,
        )
        for title, sbp, dbp, why in [
            *rows,
            *((each.title, each.sbp, each.dbp, each.unavailable) for each in report.baselines),
        ]
    ]


def _listed(lead: str, requirements: list[Requirement], met: bool | None) -> list[str]:
    titles = [each.title for each in requirements if each.met is met]
    return [f"{lead}: {'; '.join(titles)}."] if titles else []


def _difference(name: str, difference: Difference) -> str:
    return (
        f"{name} {figure(difference.mean)}" + ("" if difference.sd is None else f" ± {figure(difference.sd)}") + " mmHg"
    )


def _limit(value: float, interval: Interval) -> str:
    return f"{figure(value)} ({figure(interval[0])} to {figure(interval[1])})"


def _percent(share: float | None) -> str:
    return NOT_ASSESSED if share is None else f"{figure(100 * share, 1)} %"


def _within(index: int) -> Callable[[Accuracy], str]:
    return lambda each: _percent(each.within[index] if each.within else None)


_STATISTICS: list[tuple[str, Callable[[Accuracy], str]]] = [
    ("Mean error, mmHg", lambda each: figure(each.mean_error)),
    ("SD of errors, mmHg", lambda each: figure(each.sd_error)),
    ("SD of subjects' mean errors, mmHg", lambda each: figure(each.subject_sd)),
    ("Mean absolute error (MAE), mmHg", lambda each: figure(each.mae)),
    *((f"Within {limit} mmHg", _within(index)) for index, limit in enumerate(WITHIN_MMHG)),
    ("BHS-style grade", lambda each: each.bhs_grade or NOT_ASSESSED),
    (
        "Lower limit of agreement (95 % CI)",
        lambda each: _limit(each.limits.lower, each.limits.lower_interval) if each.limits else NOT_ASSESSED,
    ),
    (
        "Upper limit of agreement (95 % CI)",
        lambda each: _limit(each.limits.upper, each.limits.upper_interval) if each.limits else NOT_ASSESSED,
    ),
    ("Within 10 mmHg, if errors are normal", lambda each: _percent(each.normal_within_10)),
    (
        "Probability of tolerable error (PTE)",
        lambda each: figure(each.credence.pte if each.credence else None, 3),
    ),
    (
        "Credence of device acceptability (CDA)",
        lambda each: figure(each.credence.cda if each.credence else None, 3),
    ),
]

STATISTICS_NOTE = (
    "An error is the method minus the reference. Limits of agreement allow for repeated pairs from one subject. "
    "PTE and CDA are reconstructed from Yu and Lowe's description and are no regulatory verdict: a PTE from 0.85 "
    "is acceptable; a CDA from 0.5 is promising, and from 0.95 confirmatory."
)
