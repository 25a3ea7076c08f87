"""The pulse arrival time never changes here, so dMK-BH with oPTP returns the last reading that it learned from."""

import pytest
from pytest import approx

from estimation.estimators.cases import Signals, feature_row
from estimation.estimators.comparison.drift import drift_of
from estimation.estimators.evaluation import evaluate
from estimation.estimators.plan import Material
from estimation.estimators.registry import look_up
from studies.errors import InputError
from studies.formats.tables.layout import lay_out
from tests.estimation.estimators.studies import baseline, material, run
from tests.helpers import table

HEADER = "subject,time,role,ref_kind,ref_sbp,ref_dbp"


def row(minute, sbp, role="", kind="arm_cuff"):
    return f"1,2026-01-05 10:{minute:02},{role},{kind},{sbp},70"


def series(*sbps):
    return [HEADER, row(0, 120, "calibration"), *(row(2 * at, sbp) for at, sbp in enumerate(sbps, 1))]


def recalibrated(lines, **settings):
    return run(lines, [250] * len(lines), "dmk-bh", "optp", **{"recalibrate": "threshold", **settings})


def sbps(outcomes):
    return [round(each.sbp, 6) for each in outcomes.values()]


def test_only_an_error_over_the_threshold_brings_an_update_and_only_afterwards():
    evaluation = recalibrated(series(125, 126, 128, 140, 140))
    assert sbps(evaluation.outcomes) == sbps(baseline(evaluation, "carried-forward")) == [120, 120, 126, 126, 140]
    assert evaluation.courses["1"].updates_min == [4, 8]


def test_at_most_five_updates_come_in_a_row():
    assert sbps(recalibrated(series(*range(130, 210, 10))).outcomes) == [120, 130, 140, 150, 160, 170, 170, 190]


def test_an_interval_updates_whatever_the_error():
    evaluation = recalibrated(series(121, 122, 123, 124, 125), recalibrate="interval", interval_min=4)
    assert sbps(evaluation.outcomes) == [120, 120, 122, 122, 124]


def test_an_interval_without_times_is_refused():
    lines = ["subject,ref_sbp,ref_dbp", *["1,120,80"] * 6]
    with pytest.raises(InputError, match="an interval needs the time"):
        recalibrated(lines, recalibrate="interval")


def test_windows_of_one_recording_are_their_own_clock():
    study = lay_out(table("subject,ref_sbp,ref_dbp", *["1,120,80"] * 8)).study
    signals = {key: Signals(feature_row({"pat_upstroke_ms": 250}), start_s=20 * key) for key in range(1, 9)}
    recipe = look_up("dmk-bh", "aptp", {"recalibrate": "interval", "interval_min": 1})
    assert evaluate(Material(study, signals), recipe, baselines=()).courses["1"].updates_min == [1]


def test_the_wrist_cuff_calibrates_while_the_arm_cuff_scores():
    lines = [HEADER, row(0, 110, "calibration", "wrist_cuff"), row(0, 120, "calibration")]
    for minute, sbp in ((2, 140), (4, 160), (6, 160)):
        lines += [row(minute, sbp - 10, "calibration", "wrist_cuff"), row(minute, sbp)]
    # The wrist reading of the same minute comes first in the table, and is still learned only afterwards.
    assert sbps(recalibrated(lines, cuff="wrist_cuff").outcomes) == [110, 130, 150]
    assert sbps(recalibrated(lines, cuff="arm_cuff").outcomes) == [120, 140, 160]
    # Without recalibration, the readings taken beside the scored ones must not calibrate either.
    assert sbps(run(lines, [250] * 8, "dmk-bh", "aptp", cuff="wrist_cuff").outcomes) == [110] * 3


def test_least_squares_keeps_every_reading_so_far():
    lines = [HEADER, row(0, 130, "calibration"), row(1, 120, "calibration"), row(2, 140), row(3, 100)]
    evaluation = run(lines, [200, 300, 250, 250], "yu-lowe-1", recalibrate="threshold")
    assert sbps(evaluation.outcomes) == [125, 130]


def test_the_error_over_time_with_and_without():
    lines = series(125, 126, 128, 140, 140)
    drift = drift_of(recalibrated(lines).courses, material(lines, []).slots)
    assert (drift.updates, drift.median_gap_min) == (2, 4)
    assert (drift.gains[0].first_mae, drift.gains[0].second_mae) == approx((27 / 5, 59 / 5))
    last = drift.over_time("sbp")[-1]
    assert (last.at, last.recalibrated, last.without) == approx((10, 0, 20))
