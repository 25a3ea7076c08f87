import numpy as np
import pytest
from pytest import approx

from benchmarks.simulated_trials import DESIGNS, readings_of, simulate_trial
from studies.validation.ledger.book import ledger_of
from studies.validation.ledger.rows import MethodRecord
from studies.validation.statistics.tracking import following_of
from tests.studies.validation.studies import claimed, finding

HEADER = "subject,session,test,ref_sbp,device_sbp"


def test_the_gain_by_hand():
    """Rest is 120 ± 2, so one reference has a variance of 8, and a change from the mean of two has 12."""
    rows = []
    for n, rise in enumerate((10, 30) * 5):
        rows += [f"{n},1,static,118,120", f"{n},1,static,122,120", f"{n},1,exercise,{120 + rise},{125 + rise / 2}"]
    sbp = claimed(HEADER, *rows)["tracking"]["sbp"]
    # About their means, the changes are ±10 and ±5; the test's own shift uses one of the ten subjects.
    assert (sbp["reference_noise_sd"], sbp["gain"]) == approx((8**0.5, 10 * 50 / (10 * 100 - 9 * 12)))
    assert sbp["true_change_sd"] == approx((892 / 9) ** 0.5)


def test_a_mistyped_reference_that_the_12_8_rule_takes_is_no_part_of_the_noise():
    rows = []
    for n, first in enumerate((236, *[120] * 11)):
        rows += [f"{n},{step}" for step in ("R0,120,", "T0,,120", f"R1,{first},", "T1,,120", "R2,120,", "T2,,120")]
        rows += [f"{n},{step}" for step in ("R3,120,", "T3,,120", "R4,120,")]
    assert claimed("subject,step,ref_sbp,device_sbp", *rows)["tracking"]["sbp"]["reference_noise_sd"] == 0


@pytest.mark.parametrize("design", DESIGNS[:5], ids=lambda each: each.title)
@pytest.mark.parametrize(("device", "gain"), [("Gain 1", 1), ("Gain 0.25", 0.25), ("Fixed value", 0)])
def test_a_noisy_reference_does_not_flatten_the_gain(design, device, gain):
    rng = np.random.default_rng(0)
    # With more noise the 12/8 rule trims the replicates, which understates the gain: see docs/statistics.md.
    study, truth = simulate_trial(design, 500, (4.5, 3) if design.protocol.excludes_unstable else (6, 4), rng)
    sbp = following_of(ledger_of(study, MethodRecord(readings_of(device, truth, rng))).scored)[0]
    assert sbp.gain.value == approx(gain, abs=0.12)


def course(shown, rises=range(-15, 25, 2), resting_visits=0):
    rows = []
    for n, rise in enumerate(rises):
        rows += [f"{n},1,calibration,120,", *(f"{n},1,static,{120 + each},120" for each in (-1, 0, 1))]
        rows += [f"{n},1,exercise,{120 + rise + each},{shown(rise)}" for each in (-1, 0, 1)]
        rows += [f"{n},{2 + day},follow_up,{120 + each},120" for day in range(resting_visits) for each in (-4, 0, 4)]
    return claimed(HEADER, *rows, calibrated=True)


def test_a_tests_own_resting_pairs_do_not_dilute_its_changes():
    rows = []
    for n, dip in enumerate((-6, -20) * 10):
        rows += [f"{n},awake,{120 + each},120" for each in (-1, 1) * 6]
        rows += [f"{n},asleep,{120 + dip + each},{120 + dip}" for each in (-1, 1)]
    sbp = claimed("subject,condition,ref_sbp,device_sbp", *rows)["tracking"]["sbp"]
    assert (sbp["behaviour"], sbp["true_change_sd"]) == ("follows", approx(7 * (20 / 19) ** 0.5, abs=0.05))


def test_resting_pairs_do_not_dilute_a_change_test():
    assert finding(course(lambda rise: 120 + rise, resting_visits=8), "tracking")["met"] is True


@pytest.mark.parametrize(
    ("shown", "behaviour"),
    [
        (lambda rise: 124 + rise % 3, "repeats_calibration"),  # it adds the usual rise whenever it sees movement
        (lambda rise: 120 + rise / 3, "follows_under_half"),
        (lambda rise: 120 + 2 * rise, "overshoots"),
    ],
)
def test_only_each_subjects_own_change_counts(shown, behaviour):
    assert course(shown)["tracking"]["sbp"]["behaviour"] == behaviour


def test_an_exact_device_is_not_failed_where_everyone_changes_alike():
    assert finding(course(lambda rise: 120 + rise, rises=[20] * 20), "tracking")["met"] is None


def test_calibrating_treating_and_measuring_once_can_show_that_a_device_follows():
    rows = [f"{n},1,calibration,150," for n in range(12)]
    rows += [f"{n},2,treatment,{110 + 5 * n + each},{110 + 5 * n}" for n in range(12) for each in (-2, 0, 2)]
    assert finding(claimed(HEADER, *rows, calibrated=True), "tracking")["met"] is True


@pytest.mark.parametrize(("rests", "is_advised"), [(False, True), (True, False)])
def test_an_unclear_gain_asks_for_resting_pairs_where_there_are_none(rests, is_advised):
    rows = [f"{n},1,calibration,150," for n in range(12)]
    rows += [f"{n},1,static,{150 + each},150" for n in range(12 * rests) for each in (-2, 0, 2)]
    rows += [
        f"{n},2,treatment,{110 + 5 * n + each},{125 + 2.5 * n + n % 2 * 8}" for n in range(12) for each in (-2, 0, 2)
    ]
    tracking = finding(claimed(HEADER, *rows, calibrated=True), "tracking")
    assert tracking["met"] is None
    assert ("Resting pairs after each calibration" in " ".join(tracking["details"])) is is_advised
