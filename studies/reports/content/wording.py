"""The report's sentences and formatted figures, shared by the page and every export."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from studies.reports.content.caveats import with_caveats
from studies.reports.content.cuffless_findings import continuous_finding, ieee_finding, tracking_finding
from studies.reports.content.main_findings import (
    accuracy_finding,
    baseline_finding,
    design_finding,
    findings_of_named_standards,
)
from studies.reports.content.phrases import NOT_ASSESSED, Finding, counted, figure, percent
from studies.reports.report import Report
from studies.validation.protocol.records import SessionRecord
from studies.validation.statistics.accuracy import WITHIN_MMHG, Accuracy
from studies.validation.statistics.observers import Difference
from studies.validation.statistics.uncertainty import Interval

UNCONFIRMED = "This rule has not been checked against the text of the standard or a published account of it."


@dataclass(frozen=True, slots=True)
class ExclusionGroup:
    session: SessionRecord
    labels: list[str]
    reason: str


def findings(report: Report) -> list[Finding]:
    # Beside an arterial line, the standard for continuous devices leads; in a study of several tests, tracking does.
    of_cuffs: list[Finding | None] = [accuracy_finding(report), design_finding(report)]
    of_sensors = [tracking_finding(report), baseline_finding(report), ieee_finding(report)]
    of_sensors += findings_of_named_standards(report)
    found = [continuous_finding(report), *(of_sensors + of_cuffs if len(report.tests) > 1 else of_cuffs + of_sensors)]
    return sorted((with_caveats(report, each) for each in found if each), key=lambda each: not each.is_alarm)


def flow(report: Report) -> str:
    ledger = report.ledger
    sentence = (
        f"{counted(len(ledger.pairs), 'pair')} from {len(report.columns.subjects):,} of "
        f"{counted(report.flow.enrolled, 'subject')}; {counted(len(ledger.excluded), 'pair')} excluded."
    )
    if reasons := Counter(row.fate.words for row in ledger.not_scored):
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
    for each in report.ledger.excluded:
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
