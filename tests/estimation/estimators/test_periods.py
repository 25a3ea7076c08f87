"""Which readings serve which measurements. The arrival time never moves, so an estimate is its readings' mean."""

import pytest
from pytest import approx

from estimation.estimators.availability import survey
from estimation.estimators.calibration import UNUSABLE_CALIBRATION
from studies.errors import InputError
from studies.validation.protocol.records import Pressure
from studies.validation.statistics.baselines.cohort import UNKNOWN_PERIOD, VOID_CALIBRATION
from tests.estimation.estimators.studies import PAIRED, baseline, material, run

TIMED = "subject,session,time,role,ref_sbp,ref_dbp"


def sbps(outcomes):
    return {key: round(each.sbp, 2) for key, each in outcomes.items() if isinstance(each, Pressure)}


ONE_TIME_MISSING = [
    TIMED,
    "1,,2026-01-01 09:00,calibration,120,80",
    "1,,2026-01-01 09:10,,121,80",
    "1,,2026-01-01 11:00,calibration,160,80",
    "1,,2026-01-01 11:10,,161,80",
    "1,,,,122,80",
]


@pytest.mark.parametrize("settings", [{}, {"recalibrate": "threshold"}])
def test_a_measurement_whose_period_is_unknown_gets_no_calibrated_estimate(settings):
    evaluation = run(ONE_TIME_MISSING, [250] * 5, "mk-bh", **settings)
    assert sbps(evaluation.outcomes) == {2: 120, 4: 140}
    assert evaluation.outcomes[5] == UNKNOWN_PERIOD


def test_an_uncalibrated_model_estimates_it_but_no_calibration_is_carried_to_it():
    evaluation = run([*ONE_TIME_MISSING, "2,,,,130,80", "2,,,,140,80"], [250] * 6 + [240], "ridge", "none")
    assert 5 in sbps(evaluation.outcomes)
    assert baseline(evaluation, "carried-forward")[5] == UNKNOWN_PERIOD


def recalibrated(second_observer):
    """Three visits, each with a calibration and a pair. The second observer of the middle calibration is given."""
    lines = ["subject,session,role,obs1_sbp,obs1_dbp,obs2_sbp,obs2_dbp"]
    for day, sbp, other in ((0, 120, 120), (7, 140, second_observer), (14, 160, 160)):
        lines += [f"1,{day},calibration,{sbp},80,{other},80", f"1,{day},,{sbp + 1},80,{sbp + 1},80"]
    return lines


@pytest.mark.parametrize(
    ("second_observer", "arrival_ms", "lack"), [(150, 250, VOID_CALIBRATION), (140, None, UNUSABLE_CALIBRATION)]
)
@pytest.mark.parametrize(("calibration", "last_sbp"), [("aptp", 140), ("optp", 160)])
def test_a_recalibration_that_gives_no_reading_still_ends_the_one_before(
    second_observer, arrival_ms, lack, calibration, last_sbp
):
    evaluation = run(recalibrated(second_observer), [250, 250, arrival_ms, 250, 250, 250], "mk-bh", calibration)
    assert sbps(evaluation.outcomes) == {2: 120, 6: last_sbp} and evaluation.outcomes[4] == lack
    assert sbps(baseline(evaluation, "carried-forward")) == {2: 120, 6: 160}
    assert f"No calibration is in force for 1 of the pairs, which get no estimate: {lack.reason}." in evaluation.notes


def test_an_uncalibrated_model_estimates_a_void_period_but_no_calibration_is_carried_into_it():
    evaluation = run([*recalibrated(150), "2,0,,130,80,130,80"], [250] * 7, "ridge", "none")
    assert 4 in sbps(evaluation.outcomes) and baseline(evaluation, "carried-forward")[4] == VOID_CALIBRATION


def test_another_cuffs_calibration_ends_nothing():
    lines = ["subject,session,role,ref_kind,ref_sbp,ref_dbp", "1,0,calibration,arm_cuff,120,80"]
    lines += ["1,7,calibration,wrist_cuff,140,80", "1,7,,arm_cuff,141,80"]
    assert sbps(run(lines, [250] * 3, "mk-bh", cuff="arm_cuff").outcomes) == {3: 120}


def test_the_order_of_visits_that_nothing_orders_is_not_read_from_the_rows():
    rows = ["1,home,calibration,120,80", "1,home,,121,80", "1,ward,calibration,160,80", "1,clinic,,150,80"]
    assert run([PAIRED, *rows], [250] * 4, "mk-bh").outcomes[4] == UNKNOWN_PERIOD


def test_visits_go_by_their_numbers_however_they_are_listed():
    rows = ["1,28,calibration,160,80", "1,28,,161,80", "1,7,,130,80", "1,0,calibration,120,80"]
    evaluation = run([PAIRED, *rows], [250] * 4, "mk-bh")
    assert sbps(evaluation.outcomes) == {2: 140, 3: 120}
    assert sbps(baseline(evaluation, "carried-forward")) == {2: 160, 3: 120}


