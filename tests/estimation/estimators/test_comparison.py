import numpy as np
from pytest import approx
from scipy import stats

from estimation.estimators.comparison.ranking import Entrant, rank
from estimation.estimators.comparison.significance import paired_t_test, rank_tests
from studies.validation.protocol.records import NoEstimate, Pressure
from tests.estimation.estimators.studies import cohort, material

SBPS = np.linspace(100, 160, 24).round()
SLOTS = material(cohort(SBPS, each=2), []).slots


def entrant(key, title, error, *, without=(), held_back=False, has_dbp=True, **options):
    outcomes = {at: Pressure(sbp, 0.6 * sbp if has_dbp else None) for at, sbp in enumerate(SBPS + error, 1)}
    return Entrant(key, title, outcomes | dict.fromkeys(without, NoEstimate("no signal", held_back)), **options)


def verdicts(ranking, table=0):
    return [(row.entrant.title, row.verdict) for row in ranking.tables[table].rows]


def test_methods_are_ranked_and_judged_against_the_best_baseline():
    mixed = np.repeat([0, 10.5] * 6, 2)
    baselines = [entrant(8, "mean", 9, is_baseline=True), entrant(9, "carried", 5, is_baseline=True)]
    ranking = rank(SLOTS, [entrant(1, "bad", 7), entrant(2, "good", -2), entrant(3, "mixed", mixed), *baselines])
    assert verdicts(ranking) == [
        ("good", "Beats the best baseline"),
        ("carried", "Baseline"),
        ("mixed", "Does not beat the best baseline"),
        ("bad", "Worse than the best baseline"),
        ("mean", "Baseline"),
    ]
    row = ranking.tables[0].rows[2]
    assert (row.accuracy.mae, row.rmse, row.r) == approx((5.25, 10.5 / 2**0.5, stats.pearsonr(SBPS + mixed, SBPS)[0]))
    assert (ranking.tables[0].finding, ranking.tables[0].best_baseline) == (
        "1 of 3 beats the best baseline; 1 is worse.",
        "carried",
    )


def test_skipping_the_hard_pairs_gains_a_method_nothing():
    errors = 50.0 * (np.arange(24) < 4) + 1
    ranking = rank(SLOTS, [entrant(1, "all", errors), entrant(2, "picky", errors, without=range(1, 5))])
    assert ranking.pairs == 20
    assert [(row.accuracy.mae, row.coverage) for row in ranking.tables[0].rows] == [(1, 1), (1, 20 / 24)]


def test_a_method_with_few_estimates_is_listed_apart_unless_asked_for():
    entrants = [
        entrant(1, "rare", 0, without=range(1, 21)),
        entrant(2, "calibrated", 3, without=range(1, 24, 2), held_back=True),
    ]
    ranking = rank(SLOTS, entrants)
    assert (ranking.pairs, ranking.tables[0].rows[0].coverage) == (12, 1)
    assert [(each.entrant.title, each.reason) for each in ranking.unranked] == [("rare", "no signal")]
    forced = rank(SLOTS, entrants, least_share=0)
    assert (forced.pairs, forced.unranked) == (2, [])


def test_the_hardest_variant_of_a_baseline_stands_and_extra_cuff_readings_count_against_their_own_method():
    entrants = [
        entrant(1, "plain", 3),
        entrant(2, "recalibrated", 2),
        *(entrant(key, "carried", error, is_baseline=True) for key, error in ((7, 9), (8, 4))),
        entrant(9, "latest", 1, is_baseline=True, only_for=2),
    ]
    rows = rank(SLOTS, entrants).tables[0].rows
    assert [(row.entrant.key, row.rival, row.difference and row.difference.mmhg) for row in rows] == [
        (9, "", None),
        (2, "latest", 1),
        (1, "carried", -1),
        (8, "", None),
    ]


def test_too_few_subjects_give_no_verdict_and_sbp_alone_is_left_out_of_dbp():
    ranking = rank(
        SLOTS[:18],
        [entrant(1, "sbp", 1, has_dbp=False), entrant(2, "both", 2), entrant(9, "mean", 9, is_baseline=True)],
    )
    assert verdicts(ranking, 1) == [("both", "Cannot tell with under 10 subjects"), ("mean", "Baseline")]


def test_kruskal_wallis_and_the_paired_t_test_agree_with_scipy():
    groups = dict(zip("abc", np.random.default_rng(0).integers(0, 8, (3, 12)) + np.c_[[0, 1, 3]], strict=True))
    tests, paired = rank_tests(groups), paired_t_test(groups["a"], groups["c"])
    assert (tests.h, tests.p) == approx(tuple(stats.kruskal(*groups.values())))
    assert (paired.t, paired.p) == approx(tuple(stats.ttest_rel(groups["a"], groups["c"])))


def test_dunn_worked_by_hand():
    # Mean ranks 2 and 8; the variance of their difference is 9 x 10 / 12 x 2/3 = 5; P(|z| > 2.6833) = 0.00729.
    clearest = rank_tests(dict(zip("abc", np.arange(9.0).reshape(3, 3), strict=True))).contrasts[0]
    assert (clearest.first, clearest.second) == ("a", "c")
    assert (clearest.z, clearest.p) == approx((-6 / 5**0.5, 3 * 0.00729), abs=1e-5)


def test_a_baseline_that_lacks_some_pairs_takes_none_away_and_lets_no_repeater_win():
    carried = entrant(9, "carried", 2, without=(1, 2), is_baseline=True, is_carried_forward=True)
    repeater = entrant(1, "repeater", 2, may_be_calibrated=True)
    ranking = rank(SLOTS, [repeater, entrant(8, "mean", 9, is_baseline=True), carried])
    assert (ranking.pairs, dict(verdicts(ranking))["repeater"]) == (24, "Cannot tell without calibration readings")
    assert [each.reason for each in ranking.unranked] == ["no signal for 2 of 24 pairs"]


def test_a_run_that_holds_back_more_than_the_others_is_listed_apart():
    usual = [entrant(key, f"usual {key}", 1, without=range(1, 5), held_back=True) for key in (1, 2)]
    entrants = [*usual, entrant(3, "greedy", 50, without=range(1, 8), held_back=True), entrant(4, "free", 2)]
    ranking = rank(SLOTS, entrants)
    assert (ranking.pairs, ranking.paired, ranking.held_back) == (20, 24, 4)
    [apart] = ranking.unranked
    assert apart.reason == "it holds back 7 pairs, which would leave everyone 17 in place of 20"
    assert rank(SLOTS, entrants, least_share=0).pairs == 17


def test_without_calibration_readings_only_a_calibration_free_method_can_win():
    methods = [entrant(1, "calibrated", 2, may_be_calibrated=True), entrant(2, "free", 3)]
    ranking = rank(SLOTS, [*methods, entrant(8, "mean", 9, is_baseline=True)])
    assert verdicts(ranking)[:2] == [
        ("calibrated", "Cannot tell without calibration readings"),
        ("free", "Beats the best baseline"),
    ]
    assert ranking.tables[0].finding == "1 of 2 beats the best baseline."
