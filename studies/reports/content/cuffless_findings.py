"""The verdicts that a cuff's standard cannot give: tracking, ISO 81060-3, IEEE 1708 and ESH 2023."""

from studies.reports.content.caveats import gain_in_words
from studies.reports.content.phrases import Finding, figure, leaning, listed
from studies.reports.report import Report
from studies.validation.ledger.origins import Basis
from studies.validation.standards.ieee_1708.grading import IeeeResult
from studies.validation.standards.iso_81060_3.criteria import TITLE as ISO_3_TITLE
from studies.validation.statistics.tracking import ZONE_MMHG, Behaviour, Following, Tracking, worst_behaviour

CARRIED = {
    Basis.RUN: "calibration",
    Basis.MARKED: "calibration",
    Basis.ENTRY: "entry reading",
    Basis.FIRST_PAIR: "first reading",
}
_HEADLINES = {
    Behaviour.REPEATS: "Does not follow changes in pressure",
    Behaviour.DAMPED: "Follows less than half of the change in pressure",
    Behaviour.OVERSHOOTS: "Overstates changes in pressure by more than half",
    Behaviour.UNCLEAR: "Not shown to follow changes in pressure",
    Behaviour.TOO_LITTLE_CHANGE: "Tracking not assessed: pressure hardly changed",
    Behaviour.FOLLOWS: "Follows changes in pressure",
}


def may_be_cuffless(report: Report) -> bool:
    return report.cuffless is not False


def is_wanted(report: Report, standard: str) -> bool:
    """A plan that names no standards leaves it to the data."""
    named = report.ledger.study.plan.standards
    return standard in named if named else may_be_cuffless(report)


def tracking_finding(report: Report) -> Finding | None:
    """A method that fails to track is always called out; anything milder only where tracking is expected."""
    worst, basis, claims = worst_behaviour(report.following), report.columns.basis, report.claims
    is_calibrated = bool(basis.is_calibration or claims.calibrated)
    is_expected = may_be_cuffless(report) and bool(report.cuffless or is_calibrated)
    if worst is None:
        detail = "No subject has a scored pair to compare with a calibration or an earlier reading."
        return Finding("tracking", None, "Tracking not assessed", [detail]) if is_expected else None
    if worst.met is not False and not is_expected:
        return None

    both = list(zip(report.following, report.tracking, strict=True))
    concerned = [observed for following, observed in both if following.behaviour is worst]
    headline, is_alarm, may_mislead = _HEADLINES[worst], worst.met is False, report.accuracy_met is not False
    is_no_better = not any(each.beats_carried_forward for each in concerned)
    if worst is Behaviour.REPEATS and is_no_better and not claims.calibration_free:
        headline += ": no better than repeating its calibration reading"
    elif worst.met is None and is_calibrated and not any(each.beats_carried_forward for each in report.tracking):
        headline, is_alarm = "Not shown to be better than repeating its calibration reading", may_mislead
    elif worst is Behaviour.TOO_LITTLE_CHANGE and any(each.reference_change_rms > 2 * ZONE_MMHG for each in concerned):
        headline = "Tracking not assessed: everyone's pressure changed much alike"
    if len(concerned) < len(both):
        headline += f" ({concerned[0].pressure.upper()})"
    details = [_tracked(following, observed, CARRIED[basis]) for following, observed in both]
    if worst is Behaviour.UNCLEAR and any(each.gain and each.gain.pairs_without_rest for each in report.following):
        details.append(
            "Some changes are counted from the calibration, whose own noise widens the interval. "
            "Resting pairs after each calibration would narrow it."
        )
    if is_alarm and not basis.is_calibration:
        details.append(f"No reading is marked as calibration, so each subject's {CARRIED[basis]} stands in.")
    if is_alarm and may_mislead:
        details.append("Small errors here do not show that the method measures pressure.")
    if worst.met is not None:
        details.append("* Rests on this software's own limits; no standard sets any.")
    return Finding("tracking", worst.met, headline, details, is_alarm)


def _tracked(following: Following, observed: Tracking, carried: str) -> str:
    name = following.pressure.upper()
    errors = (
        f"MAE {figure(observed.method.mae, 1)}, {carried} carried forward {figure(observed.carried_forward.mae, 1)}"
    )
    if following.behaviour is Behaviour.TOO_LITTLE_CHANGE:
        return f"{name} changed too little, or too much alike in everyone, to estimate a gain; {errors}."
    if following.behaviour is Behaviour.REPEATS and not (following.gain and following.gain.interval):
        return f"{name} stayed at one value while the reference moved; {errors}."
    return f"{gain_in_words(following)}; {errors}."


def continuous_finding(report: Report) -> Finding | None:
    if not (result := report.continuous):
        return None
    met = result.accuracy_met
    state = {True: "met", False: "not met", None: "only partly assessed"}[met]
    details = listed("Not met", result.criteria, False) + listed("Not assessed", result.criteria, None)
    if count := sum(each.met is True for each in result.criteria):
        details.append(f"Met: {count} of {len(result.criteria)} criteria.")
    details += [f"{each.title}. {each.note}" for each in result.criteria if each.note]
    details += listed("Study design not met", result.requirements, False)
    headline = f"{ISO_3_TITLE}, type {result.device_type}: criteria {state}"
    if met and result.design_met is False:
        met, headline = None, f"{headline}, study design not met"
    return Finding("iso_81060_3", met, headline, details + leaning(result.criteria))


def ieee_finding(report: Report) -> Finding | None:
    """The newest edition leads. A bare static table of an unknown device gets only the caution."""
    has_more_than_static = any(each.has_data for each in report.esh[1:])
    if not (report.ledger.pairs and is_wanted(report, "ieee_1708") and (report.cuffless or has_more_than_static)):
        return None
    newest, *older = report.ieee_editions
    details = [f"{each.title}: {each.observed}." for each in newest.criteria if each.met is False][:2]
    details += [f"{each.title}. {each.note}" for each in newest.criteria if each.note]
    if newest.tests_without_data:
        details.append(f"Tests without data: {', '.join(newest.tests_without_data)}.")
    details += listed("Study design not met", newest.requirements, False)
    for each in older:
        design = "; study design not met" if each.design_met is False else ""
        details.append(f"{each.edition.title}: {grade_in_words(each)}{design}. {each.criteria[0].note}".strip())
    met = None if newest.accuracy_met and newest.is_provisional else newest.accuracy_met
    if report.claims.calibration_free and report.columns.basis is Basis.MARKED:
        doubt = "It is stated to need no calibration, so it takes the static test alone"
        details.insert(0, f"{doubt}; but the study has calibration readings.")
        met = met and None
    headline = f"{newest.edition.title}: {grade_in_words(newest)}"
    return Finding("ieee_1708", met, headline, details + leaning(newest.criteria))


def grade_in_words(result: IeeeResult) -> str:
    if result.grade is None:
        words = "grade not assessed"
    else:
        words = f"provisional grade {result.grade}" if result.is_provisional else f"grade {result.grade}"
    if result.accuracy_met is False:
        return f"{words}, criteria not met"
    return f"{words}, criteria only partly assessed" if result.grade and result.accuracy_met is None else words
