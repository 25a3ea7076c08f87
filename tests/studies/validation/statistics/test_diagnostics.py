"""Against SciPy and plain loops."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from benchmarks.verdicts import false_wins
from tests.helpers import values

RNG = np.random.default_rng(5)
REFERENCES = RNG.normal(130, 20, 60).round()
ERRORS = (0.1 * (REFERENCES - 130) + RNG.normal(1, 5, 60)).round()


def sbp(references=REFERENCES, errors=ERRORS, copies=1):
    rows = [f"{n},{x},{x + e}" for n, (x, e) in enumerate(zip(references, errors, strict=True))]
    return values("subject,ref_sbp,device_sbp", *rows * copies)["sbp"]


def test_with_one_pair_each_the_figures_are_the_textbooks():
    result, shown = sbp(), REFERENCES + ERRORS
    assert result["mean_error_ci"] == approx(tuple(stats.ttest_1samp(ERRORS, 0).confidence_interval()))
    assert result["proportional_bias"]["value"] == approx(stats.linregress((REFERENCES + shown) / 2, ERRORS).slope)
    assert result["normality_p"] == approx(stats.jarque_bera(ERRORS).pvalue)
    lin = 2 * np.cov(REFERENCES, shown, ddof=0)[0, 1] / (REFERENCES.var() + shown.var() + ERRORS.mean() ** 2)
    assert result["lin_concordance"]["value"] == approx(lin)
    wilson = stats.binomtest(int(np.sum(np.abs(ERRORS) <= 5)), 60).proportion_ci(method="wilson")
    assert result["within_5_ci"] == approx(tuple(wilson), abs=0.005)


def test_the_sds_interval_is_the_jackknifes_on_its_logarithm():
    logs = np.log([np.delete(ERRORS, n).std(ddof=1) for n in range(60)])
    reach = stats.t.ppf(0.975, 59) * np.sqrt(59 * logs.var())
    assert sbp()["sd_error_ci"] == approx(tuple(ERRORS.std(ddof=1) * np.exp([-reach, reach])))


@pytest.mark.parametrize("key", ["mean_error_ci", "within_10_ci", "normality_p"])
def test_the_same_pair_three_times_is_worth_one(key):
    assert sbp(copies=3)[key] == approx(sbp()[key], abs=0.003)


def test_percentiles_stand_in_for_the_limits_only_where_a_check_fails():
    skewed = np.random.default_rng(1).exponential(6, 60).round()
    assert sbp()["percentile_limits"] is None
    assert sbp(errors=skewed)["percentile_limits"] == approx(tuple(np.percentile(skewed, (2.5, 97.5))))
    fanning = ((REFERENCES - 70) / 6 * (-1) ** np.arange(60)).round()
    assert (sbp()["unequal_spread"], sbp(errors=fanning)["unequal_spread"]) == (False, True)


def test_repeatability_by_hand():
    # The variances within subjects are 2 and 8 for the reference, and 0 and 2 for the device.
    result = values("subject,ref_sbp,device_sbp", "A,120,125", "A,122,125", "B,140,139", "B,144,141")["sbp"]
    assert (result["reference_repeatability"], result["method_repeatability"]) == approx(
        (2.772 * 5**0.5, 2.772), abs=0.001
    )


def test_a_method_as_good_as_its_baseline_seldom_beats_it_with_ten_unequal_subjects():
    assert false_wins([1, 1, 2, 2, 3, 3, 5, 10, 20, 40], 2000) <= 0.035
