import pytest
from hypothesis import given
from hypothesis import strategies as st

from studies.validation.protocol.records import Pressure
from tests.helpers import STEP_HEADER, report, visit

PAIRED = "subject,obs1_sbp,obs1_dbp,obs2_sbp,obs2_dbp,device_sbp,device_dbp"
STEADY = [(120, 80)] * 4


def scored(result):
    return [pair.slot.label for pair in result.ledger.pairs]


@pytest.mark.parametrize("row", ["1,120,80,124,76,125,80", "1,124.3,80,128.3,80,125,80"])
def test_observers_exactly_4_mmhg_apart_are_accepted(row):
    assert len(report(PAIRED, row).ledger.pairs) == 1


@pytest.mark.parametrize(("row", "name"), [("1,120,80,125,80,125,80", "SBP"), ("1,120,80,120,85,125,80", "DBP")])
def test_either_pressure_5_apart_voids_the_pair(row, name):
    (excluded,) = report(PAIRED, row).ledger.excluded
    assert f"observers differ by 5 mmHg in {name}" in excluded.reason


def test_error_is_device_minus_the_observers_mean():
    result = report(PAIRED, "1,120,80,124,78,125,77")
    assert (result.sbp.mean_error, result.dbp.mean_error) == (3, -2)


def test_a_test_reading_is_compared_with_the_references_around_it():
    result = report(STEP_HEADER, *visit(1, [(120, 80), (124, 82), (126, 78), (130, 84)]))
    assert [pair.reference for pair in result.ledger.pairs] == [
        Pressure(122, 81),
        Pressure(125, 80),
        Pressure(128, 81),
    ]


def test_entry_readings_are_neither_scored_nor_checked():
    result = report(STEP_HEADER, "1,R0,170,110,170,110,,", "1,T0,,,,,200,120", *visit(1, STEADY))
    assert scored(result) == ["T1", "T2", "T3"]
    assert not result.ledger.excluded


@pytest.mark.parametrize(
    ("references", "kept"),
    [
        ([(120, 80), (124, 82), (128, 85), (132, 88)], ["T1", "T2", "T3"]),  # exactly 12 and 8
        ([(120, 80), (124, 80), (128, 80), (133, 80)], ["T1", "T2"]),  # both windows fit: the earlier
        ([(120, 80), (120, 83), (120, 86), (120, 89)], ["T1", "T2"]),
        ([(140, 80), (120, 80), (122, 80), (124, 80)], ["T2", "T3"]),
        ([(120, 80), (134, 80), (120, 80), (120, 80)], []),
        ([(110, 80), (117, 80), (124, 80), (131, 80)], []),  # neighbours are close, but no three are
    ],
)
def test_the_12_8_rule_and_its_two_pair_allowance(references, kept):
    result = report(STEP_HEADER, *visit(1, references))
    assert scored(result) == kept
    assert all("references vary by" in each.reason for each in result.ledger.excluded)
    assert len(result.ledger.excluded) == 3 - len(kept)


def test_bracketed_allows_5_mmhg_and_any_variability():
    rows = [STEP_HEADER, "1,R1,120,80,125,80,,", "1,T1,,,,,130,85", "1,R2,150,95,150,95,,"]
    assert report(*rows, protocol="bracketed").ledger.pairs[0].reference == Pressure(136.25, 87.5)
    assert not report(*rows).ledger.pairs


def test_a_repeated_step_replaces_the_earlier_attempt():
    result = report(
        STEP_HEADER,
        *("1,R1,150,80,160,80,,", "1,R1,120,80,120,80,,"),
        *("1,T1,,,,,199,99", "1,T1,,,,,123,81", "1,R2,120,80,120,80,,"),
    )
    assert (result.sbp.pairs, result.sbp.mean_error) == (1, 3)
    assert [each.reason for each in result.ledger.not_scored] == ["replaced by a later attempt"]
    assert (result.observers.readings, result.observers.void) == (3, 1)


def test_a_void_reference_costs_both_its_neighbours():
    rows = visit(1, STEADY)
    rows[2] = "1,R2,120,80,130,80,,"
    result = report(STEP_HEADER, *rows)
    assert scored(result) == ["T3"]
    assert all("R2 is void" in each.reason for each in result.ledger.excluded)


def test_a_missing_reference_is_never_bridged():
    rows = [row for row in visit(1, STEADY) if "R4" not in row]
    assert [each.reason for each in report(STEP_HEADER, *rows).ledger.excluded] == ["reference R4 is missing"]


def test_visits_are_checked_apart():
    rows = [f"{day},{row}" for day, sbp in ((0, 120), (7, 150)) for row in visit(1, [(sbp, 80)] * 4)]
    assert len(report(f"session,{STEP_HEADER}", *rows).ledger.pairs) == 6


def test_calibration_rows_are_never_scored():
    result = report("subject,role,ref_sbp,device_sbp", "1,calibration,120,150", "1,test,120,122", "1,,120,124")
    assert (result.sbp.pairs, result.sbp.mean_error, result.ledger.excluded) == (2, 3, [])


def test_a_calibration_pair_may_stand_outside_the_steps():
    rows = [f"{row}," for row in visit(1, STEADY)]
    result = report(f"{STEP_HEADER},role", "1,,170,100,170,100,171,99,calibration", *rows)
    assert scored(result) == ["T1", "T2", "T3"]


def test_sbp_and_dbp_are_judged_on_the_same_pairs():
    result = report("subject,ref_sbp,ref_dbp,device_sbp,device_dbp", "1,120,80,122,81", "2,120,80,150,")
    assert result.sbp.pairs == result.dbp.pairs == 1
    assert result.ledger.excluded[0].reason == "the test reading has no DBP"


@given(
    st.lists(st.tuples(st.integers(110, 135), st.integers(70, 85)), min_size=2, max_size=6),
    st.lists(st.tuples(st.integers(100, 200), st.integers(40, 99)), min_size=3, max_size=3),
)
def test_every_measurement_is_accounted_for_whatever_the_device_shows(references, tests):
    result = report(STEP_HEADER, *visit(1, references, tests))
    # Two references in a row, with no test reading between them, were an attempt too.
    assert len(result.ledger.pairs) + len(result.ledger.excluded) == max(min(3, len(references)), len(references) - 1)
    assert scored(result) == scored(report(STEP_HEADER, *visit(1, references)))
