"""Ways in which a poor device could pass plainly, or a good one earn a caveat."""

import numpy as np
import pytest
from pytest import approx

from studies.reports.of_table import report_of_table
from studies.reports.render.as_json import report_values
from tests.helpers import table
from tests.studies.validation.studies import claimed, finding


def reported(*lines, protocol):
    return report_values(report_of_table(table(*lines, protocol=protocol)))


def test_the_step_from_rest_to_load_is_no_failed_attempt():
    rows = ["R1,,120,", "T1,static,,121", "R2,,120,", "R3,,150,", "T3,,,151", "R4,,150,", "R5,,150,"]
    result = claimed("subject,test,step,condition,ref_sbp,device_sbp", *(f"1,exercise,{row}" for row in rows))
    assert result["ledger"]["fates"] == {"scored": 2, "no_value": 1}  # T4 alone


def test_a_round_without_its_test_reading_is_a_failed_attempt():
    rows = ["R1,120,", "T1,,121", "R2,120,", "R3,120,", "R4,120,", "R5,120,", "R6,120,"]
    result = reported("subject,step,ref_sbp,device_sbp", *(f"1,{row}" for row in rows), protocol="bracketed")
    assert result["ledger"]["fates"] == {"scored": 1, "no_value": 2}


def repeater(recalibration):
    """It shows its latest calibration. `recalibration`: its time, and whether it has a value; None: at the foot."""
    rows, foot = [], []
    for n in range(12):
        later = 100 + 5 * n
        first, second, again = ("", "", "") if recalibration is None else ("1 09:00", "8 09:10", recalibration[0])
        first, second, again = (each and f"2026-03-0{each}" for each in (first, second, again))
        rows += [f"{n},1,{first},calibration,125,", *(f"{n},1,{first},test,{125 + each},125" for each in (-1, 0, 1))]
        value = later if recalibration is None or recalibration[1] else ""
        (foot if recalibration is None else rows).append(f"{n},2,{again},calibration,{value},")
        rows += [f"{n},2,{second},test,{later + each},{later}" for each in (-1, 0, 1)]
    return claimed("subject,session,time,role,ref_sbp,device_sbp", *rows, *foot, calibrated=True)


@pytest.mark.parametrize("recalibration", [("8 09:00", False), ("8 09:30", True), None], ids=["blank", "late", "foot"])
def test_a_doubtful_recalibration_does_not_make_a_repeater_follow(recalibration):
    tracking = finding(repeater(recalibration), "tracking")
    assert not tracking["met"] or tracking["caveats"]


def test_following_from_visit_to_visit_needs_the_calibrations_on_record():
    rows = [
        f"{n},{visit},{level + each},{level}"
        for n in range(12)
        for visit, level in ((1, 125), (2, 100 + 5 * n))
        for each in (-1, 0, 1)
    ]
    tracking = finding(claimed("subject,session,ref_sbp,device_sbp", *rows), "tracking")
    assert (tracking["met"], tracking["caveats"]) == (True, ["calibration_not_recorded"])


def exercise(rises, shown, noise=0):
    rng, rows = np.random.default_rng(0), []
    for n, rise in enumerate(rises):
        rows += [f"{n},calibration,120,", *(f"{n},static,{120 + rng.normal(0, 2):.0f},120" for _ in range(3))]
        rows += [f"{n},exercise,{120 + rise + rng.normal(0, noise):.0f},{120 + shown(rise):.0f}" for _ in range(3)]
    return finding(claimed("subject,test,ref_sbp,device_sbp", *rows, calibrated=True), "tracking")


def test_a_reference_that_is_noisier_under_load_does_not_fail_an_exact_device():
    assert exercise(np.linspace(19, 31, 85), lambda rise: rise, noise=6)["met"] is not False


def test_a_device_must_show_the_mean_change_too():
    assert exercise(np.linspace(10, 40, 30), lambda rise: rise - 25)["caveats"] == ["fails_a_test"]


