import numpy as np
import pytest
from pytest import approx

from estimation.estimators.availability import survey
from estimation.estimators.baselines import BASELINES
from estimation.estimators.registry import look_up
from studies.errors import InputError
from studies.validation.protocol.records import Carried, NoEstimate, Pressure
from tests.estimation.estimators.studies import PAIRED, baseline, both, cohort, mae, material, run


def test_optp_returns_its_one_reading_at_the_calibration_point():
    lines = [PAIRED, "1,,calibration,120,80", "1,,calibration,150,90", "1,,,111,77"]
    assert both(run(lines, [250, 200, 250], calibration="optp").outcomes[3]) == approx((120, 80))


def test_aptp_averages_the_distinct_solutions():
    lines = [PAIRED, *["1,,calibration,120,80"] * 2, "1,,calibration,130,84", "1,,,111,77"]
    assert both(run(lines, [250, 250, 230, 240], calibration="aptp").outcomes[4]) == approx((125, 82))


def test_without_marks_the_first_few_or_the_first_visit_calibrate():
    lines = [PAIRED, *["A,1,,120,80"] * 8, *["B,0,,130,80"] * 5, "B,7,,140,90"]
    evaluation = run(lines, [250] * 14)
    held_back = [key for key, each in evaluation.outcomes.items() if isinstance(each, NoEstimate)]
    assert held_back == [1, 2, 3, *range(9, 14)]
    assert baseline(evaluation, "carried-forward")[14] == Carried(130, 80, source=13)
    assert "the first visit for 1 of 2 subjects" in evaluation.notes[-1]


@pytest.mark.parametrize(
    ("estimator", "times", "reason"),
    [
        ("dmk-bh", [None, None], "no usable reading"),
        ("yu-lowe-1", [250, None], "needs 2 readings and has 1"),
        ("yu-lowe-1", [250, 250], "do not vary"),
    ],
)
def test_a_subject_who_cannot_be_calibrated_gets_a_reason_not_a_default(estimator, times, reason):
    lines = [PAIRED, *(f"{subject},,{role},120,80" for subject in "AB" for role in ("calibration", "calibration", ""))]
    outcome = run(lines, [250, 260, 250, *times, 250], estimator).outcomes[6]
    assert outcome.reason.startswith("cannot be calibrated") and reason in outcome.reason


def test_a_study_of_sbp_alone_suits_the_models_that_need_no_dbp():
    lines = ["subject,role,ref_sbp", "1,calibration,130", "1,calibration,110", "1,,100"]
    assert both(run(lines, [200, 300, 250], "yu-lowe-1").outcomes[3]) == (approx(120), None)
    with pytest.raises(InputError, match="too few readings with DBP"):
        run(lines, [200, 300, 250], "dmk-bh")


def test_a_wild_estimate_is_scored_and_not_hidden():
    lines = [PAIRED, "1,,calibration,120,80", "1,,calibration,130,80", "1,,,120,80"]
    assert run(lines, [250, 250.1, 260], "yu-lowe-1").outcomes[3].sbp == approx(1120)


def test_a_study_that_an_estimator_cannot_serve_is_refused():
    with pytest.raises(InputError, match="can estimate nothing in this study: no pulse arrival time"):
        run([PAIRED, "1,,,120,80"], [None])


def test_the_survey_names_what_each_unavailable_model_lacks():
    header = f"{PAIRED},covariate_pwv_diastolic_m_s,covariate_diameter_mm,covariate_distension_mm"
    found = survey(material([header, *["1,,,120,80,5,5,0.4"] * 4], [250] * 4))
    reasons = {each.title: each.reason for each in found.unavailable}
    assert reasons["Yu & Lowe 18"] == "no covariate pwv_systolic_m_s"
    assert reasons["Yu & Lowe 8"] == "no height (or set distance_m)"
    assert "needs 3 readings and has 2" in reasons["M-M, aPTP calibration"]
    assert {"Yu & Lowe 17, oPTP calibration", "dMK-BH, aPTP calibration"} <= {each.title for each in found.applicable}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("ridge", None, {"gamma": 0.02}), "does not use gamma"),
        (("ridge", "none", {"recalibrate": "threshold"}), "does not use recalibrate"),
        (("dmk-bh", None, {"interval_min": 5}), "does not use interval_min"),
        (("dmk-bh", None, {"gamma": "nan"}), "must be a number from"),
        (("ridge", None, {"trials": 1.5}), "must be a whole number"),
        (("ridge", None, {"channels": "ecg+abp"}), "must be some of"),
        (("ridge", None, {"colour": "red"}), "is not one of"),
        (("yu-lowe-1", "optp"), "takes calibration"),
    ],
)
def test_a_recipe_that_makes_no_sense_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        look_up(*arguments)


