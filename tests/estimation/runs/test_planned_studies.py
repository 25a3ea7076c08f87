"""Runs and the comparison on stored studies with named tests and several calibrations."""

import json

import numpy as np
import pytest

from estimation.comparison.of_study import compare
from estimation.jobs.work import finish
from studies.models import Study
from studies.reports.of_method import report_of_method
from studies.reports.render.as_page import report_body
from studies.validation.statistics.baselines.hindsight import HINDSIGHT, HINDSIGHT_TITLE
from tests.helpers import signals, store
from tests.studies.validation.statistics.test_device_baselines import exercise


def rows_of(study):
    return {row.entrant.title: row for row in compare(study).ranking.tables[0].rows}


@pytest.fixture
def planned(db):
    """SBP rises by 1 mmHg for each ms that the arrival time falls. Asleep it is 20 lower."""
    lines, recordings = ["subject,test,pair,time,condition,ref_sbp,ref_dbp,device_sbp,device_dbp,recording"], {}
    for subject in range(4):
        steps = [
            ("calibration,1", "09:00", "", -3, "reference"),
            ("calibration,2", "09:02", "", 3, "both"),
            ("static,1", "09:10", "", 0, "both"),
            ("exercise,1", "09:20", "", 20, "both"),
            ("exercise,2", "09:22", "", 30, "both"),
            ("awake_asleep,", "12:00", "awake", 0, "reference"),
            ("awake_asleep,", "12:20", "awake", 0, "device"),
            ("awake_asleep,", "23:00", "asleep", -20, "reference"),
            ("awake_asleep,", "23:20", "asleep", -20, "device"),
        ]
        for test, time, condition, change, sides in steps:
            sbp, name = 120 + 5 * subject + change, f"{len(lines)}.csv"
            reference = "," if sides == "device" else f"{sbp},{sbp - 45}"
            device = ",," if sides == "reference" else f"{sbp},{sbp - 45},{name}"
            recordings[name] = signals(len(lines), 250 - change * (time > "09:05"), duration_s=5).as_csv()
            lines.append(f"S{subject},{test},2026-01-05 {time},{condition},{reference},{device}")
    return store(*lines, recordings=recordings)


def test_a_run_is_judged_test_by_test_and_estimates_an_unpaired_series(planned, command, tmp_path):
    report = json.loads(command("evaluate", "trial", "--estimator", "change", "--json", "--freeze", tmp_path / "m"))
    tests = {each["kind"]: each for each in report["tests"]}
    assert (report["pairs"], report["excluded"], tests["exercise"]["pairs"]) == (12, [], 8)
    assert report["sbp"]["mae"] < 3 and report["baselines"]["carried-forward"]["sbp"]["mae"] == pytest.approx(50 / 3)
    asleep = tests["awake_asleep"]["change"]["sbp"]
    assert (asleep["subjects"], asleep["reference_change"]) == (4, -20)
    assert asleep["method_change"] == pytest.approx(-20, abs=5)
    assert compare(planned).ranking.pairs == 12
    assert planned.methods.get(name=HINDSIGHT).estimates.exclude(sbp=None).count() >= 12
    assert HINDSIGHT not in report["baselines"] and HINDSIGHT_TITLE not in rows_of(planned)

    recordings = {f"{ms}.csv": signals(ms, ms, duration_s=5).as_csv() for ms in (250, 230)}
    lines = ["subject,role,ref_sbp,ref_dbp,recording", "N,calibration,100,60,250.csv", "N,,120,80,230.csv"]
    store(*lines, recordings=recordings, slug="other")
    assert json.loads(command("evaluate", "other", "--frozen", tmp_path / "m", "--json"))["sbp"]["mae"] < 5


def test_a_repeater_does_not_win_by_a_recalibration_whose_reference_is_void(db):
    lines = ["subject,session,role,obs1_sbp,obs1_dbp,obs2_sbp,obs2_dbp,device_sbp,device_dbp"]
    for subject in range(12):
        low, high = 100 + 3 * subject, 130 + 3 * subject
        lines += [f"{subject},0,calibration,{low},70,{low},70,,", f"{subject},0,,{low},70,{low},70,{low},70"]
        lines += [f"{subject},7,calibration,{high},70,{high + 10},70,,", f"{subject},7,,{high},70,{high},70,{high},70"]
    assert rows_of(store(*lines))["Device under test"].verdict == "Cannot tell without calibration readings"


def test_a_device_that_only_follows_the_heart_rate_does_not_beat_it(db):
    """The rate is noted in the exercise test alone, as at the bedside."""
    random = np.random.default_rng(0)
    lines = ["subject,test,condition,ref_sbp,ref_dbp,device_sbp,device_dbp,covariate_heart_rate_bpm"]
    for subject in range(14):
        level = 110 + 2 * subject
        lines.append(f"{subject},calibration,,{level},70,{level},70,")
        for condition, rate in (("static", 60), ("exercise", 100 + subject), ("exercise", 130)):
            sbp = level + 50 * np.log(rate / 60)
            lines.append(f"{subject},exercise,{condition},{sbp:.1f},70,{sbp + random.normal(0, 3):.1f},70,{rate}")
    rows = rows_of(study := store(*lines))
    device = rows["Device under test"]
    assert (device.rival, device.verdict) == (
        "Calibration and the change in heart rate",
        "Worse than the best baseline",
    )
    assert rows[device.rival].accuracy.mae < 0.2 < 15 < rows["Calibration reading carried forward"].accuracy.mae
    in_report = {each.title: each.sbp.mae for each in report_of_method(study.methods.get()).baselines if each.sbp}
    assert in_report == {title: row.accuracy.mae for title, row in rows.items() if row.entrant.is_baseline}


def test_a_devices_page_gains_the_rates_of_its_recordings_once_they_are_analysed(db):
    rates = {"A0": 60, "A1": 90, "B0": 70, "B1": 105}
    lines = ["subject,role,ref_sbp,device_sbp,recording"]
    lines += [f"{a},{'calibration' * (b == '0')},{100 + 20 * int(b)},110,{a}{b}.csv" for a, b in rates]
    store(
        *lines, recordings={f"{name}.csv": signals(hr_bpm=rate, duration_s=8).as_csv() for name, rate in rates.items()}
    )
    study = Study.objects.get()
    assert "change in heart rate" not in report_body(study.methods.get()).html
    finish(study.jobs.all())
    assert "change in heart rate" in report_body(study.methods.get()).html
    # Both rates rise by half, and both pressures by 20.
    maes = {each.name: each.sbp.mae for each in report_of_method(study.methods.get()).baselines if each.sbp}
    assert maes["heart-rate"] < 3 and maes["carried-forward"] == 20


def test_the_comparison_gives_no_win_to_a_device_whose_rates_are_not_on_record(db):
    lines = exercise(is_noted=lambda step: step < 2)
    assert rows_of(store(*lines))["Device under test"].verdict == "Cannot tell without more heart rates"


def test_one_recording_under_two_subjects_is_warned_of(db, command):
    same, other = signals(0, duration_s=4).as_csv(), signals(1, duration_s=4).as_csv()
    lines = ["subject,ref_sbp,recording", "A,120,a.csv", "B,130,b.csv", "C,140,c.csv", "C,142,c.csv"]
    study = store(*lines, recordings={"a.csv": same, "b.csv": same, "c.csv": other})
    notes = json.loads(command("evaluate", "trial", "--estimator", "ridge", "--json"))["notes"]
    [warning] = compare(study).warnings
    assert "a.csv (subjects A, B)." in warning and warning in notes
