import csv
import re
from datetime import datetime, timedelta
from itertools import combinations

import numpy as np
import pytest
from pytest import approx

from studies.validation.standards.requirement import at_most
from studies.validation.statistics.continuous import change_error_percent, change_errors, repeated_errors
from tests.studies.validation.studies import by_id, claimed

HEADER = "subject,session,time,sex,age,ref_kind,ref_sbp,ref_dbp,device_sbp,device_dbp"


def study(error=lambda subject, index: 0, subjects=30, readings=24, women=15, sessions=1):
    """Readings 10 s apart that swing by 20 mmHg. The device is off by ±1 and by `error`."""
    rows = [HEADER]
    for subject in range(subjects):
        for index in range(readings):
            time = datetime(2026, 1, 1) + timedelta(seconds=10 * index)
            sbp, dbp = 80 + 3 * subject + 20 * (index % 2), 42 + 1.5 * subject + 12 * (index % 2)
            off = error(subject, index) + (-1) ** (index // 2)
            person = f"{'F' if subject < women else 'M'},{45 + subject}"
            session = index * sessions // readings
            rows.append(f"{subject},{session},{time},{person},arterial_line,{sbp},{dbp},{sbp + off},{dbp + off}")
    return rows


def unmet(result, kind):
    return {each["id"].removeprefix("iso_3_") for each in result["criteria_by_type"][kind] if each["met"] is False}


def test_corrected_sd_and_independent_count_by_hand():
    result = repeated_errors(np.array([1, 2, 3, 4, 6, 8, -3, -1, -2]), np.repeat([0, 1, 2], 3))
    assert (result.mean_error, result.corrected_sd, result.icc, result.independent) == approx(
        (2, 4.1633, 0.884615, 3.6923), abs=1e-4
    )


@pytest.mark.parametrize(
    ("column", "expected"), [("device_sbp", (20.4314, 0.78818, 121.01)), ("obs2_sbp", (2.2609, 0.02414, 250.90))]
)
def test_bland_and_altmans_readings(real_data, column, expected):
    with (real_data / "agreement/two-observers-85.csv").open() as file:
        rows = list(csv.DictReader(file))
    errors = np.array([float(row[column]) - float(row["obs1_sbp"]) for row in rows])
    result = repeated_errors(errors, np.array([row["subject"] for row in rows]))
    assert (result.corrected_sd, result.icc, result.independent) == approx(expected, rel=2e-4)


def test_change_errors_by_hand():
    assert change_error_percent(np.array([20, 20, 20]), np.array([15, 0, -20])).tolist() == [25, 100, 200]


def test_change_percentiles_match_a_plain_search():
    rng = np.random.default_rng(3)
    subject, clock, time_s = rng.integers(3, size=150), rng.integers(2, size=150), 5.0 * rng.integers(60, size=150)
    references = rng.integers(100, 140, 150).astype(float)
    estimates = references + rng.integers(-8, 9, 150)
    found = [[], [], []]
    for a, b in combinations(range(150), 2):
        x, y = references[a] - references[b], estimates[a] - estimates[b]
        together = subject[a] == subject[b] and clock[a] == clock[b] and 0 < abs(time_s[a] - time_s[b]) <= 60
        if together and (larger := max(abs(x), abs(y))) >= 15:
            found[subject[a]].append(100 * abs(x - y) / larger)
    result = change_errors(
        references, estimates, subject=subject, clock=clock, time_s=time_s, interval_s=60, least_mmhg=15
    )
    assert result.counts == [len(each) for each in found]
    assert [result.p50, result.p85] == approx([np.mean([np.percentile(each, p) for each in found]) for p in (50, 85)])


def test_a_good_device_meets_all_that_can_be_assessed_but_map_keeps_the_verdict_open():
    result = claimed(*study(), change_interval_s=60)["iso_81060_3"]
    assert [each["id"] for each in result["criteria"] if not each["met"]] == ["iso_3_map"]
    assert {each["id"] for each in result["requirements"] if not each["met"]} == {
        "iso_3_line",
        "iso_3_schedule",
        "iso_3_bands_map",
    }
    assert (result["accuracy_met"], result["design_met"]) == (None, None)


def with_map(rows, error=0, missing=0):
    """A third of the way from DBP to SBP on each side. The last `missing` rows lack the device's."""
    lines = [f"{rows[0]},Reference MAP,device_map"]
    for number, row in enumerate(rows[1:], 1):
        sbp, dbp, device_sbp, device_dbp = map(float, row.split(",")[-4:])
        shown = (device_sbp + 2 * device_dbp) / 3 + error if number < len(rows) - missing else ""
        lines.append(f"{row},{(sbp + 2 * dbp) / 3},{shown}")
    return lines


def test_with_map_a_good_device_meets_the_criteria():
    result = claimed(*with_map(study()), change_interval_s=60)["iso_81060_3"]
    assert result["accuracy_met"] is True
    assert result["map"]["errors"]["pairs"] == 720
    # MAP is 54.67 + 2 * subject, and 14.67 more in every other reading: at most 65 for subjects 0 to 5, half the time.
    bands = by_id(result["requirements"])
    assert bands["iso_3_bands_map_at_or_below_65"]["observed"] == "72 of 720 (10.00 %)"
    assert "iso_3_bands_map" not in bands


def test_map_alone_can_fail_the_criteria():
    result = claimed(*with_map(study(), error=7))["iso_81060_3"]
    assert unmet(result, "A") == {"accuracy_map_mean", "stability_a_map_mean"}
    assert (result["map"]["errors"]["mean_error"], result["accuracy_met"]) == (approx(7), False)


def test_map_is_not_judged_on_only_some_pairs():
    result = claimed(*with_map(study(), missing=1))["iso_81060_3"]
    assert by_id(result["criteria"])["iso_3_map"]["observed"] == "recorded for only 719 of 720 pairs"
    assert result["accuracy_met"] is None


@pytest.mark.parametrize(("rise", "counts"), [(12, [1]), (11.9, [0])])
def test_a_change_in_map_counts_from_12_mmhg(rise, counts):
    rows = [f"1,,2026-01-01 09:0{n},,,arterial_line,120,80,120,80,{90 + n * rise},90" for n in (0, 1)]
    assert claimed(f"{HEADER},ref_map,device_map", *rows)["iso_81060_3"]["map"]["changes"]["counts"] == counts


def test_offsets_fail_type_a_but_not_type_t():
    result = claimed(*study(lambda subject, _: subject), continuous_type="T")["iso_81060_3"]
    assert {"accuracy_sbp_mean", "accuracy_sbp_independent", "stability_a_sbp_mean"} <= unmet(result, "A")
    assert (unmet(result, "T"), result["type"], result["accuracy_met"]) == (set(), "T", None)


def test_late_drift_fails_only_stability():
    result = claimed(*study(lambda subject, index: 11 * (-1) ** subject * (index >= 20)))["iso_81060_3"]
    assert {id for id in unmet(result, "A") if "change" not in id} == {"stability_a_sbp_sd", "stability_a_dbp_sd"}
    assert "stability_t_sbp" in unmet(result, "T")
    assert [each["errors"]["pairs"] for each in result["sbp"]["periods"]] == [120] * 6


def test_labelling_one_recording_as_two_sessions_hides_no_drift():
    def drifting(sessions):
        return claimed(*study(lambda _, index: 8 * (index >= 20), sessions=sessions))["iso_81060_3"]

    assert drifting(2)["sbp"]["periods"] == drifting(1)["sbp"]["periods"]
    assert "stability_a_sbp_mean" in unmet(drifting(2), "A")


def test_silence_at_the_end_leaves_the_last_periods_unjudged():
    header, *rows = with_map(study())
    silent = [
        re.sub(r"(,[^,]*){2}(,[^,]*),[^,]*$", r",,\2,", row) if n % 24 >= 16 else row for n, row in enumerate(rows)
    ]
    result = claimed(header, *silent)
    assert [each["errors"]["pairs"] for each in result["iso_81060_3"]["sbp"]["periods"]] == [120] * 4 + [0, 0]
    assert [each["share"] for each in result["yield"]["by_period"]] == [1, 1, 1, 1, 0, 0]
    assert (result["findings"][0]["met"], result["findings"][0]["caveats"]) == (None, ["missing_readings"])


def test_a_subject_who_leaves_early_fills_no_late_period():
    header, *rows = study(subjects=8)
    periods = claimed(header, *rows[:8], *rows[24:])["iso_81060_3"]["sbp"]["periods"]
    assert [each["errors"]["subjects"] for each in periods] == [8, 8, 7, 7, 7, 7]


def test_a_device_that_stands_still_scores_100_percent_on_changes():
    rows = [
        f"{subject},,2026-01-01 09:0{minute},,,arterial_line,{120 + 20 * minute},80,130,80"
        for subject in (1, 2)
        for minute in (0, 1)
    ]
    result = claimed(HEADER, *rows)["iso_81060_3"]
    assert (result["sbp"]["changes"], result["accuracy_met"]) == ({"counts": [1, 1], "p50": 100, "p85": 100}, False)
    assert claimed(HEADER, *rows, change_interval_s=59)["iso_81060_3"]["sbp"]["changes"]["p50"] is None


def test_windows_are_timed_by_their_place_in_the_recording():
    rows = [
        f"1,arterial_line,a.csv,{start}-{start + 20},{sbp},{sbp}" for start, sbp in ((0, 120), (60, 140), (200, 160))
    ]
    result = claimed("subject,ref_kind,recording,window_s,ref_sbp,device_sbp", *rows)["iso_81060_3"]
    assert result["sbp"]["changes"]["counts"] == [1]


def test_without_times_changes_are_not_assessed():
    result = claimed("subject,ref_kind,ref_sbp,device_sbp", "1,arterial_line,120,120", "1,arterial_line,150,120")[
        "iso_81060_3"
    ]
    assert by_id(result["criteria"])["iso_3_change_sbp_p50"]["met"] is None
    assert by_id(result["requirements"])["iso_3_changes_sbp"]["met"] is None


def test_eleven_women_of_forty_miss_the_quota():
    assert (
        by_id(claimed(*study(subjects=40, readings=2, women=11))["iso_81060_3"]["requirements"])["iso_3_sex_female"][
            "met"
        ]
        is False
    )


def test_other_references_are_not_assessed():
    assert claimed("subject,ref_sbp,device_sbp", "1,120,121")["iso_81060_3"] is None


@pytest.mark.parametrize(("value", "met", "flagged"), [(6, True, False), (6.04, False, True), (6.05, False, False)])
def test_a_near_miss_is_not_met_and_is_flagged(value, met, flagged):
    result = at_most("id", "Title", value, 6)
    assert (result.met, bool(result.note)) == (met, flagged)


def test_one_subjects_changes_do_not_pass_the_change_test_for_all():
    header, *rows = study()
    rows = [row if row.startswith("0,") else re.sub("2026[^,]*", "", row) for row in rows]
    rule = by_id(claimed(header, *rows)["iso_81060_3"]["criteria"])["iso_3_change_sbp_p50"]
    assert rule["met"] is None and "no change from 29 of 30 subjects" in rule["observed"]


def test_a_file_for_each_reading_is_timed_by_the_table():
    header, *rows = study(subjects=2)
    with_files = [f"{row},{number}.csv,0 to 8" for number, row in enumerate(rows)]
    changes = claimed(f"{header},recording,window_s", *with_files)["iso_81060_3"]["sbp"]["changes"]
    assert changes == claimed(header, *rows)["iso_81060_3"]["sbp"]["changes"] and changes["p50"] is not None