def test_the_blend_finds_the_planted_share():
    random = np.random.default_rng(0)
    # The population's estimate is 130 for all. Later readings keep 0.6 of the first one's distance from it.
    first = np.concatenate([(half := random.normal(130, 15, 50)), 260 - half])
    sbps = np.column_stack([first, 130 + 0.6 * (first - 130)]).ravel()
    evaluation = run(cohort(sbps, each=2), random.normal(250, 20, 200), "yu-lowe-1", "blend")
    assert "was 0.6 for SBP and 0.6 for DBP" in evaluation.notes[2]
    assert mae(evaluation.outcomes, sbps) < 0.5


def test_the_baselines_learn_what_needs_no_sensor():
    random = np.random.default_rng(3)
    ages, own = np.repeat(random.integers(20, 80, 40), 2), np.repeat(random.normal(0, 6, 40), 2)
    sbps = 90 + ages + own
    lines = ["subject,age,ref_sbp", *(f"{at // 2},{ages[at]},{sbps[at]:.3f}" for at in range(80))]
    evaluation = run(lines, [250] * 80, "yu-lowe-12", baselines=BASELINES)
    errors = {each.name: mae(outcomes, sbps) for each, outcomes in evaluation.baselines.items()}
    assert errors["carried-forward"] < 0.001 < errors["adaboost-calibrated"] < 3 < errors["demographics"] < 6
    assert 3 < errors["adaboost-demographics"] < 8 < 12 < errors["training-mean"]


def test_the_latest_calibration_is_carried_forward_and_their_mean_is_a_rival_too():
    visits = {0: (110, 114), 7: (130, 134)}
    lines = [PAIRED]
    for day, sbps in visits.items():
        lines += [*(f"1,{day},calibration,{sbp},80" for sbp in sbps), f"1,{day},,120,80"]
    evaluation = run(lines, [250] * 6)
    assert baseline(evaluation, "carried-forward") == {3: Carried(112, 80, source=2), 6: Carried(132, 80, source=5)}
    assert baseline(evaluation, "calibration-mean") == {3: Pressure(112, 80), 6: Pressure(122, 80)}
    assert "calibration-mean" not in {each.name for each in run(lines[:4], [250] * 3).baselines}


def test_the_first_calibration_is_the_earliest_and_not_the_first_row():
    lines = [
        "subject,time,role,ref_sbp,ref_dbp",
        "1,2026-01-29 09:00,calibration,150,90",
        "1,2026-01-01 09:00,calibration,120,80",
        "1,2026-01-01 10:00,,121,81",
    ]
    for how in ({"calibration": "optp"}, {"calibration": "aptp", "recalibrate": "threshold"}):
        assert both(run(lines, [250] * 3, **how).outcomes[3]) == approx((120, 80))


@pytest.mark.parametrize(("estimator", "calibration"), [("mk-bh", "aptp"), ("mk-bh", "least-squares")])
def test_a_recalibration_serves_only_what_follows_it(estimator, calibration):
    def estimates(recalibrated_at):
        rows = ["1,0,calibration,120,80", "1,28,,140,90", f"1,28,calibration,{recalibrated_at},80", "1,28,,140,90"]
        evaluation = run([PAIRED, *rows], [250] * 4, estimator, calibration)
        assert "after a scored one" not in evaluation.notes[-1]
        return [evaluation.outcomes[key].sbp for key in (2, 4)]

    # The arrival time never moves, so each estimate is the mean of the calibrations so far.
    assert estimates(120) == pytest.approx([120, 120], abs=0.01)
    assert estimates(160) == pytest.approx([120, 140], abs=0.01)


def test_a_calibration_that_comes_only_after_a_measurement_serves_it_and_is_named():
    evaluation = run([PAIRED, "1,,,140,90", "1,,calibration,120,80"], [250] * 2, "mk-bh")
    assert evaluation.outcomes[1].sbp == pytest.approx(120)
    assert "some taken after a scored one" in evaluation.notes[-1]


def test_a_calibration_reading_without_dbp_costs_no_pair_its_dbp():
    rows = [
        f"{n},,{each}" for n in range(4) for each in ("calibration,120,80", "calibration,124,", ",130,85", ",134,85")
    ]
    evaluation = run([PAIRED, *rows], [250, 248, 240, 236] * 4, "yu-lowe-1", "blend")
    assert all(80 <= round(each.dbp, 6) <= 85 for each in evaluation.outcomes.values())
    assert both(baseline(evaluation, "carried-forward")[3]) == (122, 80)


def test_without_times_the_first_measurements_are_those_with_the_lowest_numbers():
    rows = [f"1,{number},{100 + number},80,120" for number in (8, 7, 6, 5, 4, 3, 2, 1)]
    [person] = run(["subject,pair,ref_sbp,ref_dbp,device_sbp", *rows], [250] * 8, "mk-bh").plan.people.values()
    assert [each.pressure.sbp for each in person.calibration] == [101, 102, 103]