def test_a_pair_before_every_calibration_is_served_by_the_first_alone_and_is_named():
    lines = [TIMED, "1,,2026-01-01 08:00,,140,90", *ONE_TIME_MISSING[1:4]]
    evaluation = run(lines, [250] * 4, "mk-bh")
    assert sbps(evaluation.outcomes) == {1: 120, 3: 120} and "some taken after a scored one" in evaluation.notes[-1]


@pytest.mark.parametrize("sessions", ["aaab", "abcd", "aabb", "    "])
def test_the_first_day_calibrates_however_its_sessions_are_laid_out(sessions):
    times = ("01 09:00", "01 09:05", "01 15:00", "08 09:00")
    rows = (f"1,{sessions[at].strip()},2026-01-{times[at]},,{sbp},80" for at, sbp in enumerate((118, 120, 125, 140)))
    assert sbps(run([TIMED, *rows], [250] * 4, "mk-bh").outcomes) == {4: 121}


@pytest.mark.parametrize("protocol", ["paired", "sequential"])
def test_a_calibration_tests_one_recording_stands_for_all_its_references(protocol):
    if protocol == "paired":
        lines = ["subject,test,pair,ref_sbp,ref_dbp,device_sbp,device_dbp"]
        lines += ["1,calibration,1,116,80,,", "1,calibration,2,118,80,,", "1,calibration,3,126,80,120,80"]
        lines += ["1,static,1,130,80,130,80"]
    else:
        lines = ["subject,test,step,ref_sbp,ref_dbp,device_sbp,device_dbp"]
        lines += [f"1,calibration,R{step},{sbp},80,," for step, sbp in enumerate((116, 118, 126), 1)]
        lines += ["1,calibration,T3,,,120,80", "1,static,R1,130,80,,", "1,static,T1,,,130,80", "1,static,R2,130,80,,"]
    count = len(material(lines, [], protocol).slots)
    evaluation = run(lines, [None] * (count - 2) + [250, 250], "mk-bh", protocol=protocol)
    assert sbps(evaluation.outcomes) == sbps(baseline(evaluation, "carried-forward")) == {count: 120}


SEO = "subject,time,role,ref_kind,ref_sbp,ref_dbp"
SEO_SBPS = [110 + 7 * at % 40 for at in range(60)]
SEO_TIMES = [{"pat_upstroke_ms": 370 - sbp, "pat_peak_ms": 450 - sbp} for sbp in SEO_SBPS]


def taking_turns(wrist_role, first="arm_cuff"):
    """A reading every 2 minutes. The wrist cuff reads 4 too high."""
    lines = [SEO]
    for at, sbp in enumerate(SEO_SBPS):
        is_arm = (at % 2 == 0) == (first == "arm_cuff")
        cells = f",arm_cuff,{sbp}" if is_arm else f"{wrist_role},wrist_cuff,{sbp + 4}"
        lines.append(f"1,2026-01-05 {10 + at // 30}:{2 * at % 60:02},{cells},70")
    return lines


@pytest.mark.parametrize(
    ("estimator", "role"), [("seo-regression", ""), ("seo-regression", "calibration"), ("yu-lowe-1", "calibration")]
)
@pytest.mark.parametrize(("first", "scored"), [("arm_cuff", range(21, 61, 2)), ("wrist_cuff", range(20, 61, 2))])
def test_cuffs_that_take_turns_from_the_start_open_with_40_minutes(estimator, role, first, scored):
    settings = {"recalibrate": "threshold", "cuff": "wrist_cuff", "score_cuff": "arm_cuff"}
    evaluation = run(taking_turns(role, first), SEO_TIMES, estimator, **settings)
    assert sbps(evaluation.outcomes) == approx({key: SEO_SBPS[key - 1] + 4 for key in scored})
    assert len(evaluation.plan.people["1"].calibration) == 10


def test_cuffs_that_are_scored_together_are_named_and_the_survey_chooses_the_arm():
    notes = run(taking_turns(""), SEO_TIMES, "seo-regression").notes
    assert any("20 against arm_cuff, 20 against wrist_cuff" in each for each in notes)
    recipes = [each.settings for each in survey(material(taking_turns(""), SEO_TIMES)).applicable]
    cuffs = [(each.cuff, each.score_cuff) for each in recipes if each.recalibrate]
    assert cuffs == [("arm_cuff", "arm_cuff"), ("wrist_cuff", "arm_cuff")]
    with pytest.raises(InputError, match="its reference is not the finger_cuff"):
        run(taking_turns(""), SEO_TIMES, "dmk-bh", score_cuff="finger_cuff")
