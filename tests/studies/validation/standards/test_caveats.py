"""No way of tidying a poor device's readings gives it a plain pass, and a clean study keeps its own."""

from dataclasses import replace
from datetime import datetime, timedelta
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from benchmarks.simulated_trials import DESIGNS, readings_of, simulate_trial
from studies.reports.content.wording import findings
from studies.reports.report import About, build_report
from studies.validation.ledger.rows import MethodRecord
from studies.validation.protocol.claims import Claims
from studies.validation.protocol.corrections import Correction
from studies.validation.protocol.records import Pressure, Role
from tests.helpers import values
from tests.studies.validation.studies import claimed, finding

HEADER = "subject,pair,ref_sbp,ref_dbp,device_sbp,device_dbp"
GOOD = [f"{n},{pair},{120 + n},80,{120 + n + pair - 2},80" for n in range(10) for pair in (1, 2, 3)]


def accuracy(*rows, header=HEADER):
    return finding(values(header, *rows), "accuracy")


def test_a_clean_study_keeps_its_plain_pass():
    card = accuracy(*GOOD, "9,4,120,80,,")
    assert (card["met"], card["caveats"], card["headline"]) == (True, [], "Accuracy criteria met (ISO 81060-2)")


def test_readings_taken_again_without_a_reason_are_judged_on_first_attempts():
    result = values(HEADER, "A,1,120,80,150,80", "A,1,120,80,121,80", "B,1,140,90,115,90", "B,1,140,90,139,90")
    assert finding(result, "accuracy")["caveats"] == ["first_attempts"]
    assert result["sensitivity"]["first_attempts"]["sbp"] == approx(
        {"mean_error": 2.5, "sd_error": 55 / 2**0.5, "mae": 27.5}
    )
    assert result["ledger"] == {"attempts": 4, "fates": {"scored": 2, "replaced": 2}}


def test_a_withheld_dbp_does_not_take_its_bad_sbp_away():
    assert "recorded_sbp" in accuracy(*GOOD, "0,4,120,80,160,", "1,4,120,80,85,")["caveats"]


@pytest.mark.parametrize(
    "bad", [("0,1,120,80,160,,", "1,1,121,80,85,,"), ("0,4,120,80,160,,moved", "1,4,120,80,85,,moved")]
)
def test_nor_does_it_if_the_reading_was_also_repeated_or_excluded(bad):
    card = accuracy(*bad, *(f"{row}," for row in GOOD), header=f"{HEADER},test_excluded")
    assert (card["met"], card["caveats"]) == (True, ["recorded_sbp"])


@pytest.mark.parametrize("failure", ["{},1,120,80,,", "{},4,120,80,,"])
def test_an_attempt_without_a_value_counts_whether_or_not_it_was_repeated(failure):
    card = accuracy(*(failure.format(n) for n in range(10)), *GOOD)
    assert "missing_readings" in card["caveats"] and "only 75 % of attempts gave a value" in card["headline"]


def test_silence_at_high_pressures_shows_though_the_whole_yield_is_good():
    rows = [f"{n},{pair},120,80,121,80" for n in range(90) for pair in (1, 2, 3)]
    rows += [f"H{n},1,170,90,{'171,90' if n % 3 else ','}" for n in range(30)]
    assert "66 % of attempts gave a value (SBP 160 or more)" in accuracy(*rows)["headline"]


def test_one_subjects_many_good_pairs_do_not_outweigh_the_others():
    rows = [f"A,{pair},120,80,120,80" for pair in range(200)] + [f"{n},1,120,80,126,80" for n in range(20)]
    result = values(HEADER, *rows)
    assert "equal_subjects" in finding(result, "accuracy")["caveats"]
    assert result["sensitivity"]["equal_subjects"]["sbp"]["mean_error"] == approx(6 * 20 / 21)


def test_a_verdict_on_a_few_of_the_subjects_says_so():
    rows = [f"{row},{'' if row[0] in '012' else 'no reason'}" for row in GOOD]
    assert "it rests on 3 of 10 subjects" in accuracy(*rows, header=f"{HEADER},subject_excluded")["headline"]


def test_early_follow_ups_do_not_hide_the_drift_of_those_who_stayed():
    rows = []
    for n in range(12):
        day, error = ("02-02", 10) if n < 4 else ("01-07", 0)
        rows += [f"{n},1,2026-01-05 09:00,calibration,120,80,,", f"{n},1,2026-01-05 09:05,,120,80,120,80"]
        rows.append(f"{n},2,2026-{day} 09:00,,120,80,{120 + error},80")
    result = claimed("subject,session,time,role,ref_sbp,ref_dbp,device_sbp,device_dbp", *rows, calibrated=True)
    assert (result["ieee_1708_2025"]["grade"], result["tests"][1]["caveats"]) == ("D", ["worst_follow_up"])
    assert finding(result, "accuracy")["caveats"] == ["fails_a_test"]


