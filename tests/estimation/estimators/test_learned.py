import numpy as np
import pytest
from pytest import approx
from sklearn.linear_model import Ridge

from estimation.estimators.interface import Context
from estimation.estimators.learned.learners import LEARNERS
from estimation.estimators.learned.tuning import tune
from estimation.estimators.settings import Settings
from studies.errors import InputError
from studies.validation.statistics.regression.ridge import ridge_path
from tests.estimation.estimators.studies import cohort, mae, run


def planted(seed=0, count=60):
    """SBP follows the pulse arrival time; the two PPG features are noise."""
    values = np.random.default_rng(seed).normal(size=(count, 3))
    features = [dict(zip(("pat_upstroke_ms", "ppg_lasi_ms", "ppg_aid"), row, strict=True)) for row in values]
    return 130 + 12 * values[:, 0], features


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("learner", LEARNERS, ids=lambda each: each.name)
def test_the_arrays_predict_what_scikit_learn_does(learner):
    random = np.random.default_rng(0)
    inputs, unseen = random.normal(size=(2, 80, 5))
    targets = inputs[:, 0] + inputs[:, 1] ** 2 + random.normal(0, 0.3, 80)
    model = learner.build(learner.untuned(inputs, targets, np.arange(80), 0), 0).fit(inputs, targets)
    assert learner.predict(learner.export(model), unseen) == approx(model.predict(unseen), abs=1e-9)


def test_the_ridge_path_ends_at_scikit_learns_fit():
    random = np.random.default_rng(0)
    inputs = random.normal(3, 2, (50, 4))
    targets = 5 + inputs[:, 0] + random.normal(0, 3, 50)
    fit = ridge_path(inputs, targets, np.arange(50) // 2, seed=0)
    model = Ridge(fit.penalty).fit(inputs, targets)
    assert [*fit.slopes, fit.intercept] == approx([*model.coef_, model.intercept_])


def test_importance_points_at_the_planted_feature():
    sbps, features = planted()
    importance = run(cohort(sbps), features, "ridge").importance
    assert importance["pat_upstroke_ms"][0] > 8 and abs(importance["ppg_lasi_ms"][0]) < 0.5


def test_only_the_chosen_inputs_are_used():
    sbps, features = planted()
    assert set(run(cohort(sbps), features, "ridge", channels="ppg").importance) == {"ppg_lasi_ms", "ppg_aid"}
    assert set(run(cohort(sbps), features, "ridge", scale_free="yes").importance) == {"pat_upstroke_ms", "ppg_lasi_ms"}
    with pytest.raises(InputError, match="no ppw features"):
        run(cohort(sbps), features, "ridge", channels="ppg+ppw")


def test_hypertension_is_never_an_input_and_demographics_can_be_left_out():
    sbps, features = planted()
    lines = [
        "subject,age,hypertension,ref_sbp",
        *(f"{at},{20 + at},{int(sbp > 140)},{sbp:.1f}" for at, sbp in enumerate(sbps)),
    ]
    assert set(run(lines, features, "ridge").importance) == {*features[0], "age"}
    assert set(run(lines, features, "ridge", demographics="no").importance) == set(features[0])


def test_tuning_helps_repeats_with_the_seed_and_sees_no_scored_reference():
    sbps, features = planted(count=45)

    def estimates(sbps=sbps, **options):
        lines = ["subject,ref_sbp", *(f"{at},{sbp:.3f}" for at, sbp in enumerate(sbps))]
        return run(lines, features, "svr", **options).outcomes

    tuned, changed = estimates(trials=8), estimates(sbps + 60 * (np.arange(45) == 0), trials=8)
    assert mae(tuned, sbps) < mae(estimates(), sbps)
    assert tuned[1] == changed[1] and tuned != changed


@pytest.mark.filterwarnings("error::UserWarning", "ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("learner", LEARNERS, ids=lambda each: each.name)
def test_tuning_starts_from_the_untuned_parameters(learner):
    inputs, subjects = np.random.default_rng(0).normal(size=(12, 3)), np.arange(12)
    start = learner.untuned(inputs, inputs[:, 0], subjects, 0)
    assert tune(learner, start, inputs, inputs[:, 0], subjects, Context(Settings(trials=1))) == start


def test_the_seed_decides_the_numbers():
    sbps, features = planted(count=30)
    first, again, other = (run(cohort(sbps), features, "mlp", seed=seed).outcomes for seed in (1, 1, 2))
    assert first == again != other
