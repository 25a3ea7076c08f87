import numpy as np
import pytest
from pytest import approx

from estimation.estimators.dmk_bh import Anchor, pressure_at
from estimation.estimators.evaluation import evaluate
from estimation.estimators.interface import Signals
from estimation.estimators.registry import look_up
from studies.errors import InputError
from studies.formats.layout import lay_out
from studies.validation.records import NoEstimate, Pressure
from tests.helpers import STEP_HEADER, table, visit

PAIRED = "subject,session,role,ref_sbp,ref_dbp"


def run(lines, values, estimator="dmk-bh", calibration=None, seed=0):
    """`values` holds each measurement's only feature, in the table's order."""
    model, method = look_up(estimator, calibration)
    signals = {key: Signals({} if value is None else {model.needs: value}) for key, value in enumerate(values, 1)}
    return evaluate(lay_out(table(*lines)).study, signals, model, method, seed)


def baseline(evaluation, name):
    return next(outcomes for each, outcomes in evaluation.baselines.items() if each.name == name)


def test_dmk_bh_worked_by_hand():
    # T0/T = 1.25: PP = 40 x 1.5625 = 62.5; MBP = 93.333 + 117.647 x 0.223144 = 119.586; DBP = MBP - 20.833.
    pressure = pressure_at(200, Anchor(120, 80, 250))
    assert (pressure.sbp, pressure.dbp) == approx((161.252, 98.752), abs=0.001)


def test_optp_returns_its_one_reading_at_the_calibration_point():
    lines = [PAIRED, "1,,calibration,120,80", "1,,calibration,150,90", "1,,,111,77"]
    estimate = run(lines, [250, 200, 250], calibration="optp").outcomes[3]
    assert (estimate.sbp, estimate.dbp) == approx((120, 80))


def test_aptp_averages_the_distinct_solutions():
    lines = [PAIRED, *["1,,calibration,120,80"] * 2, "1,,calibration,130,84", "1,,,111,77"]
    estimate = run(lines, [250, 250, 230, 240], calibration="aptp").outcomes[4]
    assert (estimate.sbp, estimate.dbp) == approx((125, 82))


def test_without_marks_the_first_few_or_the_first_visit_calibrate():
    lines = [PAIRED, *["A,1,,120,80"] * 8, *["B,0,,130,80"] * 5, "B,7,,140,90"]
    evaluation = run(lines, [250] * 14)
    assert [key for key, each in evaluation.outcomes.items() if isinstance(each, NoEstimate)] == [
        1,
        2,
        3,
        *range(9, 14),
    ]
    assert baseline(evaluation, "carried-forward")[14] == Pressure(130, 80)
    assert "the first visit for 1 of 2 subjects" in evaluation.notes[-1]


def test_a_subject_who_cannot_be_calibrated_gets_a_reason_not_a_default():
    lines = [PAIRED, "A,,calibration,120,80", "A,,,120,80", "B,,calibration,120,80", "B,,,120,80"]
    assert run(lines, [250, 250, None, 250]).outcomes[4].reason.startswith("cannot be calibrated")


@pytest.mark.parametrize("entry", [[], ["1,R0,118,78,118,78,,", "1,T0,,,,,120,80"]])
def test_a_reference_shared_with_a_scored_pair_never_calibrates(entry):
    def estimates(shared):
        references = [(120, 80)] * 4
        references[0 if entry else 1] = shared
        evaluation = run([STEP_HEADER, *entry, *visit(1, references)], [250] * 4)
        return evaluation.outcomes, baseline(evaluation, "carried-forward")

    assert estimates((120, 80)) == estimates((128, 86))


def test_a_study_that_an_estimator_cannot_serve_is_refused():
    with pytest.raises(InputError, match="can estimate nothing in this study: no pulse arrival time"):
        run([PAIRED, "1,,,120,80"], [None])


def cohort(pressures):
    return [PAIRED, *(f"{index // 3},,,{sbp:.1f},{sbp - 40:.1f}" for index, sbp in enumerate(pressures))]


def mae(outcomes, pressures):
    return np.mean([abs(outcomes[key].sbp - sbp) for key, sbp in enumerate(pressures, 1)])


def test_ridge_learns_a_planted_dependence_and_nothing_from_noise():
    rng = np.random.default_rng(0)
    feature = np.repeat(rng.normal(size=60), 3)
    pressures = 130 + 12 * feature + rng.normal(size=180)
    assert mae(run(cohort(pressures), feature, "ridge").outcomes, pressures) < 1.2
    noise = run(cohort(pressures), np.repeat(rng.normal(size=60), 3), "ridge")
    assert mae(noise.outcomes, pressures) > 0.97 * mae(baseline(noise, "training-mean"), pressures)


def test_no_reference_of_a_subject_reaches_its_own_estimates():
    rng = np.random.default_rng(1)
    feature, pressures = rng.normal(size=60), rng.normal(130, 10, 60)
    changed = pressures + 50 * (np.arange(60) < 3)
    before, after = (run(cohort(each), feature, "ridge") for each in (pressures, changed))
    for first, second in (
        (before.outcomes, after.outcomes),
        (baseline(before, "training-mean"), baseline(after, "training-mean")),
    ):
        assert [first[key] for key in (1, 2, 3)] == [second[key] for key in (1, 2, 3)]
        assert first != second


def test_the_seed_decides_the_folds():
    rng = np.random.default_rng(2)
    lines, feature = cohort(rng.normal(130, 10, 45)), rng.normal(size=45)
    first, again, other = (run(lines, feature, "ridge", seed=seed).outcomes for seed in (1, 1, 2))
    assert first == again != other
