"""The verdicts that a cuff's standard cannot give: tracking, ISO 81060-3, IEEE 1708 and ESH 2023."""

from collections.abc import Sequence

from studies.reports.content.phrases import Finding, figure, leaning, listed, span
from studies.reports.report import About, Report
from studies.validation.ledger.calibration import Basis
from studies.validation.standards.ieee_1708.grading import IeeeResult
from studies.validation.standards.iso_81060_3 import criteria as iso_81060_3
from studies.validation.standards.requirement import state_of
from studies.validation.statistics.tracking import HALF_SLOPE, Behaviour, Tracking

CARRIED = {
    Basis.RUN: "calibration",
    Basis.MARKED: "calibration",
    Basis.ENTRY: "entry reading",
    Basis.FIRST_PAIR: "first reading",
}
_STATES: dict[Behaviour, tuple[bool | None, str]] = {
    Behaviour.REPEATS: (False, "Does no more than repeat its calibration reading"),
    Behaviour.DAMPED: (False, "Follows less than half of the change in pressure"),
    Behaviour.UNCLEAR: (None, "Not shown to follow changes in pressure"),
    Behaviour.TOO_LITTLE_CHANGE: (None, "Tracking not assessed: pressure hardly changed"),
    Behaviour.FOLLOWS: (True, "Follows changes in pressure"),
}


def may_be_cuffless(report: Report) -> bool:
    return report.about.cuffless is not False


def tracking_finding(report: Report) -> Finding | None:
    finding = finding_on_tracking(report.tracking, report.columns.basis, report.about, report.accuracy_met)
    if finding and report.by_hand and (worst := _worst(report.by_hand.tracking)):
        met, headline = _STATES[worst]
        if met is not finding.met:
            return finding.after_exclusions(f": {headline.lower()}")
    return finding


def _worst(tracking: Sequence[Tracking]) -> Behaviour | None:
    return next((each for each in Behaviour if any(one.behaviour is each for one in tracking)), None)


def finding_on_tracking(
    tracking: Sequence[Tracking], basis: Basis, about: About, accuracy_met: bool | None
) -> Finding | None:
    """A method that fails to track is always called out; anything milder only where tracking is expected."""
    worst = _worst(tracking)
    is_expected = about.cuffless is not False and (about.cuffless or about.claims.calibrated or basis.is_calibration)
    if worst is None:
        detail = "No subject has a scored pair to compare with a calibration or an earlier reading."
        return Finding(None, "Tracking not assessed", [detail]) if is_expected else None
    met, headline = _STATES[worst]
    if met is not False and not is_expected:
        return None

    concerned = [each for each in tracking if each.behaviour is worst]
    details = [_tracked(each, CARRIED[basis]) for each in tracking]
    may_mislead = accuracy_met is not False
    is_alarm = met is False
    is_calibrated = basis.is_calibration or about.claims.calibrated
    is_no_mere_copy = about.claims.calibration_free or all(each.beats_carried_forward for each in concerned)
    if worst is Behaviour.REPEATS and is_no_mere_copy:
        headline = "Does not follow changes in pressure"
    elif met is None and is_calibrated and not any(each.beats_carried_forward for each in concerned):
        headline = "Not shown to be better than repeating its calibration reading"
        is_alarm = may_mislead
    if len(concerned) < len(tracking):
        headline += f" ({concerned[0].pressure.upper()})"
    if is_alarm and not basis.is_calibration:
        details.append(f"No reading is marked as calibration, so each subject's {CARRIED[basis]} stands in.")
    if is_alarm and may_mislead:
        details.append("Small errors here do not show that the method measures pressure.")
    if met is not None:
        details.append("* Rests on this software's own limits; no standard sets any.")
    return Finding(met, headline, details, is_alarm)


