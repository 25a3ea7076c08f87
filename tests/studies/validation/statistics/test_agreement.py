"""Expected figures are those of Bland and Altman (1999, 2007) and Zou (2013)."""

import csv

import numpy as np
import pytest
from pytest import approx

from studies.validation.statistics.accuracy import accuracy, bhs_grade
from studies.validation.statistics.agreement import BySubject, limits_of_agreement, mover_limits


def limits_for_replicates(first, second):
    """Bland and Altman's (1999) case of a constant true value, for which Zou's figures are published too."""
    return mover_limits(first.means - second.means, [first.within_part, second.within_part])


def columns(path):
    rows = list(csv.DictReader(path.read_text().splitlines()))
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


@pytest.fixture
def pressures(real_data):
    table = columns(real_data / "agreement/two-observers-85.csv")
    return [table[name].astype(int) for name in ("subject", "obs1_sbp", "obs2_sbp", "device_sbp")]


@pytest.fixture
def ejection(real_data):
    table = columns(real_data / "agreement/ejection-fraction.csv")
    rv, y = table["meth"] == "RV", table["y"].astype(float)
    return table["item"][rv].astype(int), y[rv], y[~rv]


def test_one_pair_for_each_subject(pressures):
    subject, j, _, s = (column[::3] for column in pressures)
    limits = limits_of_agreement(j - s, subject)
    assert (limits.bias, limits.sd) == approx((-16.29, 19.61), abs=0.005)
    assert (limits.lower, limits.upper) == approx((-54.7, 22.1), abs=0.05)
    assert limits.lower_interval + limits.upper_interval == approx((-61.9, -47.5, 14.9, 29.3), abs=0.15)


def test_without_the_two_outliers(pressures):
    subject, j, _, s = (column[::3] for column in pressures)
    kept = ~np.isin(subject, [78, 80])
    limits = limits_of_agreement((j - s)[kept], subject[kept])
    assert (limits.lower, limits.upper) == approx((-43.6, 15.0), abs=0.05)


def test_three_replicates_of_a_constant_pressure(pressures):
    subject, j, _, s = pressures
    observer, machine = BySubject(j, subject), BySubject(s, subject)
    assert (observer.within_variance, machine.within_variance) == approx((37.408, 83.141), abs=0.0005)
    limits = limits_for_replicates(observer, machine)
    assert (limits.bias, limits.sd, limits.lower, limits.upper) == approx((-15.62, 20.95, -56.68, 25.44), abs=0.005)


def test_unequal_replicates_of_a_constant_value(ejection):
    subject, rv, ic = ejection
    limits = limits_for_replicates(BySubject(rv, subject), BySubject(ic, subject))
    assert (limits.bias, limits.sd, limits.lower, limits.upper) == approx((0.7092, 1.0517, -1.3521, 2.7705), abs=0.001)


def test_unequal_pairs_of_a_changing_value(ejection):
    subject, rv, ic = ejection
    limits = limits_of_agreement(rv - ic, subject)
    published = (0.6021667, 0.99062408, -1.3394565, 2.5437899)
    assert (limits.bias, limits.sd, limits.lower, limits.upper) == approx(published, abs=1e-6)


def test_mover_intervals(ejection):
    subject, rv, ic = ejection
    limits = limits_of_agreement((rv - ic)[subject <= 4], subject[subject <= 4])
    assert limits.lower_interval + limits.upper_interval == approx((-9.83, -0.33, 1.77, 11.27), abs=0.02)


def test_machine_against_observer(pressures):
    subject, j, _, s = pressures
    result = accuracy("sbp", references_mmhg=j, estimates_mmhg=s, subjects=subject)
    figures = (result.mean_error, result.sd_error, result.subject_sd, result.mae, result.limits.sd)
    assert figures == approx((15.6196, 20.3679, 18.9339, 17.8471, 20.4314), abs=1e-4)
    assert result.within == approx((42 / 255, 95 / 255, 142 / 255))
    assert result.bhs_grade == "D"


def test_case_worked_by_hand():
    errors = np.array([1, 2, 3, 4, 6, 8, -3, -1, -2])
    result = accuracy("sbp", references_mmhg=[120] * 9, estimates_mmhg=120 + errors, subjects=list("aaabbbccc"))
    assert (result.mean_error, result.sd_error, result.subject_sd) == approx((2, 13.5**0.5, 4))
    assert result.limits.sd == approx((46 / 3 + 2) ** 0.5)


def test_subject_sd_is_centred_on_the_mean_of_all_pairs():
    # Subject means 0 and 8 about a mean of 2: sqrt(4 + 36). Their plain SD is 5.66.
    result = accuracy("sbp", references_mmhg=[100] * 4, estimates_mmhg=[100, 100, 100, 108], subjects=list("aaab"))
    assert result.subject_sd == approx(40**0.5)


def test_an_error_of_exactly_5_is_within_5():
    assert accuracy("sbp", references_mmhg=[123.3], estimates_mmhg=[128.3], subjects=["a"]).within == (1, 1, 1)


@pytest.mark.parametrize(
    ("counts", "grade"),
    [((60, 85, 95), "A"), ((59, 100, 100), "B"), ((60, 85, 94), "B"), ((50, 74, 90), "C"), ((40, 65, 84), "D")],
)
def test_bhs_grade_needs_all_three_columns(counts, grade):
    assert bhs_grade(counts, 100) == grade


def test_with_very_unequal_counts_the_intervals_hold_their_limits_and_cover_the_true_ones():
    random, counts = np.random.default_rng(0), [200] * 4 + [10] * 36
    subjects = np.repeat(np.arange(40), counts)
    offsets = np.array([6] * 4 + [-1] * 36)
    limits = limits_of_agreement(offsets[subjects] + random.normal(0, 2, len(subjects)), subjects)
    assert limits.upper_interval[0] <= limits.upper <= limits.upper_interval[1]
    assert limits.lower_interval[0] <= limits.lower <= limits.lower_interval[1]

    studies = (random.normal(0, 4, 40)[subjects] + random.normal(0, 3, len(subjects)) for _ in range(400))
    intervals = [limits_of_agreement(errors, subjects).upper_interval for errors in studies]
    assert np.mean([low <= 1.96 * 5 <= high for low, high in intervals]) > 0.93
