import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from studies.formats.tables.layout import lay_out
from studies.reports.render.as_json import report_values
from studies.reports.report import About, build_report
from studies.validation.ledger.rows import BaselineOutcomes, MethodRecord
from studies.validation.protocol.records import NoEstimate, Pressure
from studies.validation.statistics.uncertainty import clustered_mean
from tests.helpers import STEP_HEADER, report, table, values, visit
from tests.studies.validation.studies import claimed, finding, simulated

HEADER = "subject,session,time,role,ref_sbp,device_sbp"
REPEATS = "Does not follow changes in pressure: no better than repeating its calibration reading"


def changes(*lines, protocol=None):
    column = report(*lines, protocol=protocol).columns.pressures[0].reference_change
    return [None if np.isnan(each) else each for each in column]


def without_calibration_rows(lines):
    return [line for line in lines if ",calibration," not in line]


def test_changes_slope_and_concordance_by_hand():
    rows = [f"1,,,test,{120 + x},{120 + y}" for x, y in ((-10, -6), (4, -1), (5, 0), (10, 8), (20, 9))]
    sbp = values(HEADER, "1,,,calibration,118,", "1,,,calibration,122,", *rows)["tracking"]["sbp"]
    assert sbp["slope"] == approx(stats.linregress([-10, 4, 5, 10, 20], [-6, -1, 0, 8, 9]).slope)
    # 4 is inside the zone, and a method that stands still at 5 does not agree.
    assert (sbp["outside_zone"], sbp["concordance"]) == (4, 0.75)
    assert (sbp["method"]["mae"], sbp["carried_forward"]["mae"]) == approx((27 / 5, 49 / 5))


def test_a_recalibration_holds_from_then_on():
    rows = ["1,,,calibration,120,", "1,,,test,125,120", "1,,,calibration,130,", "1,,,test,127,130"]
    assert changes(HEADER, *rows) == [5, -3]


def test_a_calibration_listed_last_serves_unless_it_was_taken_later():
    assert changes(HEADER, "1,,,test,125,120", "1,,,calibration,120,") == [5]
    assert changes(HEADER, "1,,2026-01-01 10:00,test,125,120", "1,,2026-01-01 09:00,calibration,120,") == [5]
    assert changes(HEADER, "1,,2026-01-01 10:00,test,125,120", "1,,2026-01-01 11:00,calibration,120,") == [None]


def test_a_void_or_excluded_reading_does_not_calibrate():
    rows = [
        "1,calibration,100,110,,",
        "1,calibration,90,90,,cuff slipped",
        "1,calibration,120,120,,",
        "1,,126,126,120,",
    ]
    assert changes("subject,role,obs1_sbp,obs2_sbp,device_sbp,test_excluded", *rows) == [6]


def test_a_scored_reference_is_never_its_own_baseline():
    assert changes(HEADER, "1,,,,120,121", "1,,,,130,121") == [None, 10]
    # T1 and T2 share R2; only T3 is clear of the first pair.
    steps = visit("1", [(120, 80), (122, 80), (124, 80), (126, 80)])
    assert changes(STEP_HEADER, *steps) == [None, None, 4]
    assert changes(STEP_HEADER, "1,R0,110,80,110,80,,", "1,T0,,,,,112,80", *steps) == [11, 13, 15]


def test_error_by_time_falls_on_lius_days():
    days = {"01 09:30": 1, "07 09:00": 2, "09 09:00": 4, "15 09:00": 5, "22 09:00": 8}
    rows = [f"1,,2026-01-{when},test,130,{130 + error}" for when, error in days.items()]
    spans = values(HEADER, "1,,2026-01-01 09:00,calibration,120,", *rows)["tracking"]["sbp"]["by_time"]
    assert {each["title"]: each["method"]["mae"] for each in spans} == {
        "Under 1 h": 1,
        "Day 7 ± 3": 3,
        "Day 14 ± 3": 5,
        "Day 21 ± 3": 8,
    }
    assert {each["carried_forward"]["mean_error"] for each in spans} == {-10}


def test_without_times_the_error_is_given_by_visit():
    spans = values(HEADER, "1,0,,calibration,120,", "1,14,,,125,121", "1,7,,,122,121")["tracking"]["sbp"]["by_time"]
    assert [(each["title"], each["method"]["mae"]) for each in spans] == [("Visit 7", 1), ("Visit 14", 4)]


def test_a_repeater_that_meets_the_criteria_is_called_out_in_the_first_lines(command, tmp_path):
    (path := tmp_path / "t.csv").write_text("\n".join(simulated(gain=0, noise=0, swing=0.4)))
    text = command("validate", path)
    assert REPEATS.upper() in text.splitlines()[4]
    assert "ACCURACY CRITERIA MET" in text


@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize(
    ("device", "behaviour"),
    [
        ({"gain": 0, "noise": 0}, "repeats_calibration"),
        ({"gain": 0, "noise": 4, "swing": 1.5}, "repeats_calibration"),
        ({"gain": 0.35, "noise": 2, "swing": 1.5}, "follows_under_half"),
        ({"gain": 1, "swing": 1.5}, "follows"),
        ({"gain": 1, "swing": 0}, "too_little_change"),
    ],
)
def test_simulated_devices_are_told_apart(device, behaviour, marked):
    lines = simulated(**device)
    result = values(*(lines if marked else without_calibration_rows(lines)))
    assert (result["tracking"]["baseline"], result["tracking"]["sbp"]["behaviour"]) == (
        "marked" if marked else "first_pair",
        behaviour,
    )
    if behaviour == "repeats_calibration":
        assert (result["findings"][0]["id"], result["findings"][0]["met"]) == ("tracking", False)


