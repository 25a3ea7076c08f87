import numpy as np
import pytest
from pytest import approx

from studies.errors import InputError
from studies.validation.standards.iso_81060_2.criteria import criterion_1, criterion_2
from studies.validation.standards.iso_81060_2.planning import Pilot, assurance, chance_of_meeting, subjects_for_cda
from studies.validation.statistics.accuracy import Accuracy
from studies.validation.statistics.cda import credence


@pytest.mark.parametrize(
    ("mean", "between", "within", "subjects"), [(2, 6, 5, 85), (-4.5, 4.5, 4, 85), (0, 6.8, 2, 20), (3, 2, 7.5, 35)]
)
def test_the_chance_matches_simulated_studies(mean, between, within, subjects):
    rng, studies = np.random.default_rng(7), 4000
    errors = rng.normal(mean, between, (studies, subjects, 1)) + rng.normal(0, within, (studies, subjects, 3))
    figures = (errors.mean(axis=(1, 2)), errors.std(axis=(1, 2), ddof=1), errors.mean(axis=2).std(axis=1, ddof=1))
    results = [Accuracy("sbp", 3 * subjects, *each) for each in zip(*figures, strict=True)]
    met = np.array([(criterion_1(each).met, criterion_2(each).met) for each in results])
    chance = chance_of_meeting(Pilot(mean, np.hypot(between, within), np.hypot(between, within / 3**0.5)), subjects)
    assert 0.1 < chance.both < 0.9
    assert (chance.criterion_1, chance.criterion_2, chance.both) == approx(
        (*met.mean(axis=0), met.all(axis=1).mean()), abs=0.025
    )


def test_a_small_pilot_promises_less_and_a_huge_one_the_same():
    pilot = Pilot(2, 7.4, 6)
    known = chance_of_meeting(pilot, 85).both
    assert assurance(pilot, 85, 100_000).both == approx(known, abs=0.005)
    assert assurance(pilot, 85, 10).both < known - 0.2


@pytest.mark.parametrize(("mean", "sd"), [(0.5, 6), (2, 5), (0, 2)])
def test_the_size_for_a_confirmatory_cda_is_the_first_that_gives_it(mean, sd):
    figures = {"mean_error": mean, "sd_error": sd, "bp_mean": 125, "bp_sd": 15}
    first = next(size for size in range(2, 500) if credence("sbp", subjects=size, **figures).cda >= 0.95)
    assert subjects_for_cda("sbp", **figures) == first


def test_no_size_rescues_a_poor_device():
    assert subjects_for_cda("sbp", mean_error=3, sd_error=9, bp_mean=130, bp_sd=20) is None


@pytest.mark.parametrize("sds", [(5, 9), (0, 0)])
def test_impossible_pilots_are_refused(sds):
    with pytest.raises(InputError, match="SD"):
        Pilot(0, *sds)