def _tracked(tracking: Tracking, carried: str) -> str:
    name = tracking.pressure.upper()
    errors = (
        f"MAE {figure(tracking.method.mae, 1)}, {carried} carried forward {figure(tracking.carried_forward.mae, 1)}"
    )
    if tracking.behaviour is Behaviour.TOO_LITTLE_CHANGE:
        return f"{name} changes have an SD of only {figure(tracking.reference_change_sd, 1)} mmHg; {errors}."
    if tracking.behaviour is Behaviour.REPEATS:
        moved = f"{figure(tracking.method_change_rms, 1)} mmHg (RMS) from the {carried}"
        errors = f"the method moved {moved}, the reference {figure(tracking.reference_change_rms, 1)}; {errors}"
    interval = f" (95 % CI {span(tracking.slope_interval)})" if tracking.slope_interval else ""
    # The slope from the calibration can look good through the calibration's own error.
    if tracking.behaviour is not Behaviour.FOLLOWS and (tracking.slope or 0) >= HALF_SLOPE:
        interval += f", within subjects {figure(tracking.within_slope)}"
    return f"{name} slope {figure(tracking.slope)}{interval}; {errors}."


def continuous_finding(report: Report) -> Finding | None:
    if not (result := report.continuous):
        return None
    state = "not met" if result.accuracy_met is False else "only partly assessed"
    details = listed("Not met", result.criteria, False) + listed("Not assessed", result.criteria, None)
    if met := sum(each.met is True for each in result.criteria):
        details.append(f"Met: {met} of {len(result.criteria)} criteria.")
    details += [f"{each.title}. {each.note}" for each in result.criteria if each.note]
    details += listed("Study design not met", result.requirements, False)
    headline = f"{iso_81060_3.TITLE}, type {result.device_type}: criteria {'met' if result.accuracy_met else state}"
    finding = Finding(result.accuracy_met, headline, details + leaning(result.criteria))
    if result.accuracy_met and result.design_met is False:
        finding = Finding(None, f"{headline}, study design not met", finding.details)
    if (whole := report.by_hand and report.by_hand.continuous) and whole.accuracy_met is not result.accuracy_met:
        return finding.after_exclusions(f" the criteria are {state_of(whole.accuracy_met)}")
    return finding


def cuffless_finding(report: Report) -> Finding | None:
    """The newest edition of IEEE 1708 leads. A bare static table of an unknown device gets only the caution."""
    newest = report.ieee[0]
    has_more_than_static = any(each.summaries for each in report.esh[1:])
    if not (report.scoring.pairs and may_be_cuffless(report) and (report.about.cuffless or has_more_than_static)):
        return None
    details = [f"{each.title}: {each.observed}." for each in newest.criteria if each.met is False][:2]
    details += [f"{each.title}. {each.note}" for each in newest.criteria if each.note]
    if newest.tests_without_data:
        details.append(f"Tests without data: {', '.join(newest.tests_without_data)}.")
    if newest.design_met is False:
        details += listed("Study design not met", newest.requirements, False)
    for older in report.ieee[1:]:
        design = "; study design not met" * (older.design_met is False)
        details.append(f"{older.edition.title}: {grade_in_words(older)}{design}. {older.criteria[0].note}".strip())
    if missing := sum(not each.summaries for each in report.esh):
        details.append(f"ESH 2023: no data for {missing} of {len(report.esh)} tests.")
    headline = f"{newest.edition.title}: {grade_in_words(newest)}"
    met = None if newest.accuracy_met and newest.is_provisional else newest.accuracy_met
    if report.about.claims.calibration_free and report.columns.basis is Basis.MARKED:
        details.insert(
            0,
            "It is stated to need no calibration, so it takes the static test "
            "alone; but the study has calibration readings.",
        )
        met = met and None
    finding = Finding(met, headline, details + leaning(newest.criteria))
    if (whole := report.by_hand and report.by_hand.ieee) and _outcome(whole) != _outcome(newest):
        return finding.after_exclusions(f": {grade_in_words(whole)}")
    return finding


def _outcome(result: IeeeResult) -> tuple[object, ...]:
    return result.grade, result.grade_so_far, result.accuracy_met


def grade_in_words(result: IeeeResult) -> str:
    if result.grade is None:
        words = "grade not assessed" + f", {result.grade_so_far} at best" * bool(result.grade_so_far)
    else:
        words = f"{'provisional ' * result.is_provisional}grade {result.grade}"
    if result.accuracy_met is False:
        return f"{words}, criteria not met"
    return words + ", criteria only partly assessed" * bool(result.grade and result.accuracy_met is None)
