"""Subjects with several calibrations, from the stored run to its report and the comparison."""

import json

from studies.models import Estimate
from studies.reports.of_method import report_of_method
from studies.reports.render.as_json import report_values
from tests.helpers import assert_intact, signals, store

HEADER = "subject,time,role,ref_sbp,ref_dbp,covariate_pwv_diastolic_m_s,covariate_diameter_mm,covariate_distension_mm"


def after_time_pairs(report):
    cell = next(each for each in report["ieee_1708_2025"]["cells"] if each["title"] == "After-time test")
    return cell["summary"] and cell["summary"]["pairs"]


def test_a_runs_time_since_calibration_counts_from_the_reading_that_it_learned_from(db, command):
    """The sensor shows no change, while pressure rises by 20 mmHg in four weeks."""
    rows = ["1,2026-01-01 09:00,calibration,120,80", "1,2026-01-01 09:05,,120,80"]
    rows += [f"1,2026-01-29 09:0{minute},,140,90" for minute in (0, 3, 6)]
    recordings = {"a.csv": signals(duration_s=8).as_csv()}
    study = store(f"{HEADER},recording", *(f"{row},5,5,0.4,a.csv" for row in rows), recordings=recordings)
    run = ("evaluate", "trial", "--estimator", "yu-lowe-17", "--calibration", "optp", "--json")
    assert after_time_pairs(json.loads(command(*run))) == 3
    updated = json.loads(command(*run, "--set", "recalibrate=threshold"))
    assert (after_time_pairs(updated), updated["ieee_1708_2025"]["grade"]) == (1, "D")
    assert not any("earlier release" in note for note in updated["notes"])
    assert_intact(study)

    Estimate.objects.update(source=None)
    as_once_stored = report_values(report_of_method(study.runs.latest("pk").method))
    assert any("An earlier release made this run" in note for note in as_once_stored["notes"])


def test_a_device_that_repeats_each_visits_calibration_beats_no_baseline(db, command):
    """The times are dates, so the later calibrations seem to be taken together with scored readings."""
    rows = []
    for subject in range(12):
        rows.append(f"{subject},0,2026-01-01,calibration,100,60,,")
        for day, sbp in ((2, 120 + subject), (9, 150 - subject)):
            rows.append(f"{subject},{day},2026-01-0{day},calibration,{sbp},80,,")
            rows += [f"{subject},{day},2026-01-0{day},,{sbp + off},{80 + off},{sbp},80" for off in (2, -2)]
    store("subject,session,time,role,ref_sbp,ref_dbp,device_sbp,device_dbp", *rows)
    assert command("compare", "trial").count("Device under test: does not beat the best baseline") == 2


def test_an_earlier_releases_run_is_doubted_where_a_calibration_followed_a_scored_pair(db, command):
    rows = [
        "1,2026-01-01 09:00,calibration,120,80",
        "1,2026-01-29 09:00,,140,90",
        "1,2026-01-29 09:05,calibration,140,90",
    ]
    recordings = {"a.csv": signals(duration_s=8).as_csv()}
    study = store(f"{HEADER},recording", *(f"{row},5,5,0.4,a.csv" for row in rows), recordings=recordings)
    report = json.loads(command("evaluate", "trial", "--estimator", "yu-lowe-17", "--calibration", "aptp", "--json"))
    assert report["ieee_1708_2025"]["grade"] == "D"
    Estimate.objects.update(source=None)
    notes = report_values(report_of_method(study.runs.get().method))["notes"]
    assert any(each.startswith("An earlier release made this run") for each in notes)
