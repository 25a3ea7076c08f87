"""The report's sentences and formatted figures, shared by the page and every export."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from studies.reports.content.cuffless_findings import continuous_finding, cuffless_finding, tracking_finding
from studies.reports.content.main_findings import accuracy_finding, baseline_finding, design_finding
from studies.reports.content.phrases import NOT_ASSESSED, Finding, counted, figure, percent
from studies.reports.report import Report
from studies.validation.ledger.columns import AFTER_TIME_CONDITIONS, KNOWN_CONDITIONS, STATIC
from studies.validation.protocol.records import SessionRecord
from studies.validation.statistics.accuracy import WITHIN_MMHG, Accuracy
from studies.validation.statistics.agreement import Interval
from studies.validation.statistics.observers import Difference

UNCONFIRMED = "This rule has not been checked against the text of the standard or a published account of it."

_CUFFLESS = (
    "ISO 81060-2 is a standard for cuffs. {} can meet it by repeating its calibration reading, so it must also "
    "be tested on changes in pressure and for stability over time (IEEE 1708, ISO 81060-3, ESH 2023)."
)


@dataclass(frozen=True, slots=True)
class ExclusionGroup:
    session: SessionRecord
    labels: list[str]
    reason: str


def findings(report: Report) -> list[Finding]:
    # Beside an arterial line, the standard for continuous devices leads.
    makers = (
        continuous_finding,
        accuracy_finding,
        design_finding,
        baseline_finding,
        tracking_finding,
        cuffless_finding,
    )
    return sorted((each for make in makers if (each := make(report))), key=lambda each: not each.is_alarm)


def cautions(report: Report) -> list[str]:
    about = report.about
    lines = ["The study or its features have changed since this run. Run the estimator again."] * about.stale
    if about.cuffless is not False:
        lines.append(
            _CUFFLESS.format("A cuffless method like this one" if about.cuffless else "If this device is cuffless, it")
        )
    columns = report.columns
    if set(columns.conditions) - {STATIC}:
        counts = zip(columns.conditions, np.bincount(columns.condition).tolist(), strict=True)
        listed = ", ".join(f"{name} {count}" for name, count in counts)
        lines.append(f"ISO 81060-2 is for readings at rest; these pairs are pooled over conditions: {listed}.")
    own = [name for name in columns.conditions if name not in (*KNOWN_CONDITIONS, *AFTER_TIME_CONDITIONS)]
    if own and about.cuffless is not False:
        lines.append(
            f"IEEE 1708 takes {', '.join(own)} as an induced change. A reading at rest has the condition static."
        )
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


def _difference(name: str, difference: Difference) -> str:
    return (
        f"{name} {figure(difference.mean)}" + ("" if difference.sd is None else f" ± {figure(difference.sd)}") + " mmHg"
    )


def _limit(value: float, interval: Interval) -> str:
    return f"{figure(value)} ({figure(interval[0])} to {figure(interval[1])})"


def _within(index: int) -> Callable[[Accuracy], str]:
    return lambda each: percent(each.within[index] if each.within else None)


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
    ("Within 10 mmHg, if errors are normal", lambda each: percent(each.normal_within_10)),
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