def day_and_night(*rows):
    lines = [f"{n},awake_asleep,{row}" for n in range(3) for row in rows]
    return claimed("subject,test,condition,ref_sbp,ref_dbp,device_sbp,device_dbp", *lines)


def test_withholding_shows_in_a_24_hour_test():
    in_pairs = day_and_night("awake,130,80,131,80", "asleep,110,70,111,70", "awake,130,80,,", "asleep,110,70,,")
    assert in_pairs["yield"]["share"] == 0.5
    monitor = ["awake,130,80,,"] * 20 + ["asleep,110,70,,"] * 7
    device = ["awake,,,131,80"] * 20 + ["asleep,,,111,70"] * 7
    assert day_and_night(*monitor, *device)["tests"][0]["caveats"] == []
    assert day_and_night(*monitor, device[0], device[-1])["tests"][0]["caveats"] == ["few_readings"]


HEADER = "subject,pair,ref_sbp,ref_dbp,device_sbp,device_dbp,test_excluded"
GOOD = [f"{n},{pair},120,80,120,80," for n in range(10) for pair in (1, 2, 3)]


def test_bad_readings_cannot_be_shared_out_between_repeats_and_exclusions():
    """One error of 40 among 31 pairs gives an SD of 7.2; two among 32 give 9.8."""
    result = claimed(HEADER, *GOOD, "0,4,120,80,160,80,", "0,4,120,80,120,80,", "1,4,120,80,160,80,moved")
    assert finding(result, "accuracy")["caveats"] == ["all_restored"]


def test_blank_references_are_a_caveat():
    result = claimed(HEADER, *GOOD, *(f"{n},4,,,160,80," for n in range(4)))
    assert finding(result, "accuracy")["caveats"] == ["missing_references"]


def follow_ups(errors):
    rows = [f"{n},0,2026-01-01 09:00,calibration,120,80,," for n in range(6)]
    for day, error in errors.items():
        time = f"{np.datetime64('2026-01-01') + day} 09:30"
        rows += [f"{n},{day},{time},test,120,80,{120 + error},80" for n in range(6)]
    header = "subject,session,time,role,ref_sbp,ref_dbp,device_sbp,device_dbp"
    return claimed(header, *rows, calibrated=True, calibration_days=28)


def test_one_bad_week_is_not_hidden_by_the_others():
    assert follow_ups({0: 0, 7: 0, 14: 12, 21: 0, 28: 0})["tests"][1]["caveats"] == ["worst_follow_up"]


def test_a_failure_long_after_the_stated_life_says_so():
    assert "overdue_calibration" in finding(follow_ups({0: 0, 28: 0, 90: 15}), "ieee_1708")["caveats"]


def test_one_blank_time_does_not_undo_the_analysis_periods():
    rows = [
        f"{n},{1 + minute // 6},2026-01-01 09:{minute:02},arterial_line,120,80,{120 + minute},80"
        for n in range(3)
        for minute in range(12)
    ]
    header = "subject,session,time,ref_kind,ref_sbp,ref_dbp,device_sbp,device_dbp"
    whole = claimed(header, *rows)
    rows[3] = rows[3].replace("2026-01-01 09:03", "")
    blank = claimed(header, *rows)
    assert blank["iso_81060_3"]["sbp"]["periods"] == whole["iso_81060_3"]["sbp"]["periods"]
    assert finding(blank, "iso_81060_3")["caveats"] == ["times_missing"]


@pytest.mark.parametrize("name", ["rest", "Seated", "baseline"])
def test_rest_has_several_names(name):
    assert claimed("subject,condition,ref_sbp,device_sbp", f"1,{name},120,121")["tests"][0]["kind"] == "static"


def test_repeatability_leaves_out_the_difference_between_the_arms():
    """Each arm's two readings differ by 2, so their SD is the root of 2."""
    rows = ["1,left,120,130", "1,right,130,120", "1,left,122,132", "1,right,132,122"]
    result = reported("subject,ref_arm,ref_sbp,device_sbp", *rows, protocol="opposite-arm")
    assert result["sbp"]["method_repeatability"] == approx(1.96 * 2)
