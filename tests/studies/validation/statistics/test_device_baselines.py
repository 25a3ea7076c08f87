"""A device's own report sets it against the heart rate, where that is known."""

import numpy as np
import pytest
from pytest import approx

from studies.reports.content.main_findings import baseline_finding
from studies.reports.of_table import report_of_table
from studies.reports.render.as_json import report_values
from studies.validation.protocol.claims import Claims
from studies.validation.statistics.regression.folds import assign_folds
from tests.helpers import table

HEADER = "subject,role,condition,ref_sbp,device_sbp,covariate_heart_rate_bpm"


def exercise(*, sees_more=False, is_noted=lambda _step: True, first="calibration"):
    """SBP is a level, 50 ln(rate) and a part of its own, which only a device that `sees_more` follows."""
    random, lines = np.random.default_rng(0), [HEADER]
    for subject in range(20):
        level = random.normal(125, 12)
        for step, rate in enumerate(random.uniform((55, 55, 80, 100, 120), (85, 85, 100, 120, 150))):
            own, by_rate = random.normal(0, 6) * bool(step), level + 50 * np.log(rate / 70)
            kind = f"{'' if step else first},{'exercise' if step > 1 else ''}"
            shown = by_rate + own * sees_more + random.normal() * bool(step)
            lines.append(f"{subject},{kind},{by_rate + own:.1f},{shown:.1f},{f'{rate:.1f}' * is_noted(step)}")
    return lines


def finding(lines, **stated):
    found = baseline_finding(report_of_table(table(*lines), **stated))
    return found and (found.met, found.headline)


def test_a_device_that_follows_the_rate_alone_beats_its_calibration_but_not_the_baselines():
    values = report_values(report_of_table(table(*exercise())))
    maes = {name: each["sbp"]["mae"] for name, each in values["baselines"].items()}
    # The device was given the true law, which the baseline must learn.
    assert maes["heart-rate"] == approx(values["sbp"]["mae"], rel=0.05) and maes["carried-forward"] > 15
    assert finding(exercise()) == (False, "Not shown to be better than using no sensor")


@pytest.mark.parametrize("is_noted", [lambda _step: True, lambda step: step != 1], ids=["all rates", "most rates"])
def test_a_device_that_sees_more_beats_them(is_noted):
    assert finding(exercise(sees_more=True, is_noted=is_noted)) == (True, "Better than using no sensor")


@pytest.mark.parametrize("unnoted", [(0,), (3, 4)], ids=["at the calibration", "under load"])
def test_rates_that_only_the_device_knew_win_it_nothing(unnoted):
    lines = exercise(is_noted=lambda step: step not in unnoted)
    assert finding(lines) == (None, "Not shown to be better than the heart rate alone")


def test_a_calibration_that_is_not_on_record_wins_it_nothing():
    lines = exercise(first="")
    assert finding(lines) == (None, "Not compared with repeating its calibration reading")
    titles = [each.title for each in report_of_table(table(*lines), claims=Claims(calibrated=False)).baselines]
    assert "Heart rate, age, sex and BMI" in titles


def test_a_pulse_under_another_usual_name_counts_but_a_zero_is_no_rate():
    lines = [HEADER.replace("heart_rate_bpm", "pulse"), *exercise()[1:]]
    assert finding(lines) == finding(exercise())
    assert finding([lines[0], *(each.rpartition(",")[0] + ",0" for each in lines[1:])]) is None


def test_a_cuff_has_no_baselines_and_nor_has_a_study_without_rates():
    assert finding(exercise(), cuffless=False) is None
    assert finding(exercise(is_noted=lambda _step: False)) is None


def test_knowing_the_true_curve_in_advance_wins_it_nothing():
    """The subjects' slopes differ, so each fold's baseline leans away from the subjects that it is scored on."""
    lines, folds = [HEADER], assign_folds(map(str, range(10)), seed=0)
    for subject in range(10):
        lines.append(f"{subject},calibration,,120,120,60")
        slope = 70 if folds[str(subject)] < 2 else 30
        for rate in (90, 110, 130):
            rise = np.log(rate / 60)
            lines.append(f"{subject},,exercise,{120 + slope * rise:.1f},{120 + 46 * rise:.1f},{rate}")
    [result] = report_of_table(table(*lines)).against_best_baseline
    assert result.difference.is_better and result.doubt.unrated_pairs == 0
    assert finding(lines) == (None, "Not shown to be better than the heart rate alone")
