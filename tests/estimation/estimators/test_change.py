"""The model of change and its rival, the heart rate, on planted slopes."""

import numpy as np
import pytest
from pytest import approx

from studies.errors import InputError
from studies.validation.protocol.records import Pressure
from studies.validation.statistics.regression.slopes import fit_slopes, own_slopes
from tests.estimation.estimators.studies import PAIRED, baseline, cohort, mae, run


def exercise(per_pat=-60.0, per_rate=30.0, *, calibrations=2, spread=0.0, pat="pat_upstroke_ms", seed=0):
    """20 subjects with levels of their own, and eight readings each. The references have 1 mmHg of noise."""
    random, lines, features, sbps = np.random.default_rng(seed), [PAIRED], [], []
    for subject in range(20):
        level, usual = random.normal(130, 15), random.normal((250, 70), (25, 8))
        slopes = np.array([per_pat + spread * random.normal(), per_rate])
        for number, change in enumerate(random.normal(0, (0.1, 0.2), (calibrations + 6, 2))):
            sbps.append(level + change @ slopes + random.normal())
            lines.append(f"{subject},,{'calibration' if number < calibrations else ''},{sbps[-1]},{sbps[-1] / 2}")
            features.append(dict(zip((pat, "hr_bpm"), usual * np.exp(change), strict=True)))
            features[-1]["ppg_k_value"] = random.uniform(0.3, 0.5)
    return lines, features, sbps


def maes(lines, features, sbps, estimator="change", *arguments, **settings):
    evaluation = run(lines, features, estimator, *arguments, **settings)
    rivals = {
        each.name: mae(outcomes, sbps) for each, outcomes in evaluation.baselines.items() if "demog" not in each.name
    }
    return {"own": mae(evaluation.outcomes, sbps), **rivals}


@pytest.mark.parametrize("calibration", ["least-squares", "optp"])
def test_planted_slopes_are_learned_from_other_subjects(calibration):
    found = maes(*exercise(), "change", calibration)
    assert found["own"] < 1.5 and 4 < found["heart-rate"] < 0.9 * found["carried-forward"]


def test_where_only_the_rate_tells_the_sensor_adds_nothing():
    found = maes(*exercise(per_pat=0))
    assert found["heart-rate"] == approx(found["own"], abs=0.1) and found["carried-forward"] > 4 * found["own"]


def test_where_nothing_tells_it_stays_with_the_calibration():
    found = maes(*exercise(per_pat=0, per_rate=0))
    assert found["own"] == approx(found["carried-forward"], rel=0.05)


def test_slopes_become_a_subjects_own_as_calibrations_add_up():
    errors = [maes(*exercise(calibrations=count, spread=60))["own"] for count in (1, 4, 16)]
    assert errors[0] > errors[1] > errors[2] and errors[2] < 1.3 < 4 < errors[0]


def test_a_subjects_slope_is_the_mixed_models_prediction_worked_by_hand():
    # Others' slope is 1, with the weight of 2 readings. Two readings 2 apart have a sum of squares of 2, and slope 5.
    weights = {"sds": np.ones(1), "covariance": np.eye(1), "slopes": np.ones((1, 2)), "own_penalties": np.full(2, 2)}
    assert own_slopes(weights, np.array([[0.0], [2]]), np.array([[120, 80], [130, np.nan]]))[0] == approx([3, 1])


def test_a_difference_between_subjects_is_no_slope():
    inputs, pressures = np.c_[[0.0, 1, 10, 11, 20, 21]], np.c_[[100.0, 98, 150, 148, 200, 198]].repeat(2, axis=1)
    weights = fit_slopes(inputs, pressures, np.repeat([0, 1, 2], 2), main=1, seed=0)
    assert (weights["slopes"][0] / weights["sds"]) == approx([-2, -2], rel=0.03)


def test_the_change_is_counted_from_the_latest_calibration():
    lines, features, _ = exercise()
    lines += ["x,0,calibration,120,80", "x,7,calibration,150,90", "x,7,,100,70"]
    outcomes = run(lines, [*features, *[features[0]] * 3], "change").outcomes
    assert outcomes[len(lines) - 1].sbp == approx(150)


