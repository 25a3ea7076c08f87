"""A sensor whose every feature is a function of the heart rate must not beat the baselines."""

import numpy as np
import pytest
from pytest import approx

from estimation.estimators.comparison.ranking import Entrant, rank
from studies.validation.protocol.records import Pressure
from tests.estimation.estimators.studies import PAIRED, baseline, mae, material, run

LAWS = {
    "logarithmic": lambda rate: 50 * np.log(rate / 70),
    "straight": lambda rate: 0.6 * (rate - 70),
    "rising": lambda rate: 0.006 * (rate - 60) ** 2,
}


def rate_alone(law, *, level_sd=15, noise_sd=3, visits=1):
    """20 subjects. Each visit has a resting calibration and six readings in exercise."""
    random, lines, features, sbps = np.random.default_rng(1), [PAIRED], [], []
    for subject in range(20):
        level, resting = random.normal(120, level_sd), random.normal(70, 6)
        for visit in range(visits):
            for number, rate in enumerate(resting + np.append(0, random.uniform(0, 80, 6))):
                sbps.append(round(level + LAWS[law](rate) + random.normal(0, noise_sd), 1))
                lines.append(f"{subject},{visit},{'' if number else 'calibration'},{sbps[-1]},60")
                features.append({"hr_bpm": rate, "pat_upstroke_ms": 330 - rate, "ppg_width_50_ms": 400 - 1.5 * rate})
    return lines, features, sbps


def wins(lines, features, *recipe):
    evaluation = run(lines, features, *recipe)
    rivals = (Entrant(0, each.name, outcomes, is_baseline=True) for each, outcomes in evaluation.baselines.items())
    ranking = rank(material(lines, features).slots, [Entrant(1, "sensor", evaluation.outcomes), *rivals])
    return next(row.beats_rival for row in ranking.tables[0].rows if row.entrant.key)


@pytest.mark.parametrize("law", ["straight", "rising"])
def test_drawing_another_curve_through_the_rate_does_not_win(law):
    assert wins(*rate_alone(law)[:2], "change") is False


def test_leaning_from_a_noisy_calibration_towards_other_subjects_does_not_win():
    assert wins(*rate_alone("logarithmic", level_sd=2, noise_sd=6)[:2], "ridge", "blend") is False


def test_an_uncalibrated_method_meets_the_curve_too():
    lines, features, sbps = rate_alone("rising", level_sd=0, noise_sd=0)
    assert mae(baseline(run(lines, features, "ridge", "none"), "heart-rate-curve"), sbps) < 1.5


def test_the_blend_averages_noisy_calibrations():
    lines, features, sbps = rate_alone("logarithmic", noise_sd=5, visits=6)
    evaluation = run(lines, features, "change")
    assert mae(baseline(evaluation, "heart-rate-blend"), sbps) < 0.95 * mae(baseline(evaluation, "heart-rate"), sbps)


@pytest.mark.parametrize("changed", [2, 8], ids=["a scored reference", "a later calibration"])
def test_none_of_them_sees_what_it_is_scored_against(changed):
    lines, features, _ = rate_alone("straight", visits=2)
    before = run(lines, features, "change")
    lines[changed] = lines[changed].rsplit(",", 2)[0] + ",200,60"
    after = run(lines, features, "change")
    for name in ("heart-rate", "heart-rate-curve", "heart-rate-blend"):
        old, new = ([baseline(each, name)[key] for key in range(2, 8)] for each in (before, after))
        assert all(isinstance(each, Pressure) for each in old)
        assert [each.sbp for each in new] == approx([each.sbp for each in old], abs=1e-9)