def test_a_repeater_calibrated_on_another_cuff_is_called_out():
    rows = [
        f"{n},,,{role},{120 + n + step},{124 + n}"
        for n in range(12)
        for role, step in (("calibration", 0), ("", -3), ("", 3))
    ]
    assert values(HEADER, *rows)["findings"][0]["headline"] == REPEATS


def test_met_criteria_without_a_gain_on_the_calibration_are_questioned_first():
    result = values(*simulated(gain=0, noise=3, swing=0.3))
    first, second = result["findings"][0], finding(result, "accuracy")
    assert (first["headline"], first["met"]) == ("Not shown to be better than repeating its calibration reading", None)
    assert second["headline"] == "Accuracy criteria met (ISO 81060-2)"


@pytest.mark.parametrize("file", ["two-observers-85", "two-devices-384"])
def test_real_cuff_devices_raise_no_alarm(command, real_data, file):
    findings = json.loads(command("validate", real_data / f"agreement/{file}.csv", "--json"))["findings"]
    assert [each["is_alarm"] for each in findings] == [False, False]


def test_a_run_counts_from_its_carried_forward_baseline():
    study = lay_out(table(HEADER, "1,0,2026-01-01 09:00,,118,", "1,7,2026-01-08 09:00,,130,")).study
    outcomes = {1: NoEstimate("held back for calibration", by_design=True), 2: Pressure(126)}
    carried = BaselineOutcomes("carried-forward", "Carried", {2: Pressure(119)})
    tracking = report_values(build_report(study, MethodRecord(outcomes, baselines=[carried]), About("S", "M")))[
        "tracking"
    ]
    assert tracking["baseline"] == "run"
    assert (tracking["sbp"]["reference_change_rms"], tracking["sbp"]["method_change_rms"]) == (11, 7)
    assert tracking["sbp"]["by_time"][0]["title"] == "Day 7 ± 3"


def test_with_equal_counts_an_interval_is_students_for_the_subjects_means():
    errors = np.random.default_rng(1).normal(size=(12, 4)) + np.arange(12)[:, None]
    expected = stats.ttest_1samp(errors.mean(axis=1), 0).confidence_interval()
    assert clustered_mean(errors.ravel(), np.repeat(np.arange(12), 4)).interval == approx(tuple(expected))


def scattered_calibrations(shown, pairs=3):
    """People near 120 mmHg whose calibration readings are off by 10, as with a white-coat effect."""
    rng, rows = np.random.default_rng(0), [HEADER]
    for subject in range(90):
        rows.append(f"{subject},,,calibration,{rng.normal(120, 10):.0f},")
        rows += [f"{subject},,,,{(sbp := round(rng.normal(120, 4)))},{shown(sbp, rng):.0f}" for _ in range(pairs)]
    return values(*rows)


@pytest.mark.parametrize(
    ("shown", "pairs", "behaviour"),
    [
        (lambda sbp, rng: 120, 3, "repeats_calibration"),
        (lambda sbp, rng: rng.normal(120, 2), 3, "too_little_change"),
        (lambda sbp, rng: 120, 1, "too_little_change"),
        (lambda sbp, rng: rng.normal(sbp, 2), 3, "too_little_change"),
    ],
)
def test_the_calibrations_own_error_is_no_evidence_of_tracking(shown, pairs, behaviour):
    sbp = scattered_calibrations(shown, pairs)["tracking"]["sbp"]
    assert sbp["slope_interval"][0] > 0.7
    assert sbp["behaviour"] == behaviour


def test_a_fixed_value_is_called_out_first():
    first = scattered_calibrations(lambda *_: 120)["findings"][0]
    assert (first["headline"], first["met"]) == ("Does not follow changes in pressure", False)


def test_the_slope_within_subjects_by_hand():
    # Centred on each subject: x -5, 5, -10, 10 and y -2, 2, -7, 7, so 160 / 250. C has one pair, and adds nothing.
    pairs = ["A,,,,120,130", "A,,,,130,134", "B,,,,100,100", "B,,,,120,114", "C,,,,150,100"]
    rows = [f"{code},,,calibration,110," for code in "ABC"] + pairs
    assert values(HEADER, *rows)["tracking"]["sbp"]["within_slope"] == approx(0.64)


def test_a_calibrated_device_that_repeats_its_entry_reading_with_noise_is_questioned_first():
    rng, rows = np.random.default_rng(0), [STEP_HEADER]
    for subject in range(20):
        tests = rng.normal((120, 80), 3, (3, 2)).round()
        rows += [f"{subject},R0,120,80,120,80,,", *visit(subject, rng.normal((120, 80), 2, (4, 2)).round(), tests)]
    first = claimed(*rows, calibrated=True)["findings"][0]
    assert first["headline"].startswith("Not shown to be better than repeating its calibration reading")
    assert (first["is_alarm"], first["caveats"]) == (True, ["calibration_not_recorded"])


def test_without_a_calibration_changes_count_from_the_earliest_pair_and_their_sd_divides_by_n_minus_1():
    rows = [f"1,2026-01-01 09:0{minute},{sbp},{sbp}" for minute, sbp in ((5, 130), (0, 120), (9, 140))]
    tracking = claimed("subject,time,ref_sbp,device_sbp", *rows)["tracking"]["sbp"]
    assert (tracking["carried_forward"]["mean_error"], tracking["reference_change_sd"]) == (-15, approx(50**0.5))