def test_a_recording_without_an_arrival_time_is_estimated_from_the_rest():
    lines, features, sbps = exercise(per_pat=0)
    for each in features[::5]:
        del each["pat_upstroke_ms"]
    evaluation = run(lines, features, "change")
    assert all(isinstance(each, Pressure) for each in evaluation.outcomes.values())
    assert mae(evaluation.outcomes, sbps) < 1.3


@pytest.mark.parametrize("estimator", ["change", "dmk-bh", "yu-lowe-5"])
def test_a_pressure_wave_stands_in_for_a_ppg(estimator):
    with_ppg, with_ppw = (
        run(*exercise(pat=name)[:2], estimator) for name in ("pat_upstroke_ms", "pat_ppw_upstroke_ms")
    )
    assert mae(with_ppw.outcomes, exercise()[2]) == approx(mae(with_ppg.outcomes, exercise()[2]), rel=0.05)
    assert "For 20 of 20 subjects, the pressure wave stands in for the PPG." in with_ppw.notes


def test_a_subjects_channels_are_never_mixed():
    features = [{"pat_upstroke_ms": 250, "pat_ppw_upstroke_ms": 180}] * 3 + [{"pat_ppw_upstroke_ms": 180}]
    outcomes = run([PAIRED, "1,,calibration,120,80", *["1,,,120,80"] * 3], features).outcomes
    assert outcomes[2].sbp == approx(120) and "no pulse arrival time" in outcomes[4].reason


def test_for_an_uncalibrated_model_the_rate_is_uncalibrated_too():
    rates = np.random.default_rng(0).uniform(50, 100, 60)
    sbps = 50 * np.log(rates) - 90
    evaluation = run(cohort(sbps), [{"hr_bpm": each} for each in rates], "ridge", "none")
    assert mae(baseline(evaluation, "heart-rate"), sbps) < 0.1


def test_under_recalibration_the_rate_gets_the_same_updates():
    lines, features, sbps = exercise(per_pat=0)
    sbps[2:8] = np.add(sbps[2:8], 30)  # the first subject's level moves after the calibration
    lines[3:9] = [f"0,,,{sbp},{sbp / 2}" for sbp in sbps[2:8]]
    rival = baseline(run(lines, features, "change", recalibrate="threshold"), "heart-rate")
    assert sbps[2] - rival[3].sbp > 25 and abs(sbps[3] - rival[4].sbp) < 15


@pytest.mark.parametrize(("times", "is_warned"), [([240, 260, 250], False), ([249, 251, 260], True)])
def test_calibration_readings_that_lie_close_together_are_warned_of(times, is_warned):
    # At 260 the line through 249 and 251 is 5.5 times one reading less 4.5 times the other.
    lines = [PAIRED, "1,,calibration,120,80", "1,,calibration,121,80", "1,,,120,80"]
    assert any("ill-conditioned for 1 of 1" in each for each in run(lines, times, "yu-lowe-1").notes) == is_warned


def test_a_history_of_hypertension_is_an_input_but_a_class_of_the_reading_is_refused():
    random = np.random.default_rng(0)
    history = np.arange(80) % 2 == 1
    sbps = (120 + 20 * history + random.normal(0, 8, 80)).round()

    def evaluated(flags, **settings):
        rows = (f"{at},{'yes' if flag else 'no'},{sbps[at]}" for at, flag in enumerate(flags))
        return run(["subject,hypertension,ref_sbp", *rows], random.normal(250, 5, 80), "ridge", **settings)

    evaluation = evaluated(history, hypertension="yes")
    for outcomes in (evaluation.outcomes, baseline(evaluation, "demographics")):
        assert mae(outcomes, sbps) < 7 < 9 < mae(evaluated(history).outcomes, sbps)
    with pytest.raises(InputError, match=r"reach SBP 140.*a class of the reading"):
        evaluated(sbps >= 140, hypertension="yes")