def follow_up_caveats(visits, **claims):
    """From each visit's day to every subject's SBP errors and the DBP error of all."""
    rows = []
    for n in range(60):
        rows += [f"{n},0,2026-01-05 09:00,calibration,120,80,,", f"{n},0,2026-01-05 09:05,,120,80,120,80"]
        for day, (errors, dbp_error) in visits.items():
            time = datetime(2026, 1, 5, 9) + timedelta(days=day)
            rows += [f"{n},{day},{time},,120,80,{120 + error},{80 + dbp_error}" for error in errors[n : n + 1]]
    tests = claimed("subject,session,time,role,ref_sbp,ref_dbp,device_sbp,device_dbp", *rows, **claims)["tests"]
    assert tests[1]["met"] is True
    return tests[1]["caveats"]


EXACT = ([0] * 60, 0)


@pytest.mark.parametrize(
    ("visits", "claims"),
    [
        ({120: EXACT, 150: EXACT, 180: ([9] * 60, 0)}, {"calibrated": True}),
        ({90: EXACT, 270: ([9] * 60, 0), 360: EXACT}, {"calibrated": True, "calibration_days": 365}),
        ({7: ([-7, 7] * 30, 0), 14: ([0] * 60, 6), 28: EXACT}, {"calibrated": True}),  # the larger MAE passes
        ({7: EXACT, 14: EXACT, 28: ([10] * 60, 0)}, {"calibrated": False}),
        ({35: EXACT, 42: ([8] * 60, 0)}, {"calibrated": True}),  # both in one span of ages
    ],
)
def test_good_follow_ups_do_not_hide_a_bad_one(visits, claims):
    assert follow_up_caveats(visits, **claims) == ["worst_follow_up"]


@pytest.mark.parametrize(("test", "recalibrates"), [("follow_up", True), ("treatment", False)])
def test_a_bad_visit_shows_among_weekly_calibrations_and_among_treatment_visits(test, recalibrates):
    rows = []
    for n, week in product(range(20), range(5)):
        time = datetime(2026, 1, 5, 9) + timedelta(weeks=week)
        rows.append(f"{n},{week},{time},{test if week else 'static'},120,80,{120 + 9 * (week == 4)},80")
        if recalibrates or not week:
            rows.append(f"{n},{week},{time + timedelta(minutes=5 if week else -5)},calibration,120,80,,")
    result = claimed("subject,session,time,test,ref_sbp,ref_dbp,device_sbp,device_dbp", *rows, calibrated=True)
    assert (result["tests"][1]["met"], result["tests"][1]["caveats"]) == (True, ["worst_follow_up"])
    assert result["sensitivity"]["worst_follow_up"]["pairs"] == 40


def test_a_bad_visit_without_times_shows_though_earlier_ones_were_missed():
    rows = [
        f"{n},{visit},120,80,{120 + 7 * (visit == 4)},80"
        for n, visit in product(range(30), range(1, 7))
        if visit not in (2, 3) or n % 3 >= visit - 1
    ]
    result = claimed("subject,session,ref_sbp,ref_dbp,device_sbp,device_dbp", *rows)
    assert (result["tests"][1]["met"], result["tests"][1]["caveats"]) == (True, ["worst_follow_up"])


def test_five_who_came_late_are_the_worst_follow_up_only_beyond_chance():
    def with_late(errors):
        return follow_up_caveats({7: ([-6, 7] * 30, 0), 11: (errors, 0), 28: ([-6, 7] * 30, 0)}, calibrated=True)

    assert with_late([-9, 9, -9, 9, 0]) == []
    assert with_late([15] * 5) == ["worst_follow_up"]


def test_a_pasted_failure_is_one_failure():
    rows = ["A,2026-01-05 09:00,120,121", "A,2026-01-05 09:02,122,"]
    fates = values("subject,time,ref_sbp,device_sbp", *rows * 2)["ledger"]["fates"]
    assert fates == {"scored": 1, "duplicate": 2, "no_value": 1}


def test_pasted_rows_are_named_and_scored_once():
    rows = [f"{n},2026-01-05 09:00,120,{121 + n}" for n in range(3)]
    result = values("subject,time,ref_sbp,device_sbp", *rows * 3)
    assert result["ledger"]["fates"] == {"scored": 3, "duplicate": 6}
    assert result["excluded"][0]["reason"] == "duplicate of row 2"


