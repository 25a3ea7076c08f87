"""A verdict's caveats in words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from studies.reports.content.phrases import Finding, capitalised, figure, span
from studies.reports.report import Report
from studies.validation.standards.assessment import Assessment
from studies.validation.standards.requirement import state_of
from studies.validation.statistics.accuracy import Accuracy
from studies.validation.statistics.tracking import Behaviour, Following, worst_behaviour

BEHAVIOURS = {
    Behaviour.REPEATS: "does not follow",
    Behaviour.DAMPED: "follows under half",
    Behaviour.OVERSHOOTS: "overshoots",
    Behaviour.UNCLEAR: "not shown to follow",
    Behaviour.TOO_LITTLE_CHANGE: "too little change",
    Behaviour.FOLLOWS: "follows",
}
_BASELINE_STATES = {True: "better", False: "not shown to be better", None: "not shown to be better in every respect"}


@dataclass(frozen=True, slots=True)
class Caveat:
    id: str
    words: str  # for a headline
    detail: str = ""


def caveats_on(report: Report, id: str) -> list[Caveat]:
    caveats = []
    for each in report.overturning(id):
        title, other = each.analysis.title, each.assessment
        detail = f"{capitalised(title)}: {outcome_in_words(other, id)}"
        if figures := figures_in_words(other, id):
            detail += f"; {figures}"
        caveats.append(Caveat(each.analysis.id, f"{outcome_in_words(other, id)} {title}", f"{detail}."))
    return caveats + [Caveat(each.id, each.words) for each in report.gaps(id)]


def with_caveats(report: Report, finding: Finding) -> Finding:
    caveats = caveats_on(report, finding.id)
    if not caveats:
        return finding
    lead = "with a caveat" if len(caveats) == 1 else "with caveats"
    details = [*finding.details, *(each.detail for each in caveats if each.detail)]
    return replace(
        finding,
        headline=f"{finding.headline}, {lead}: {'; '.join(each.words for each in caveats)}",
        details=sorted(details, key=lambda line: line.startswith("*")),
        caveats=[each.id for each in caveats],
    )


def outcome_in_words(assessment: Assessment, id: str) -> str:
    judged = assessment.judge(id)
    if id == "tracking":
        worst = worst_behaviour(assessment.following)
        return BEHAVIOURS[worst] if worst else state_of(None)
    if id == "baseline":
        return _BASELINE_STATES[judged.met]
    if id == "ieee_1708" and judged.grade:
        return f"grade {judged.grade}" if judged.met else f"grade {judged.grade}, criteria {state_of(judged.met)}"
    if (test := assessment.test_of(id)) and test.own_criteria:
        return f"{state_of(judged.met)}, own marks {state_of(test.own_marks_met)}"
    return state_of(judged.met)


def figures_in_words(assessment: Assessment, id: str) -> str:
    if test := assessment.test_of(id):
        return errors_in_words(test.judged)
    match id:
        case "accuracy":
            return errors_in_words(assessment.accuracies)
        case "tracking":
            return "; ".join(gain_in_words(each) for each in assessment.following if each.gain)
        case "ieee_1708":
            return assessment.ieee.criteria[0].observed
    return ""


def errors_in_words(accuracies: Sequence[Accuracy]) -> str:
    return "; ".join(
        f"{each.pressure.upper()} error {figure(each.mean_error, 1)} ± {figure(each.sd_error, 1)} mmHg"
        for each in accuracies
        if each.sd_error is not None
    )


def gain_in_words(following: Following) -> str:
    gain, name = following.gain, following.pressure.upper()
    if gain is None or gain.value is None:
        return f"{name} gain not assessed"
    certainty = f"95 % CI {span(gain.interval)}" if gain.interval else "too few subjects for an interval"
    return f"{name} gain {figure(gain.value)} ({certainty})"
