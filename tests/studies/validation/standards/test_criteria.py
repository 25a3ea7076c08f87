import pytest
from scipy import optimize, stats

from studies.validation.standards.iso_81060_2.criteria import criterion_1, criterion_2, subject_sd_limit
from studies.validation.statistics.accuracy import Accuracy


def summary(mean, sd=5.0, subject_sd=3.0):
    return Accuracy("sbp", 255, mean, sd, subject_sd)


@pytest.mark.parametrize(
    ("mean", "limit"),
    [
        *((1.51, "6.78"), (-0.44, "6.93"), (1.33, "6.82"), (0.73, "6.90"), (1.0, "6.87")),
        *((0.6, "6.91"), (0.3, "6.95"), (4.2, "5.49"), (-2.4, "6.51")),
    ],
)
def test_limits_that_published_studies_quote(mean, limit):
    assert str(subject_sd_limit(mean)) == limit


@pytest.mark.parametrize(
    "figures",
    [
        *((1.51, 6.48, 5.88), (-0.44, 5.98, 5.22), (1.0, 4.9, 3.50), (0.6, 4.1, 3.01)),
        *((0.3, 5.5, 3.76), (0.6, 4.7, 3.61), (-2.4, 7.7, 6.3)),
    ],
)
def test_published_passes(figures):
    assert criterion_1(summary(*figures)).met is True
    assert criterion_2(summary(*figures)).met is True


def test_every_limit_keeps_about_85_percent_of_errors_within_10():
    for mean in (tenths / 10 for tenths in range(51)):
        exact = optimize.brentq(lambda sd, m=mean: stats.norm.cdf(10, m, sd) - stats.norm.cdf(-10, m, sd) - 0.85, 1, 9)
        assert float(subject_sd_limit(mean)) == pytest.approx(exact, abs=0.025)


@pytest.mark.parametrize(
    ("mean", "sd", "met", "flagged"),
    [
        (5, 8, True, False),
        (-5.04, 7, True, True),
        (0, 8.04, True, True),
        (-5.05, 7, False, False),
        (0, 8.05, False, False),
    ],
)
def test_criterion_1_at_its_edges(mean, sd, met, flagged):
    result = criterion_1(summary(mean, sd))
    assert (result.met, "rounding" in result.note) == (met, flagged)


def test_a_tie_rounds_away_from_zero():
    assert str(subject_sd_limit(2.25)) == str(subject_sd_limit(-2.25)) == "6.55"


@pytest.mark.parametrize(("mean", "subject_sd", "met"), [(4.2, 5.49, True), (4.2, 5.5, False), (5.1, 0.1, False)])
def test_criterion_2_at_its_edges(mean, subject_sd, met):
    assert criterion_2(summary(mean, subject_sd=subject_sd)).met is met