def test_equal_readings_under_a_visits_time_are_no_duplicates():
    rows = [f"A,2026-01-05 09:00,120,{shown}" for shown in (121, 123, 121)]
    assert values("subject,time,ref_sbp,device_sbp", *rows)["pairs"] == 3


def test_a_table_pasted_twice_under_its_visits_times_passes_only_with_a_caveat():
    rows = [f"{n},2026-01-05 09:00,{120 + each},{119 + n % 3 + each}" for n in range(10) for each in (0, 2, 4)]
    once, twice = (values("subject,time,ref_sbp,device_sbp", *rows * times) for times in (1, 2))
    assert finding(once, "accuracy")["caveats"] == []
    for id in ("accuracy", "design"):
        assert "30 pairs may be duplicates" in finding(twice, id)["headline"]


def _recalibrated(study, outcomes, rng):
    """A device that only repeats its calibration, and is given a new one before every sitting."""
    sessions = []
    for session in study.sessions:
        if session.measurements:
            first, shown = session.references[0], session.references[0].value
            again = replace(
                first, position=-1, step=None, test="", role=Role.CALIBRATION, time=first.time.replace(second=0)
            )
            later = [replace(each, time=each.time.replace(second=30)) for each in session.references]
            session = replace(session, references=(again, *later))
            outcomes |= {
                each.key: Pressure(shown.sbp + rng.integers(-1, 2), shown.dbp) for each in session.measurements
            }
        sessions.append(session)
    return replace(study, sessions=tuple(sessions))


def _changing(session, side, chooses, **changes):
    return replace(
        session, **{side: tuple(replace(each, **changes) if chooses(each) else each for each in getattr(session, side))}
    )


def _tidied(way, study, outcomes, share, rng):
    """Each way picks the readings whose loss flatters the device most, or a random share of them."""
    pairs = build_report(study, MethodRecord(outcomes), About("", "")).ledger.pairs
    pairs = sorted(pairs, key=lambda pair: -abs(pair.estimate.sbp - pair.reference.sbp))
    worst = {pair.slot.key: pair for pair in pairs[: int(share * len(pairs))]}
    outcomes, corrections, sessions = dict(outcomes), [], []
    for session in study.sessions:
        if way == "blank times":
            for side in ("references", "measurements"):
                session = _changing(session, side, lambda _: rng.random() < share, time=None)
        elif way == "void calibrations":
            is_hit = rng.random() < share
            session = _changing(
                session, "references", lambda each, hit=is_hit: hit and each.role is Role.CALIBRATION, value=None
            )
        elif way == "exclude":
            session = _changing(session, "measurements", lambda each: each.key in worst, excluded_reason="an outlier")
        for index, each in enumerate(session.measurements):
            if each.key not in worst:
                continue
            if way == "withhold":
                del outcomes[each.key]
            elif way == "retake":
                repeat = replace(each, key=each.key + 10_000, position=each.position + 100)
                session = replace(session, measurements=(*session.measurements, repeat))
                outcomes[repeat.key] = worst[each.key].reference
            elif way == "correct":
                first = {"device_sbp": outcomes[each.key].sbp, "device_dbp": outcomes[each.key].dbp}
                corrections.append(Correction(session.subject, session.label, "T", index, first))
                outcomes[each.key] = worst[each.key].reference
        sessions.append(session)
    method = MethodRecord(outcomes, True, Claims(calibrated=True), corrections=corrections)
    return build_report(replace(study, sessions=tuple(sessions)), method, About("", ""))


def _plain_passes(report):
    return {each.id for each in findings(report) if each.met and not each.caveats}


WAYS = ("blank times", "void calibrations", "withhold", "retake", "correct", "exclude")


@settings(max_examples=15)
@pytest.mark.parametrize("way", WAYS)
@given(st.integers(0, 1000), st.sampled_from(["Gain 0", "Gain 0.25", "repeater"]), st.floats(0.02, 0.95))
def test_tidying_never_gives_a_poor_device_a_plain_pass_and_fates_add_up(way, seed, device, share):
    rng = np.random.default_rng(seed)
    study, truth = simulate_trial(DESIGNS[2 * (seed % 2)], 20, (3, 2), rng)
    outcomes = readings_of("Gain 0" if device == "repeater" else device, truth, rng)
    if device == "repeater":
        study = _recalibrated(study, outcomes, rng)
    before, after = (_tidied(way, study, outcomes, each, rng) for each in (0, share))
    assert "tracking" not in _plain_passes(before)
    assert _plain_passes(after) <= _plain_passes(before)
    assert sum(after.ledger.fates.values()) == sum(len(each.measurements) for each in after.ledger.study.sessions)
