"""People can see the values when they exclude a reading, so the report judges again with them."""

import pytest

from studies.reports.render.as_text import report_text
from tests.helpers import STEP_HEADER, report, values, visit

HEADER = f"{STEP_HEADER},test_excluded,ref_excluded"
STEADY = [(120, 80)] * 4
OTHERS = [row for subject in "ABC" for row in visit(subject, STEADY)]


def with_first_attempt(row, before):
    rows = visit("D", STEADY)
    return [HEADER, *OTHERS, *rows[:before], row, *rows[before:]]


def test_a_test_reading_that_was_excluded_and_repeated_is_listed_and_judged():
    lines = with_first_attempt("D,T1,,,,,156,80,moved", before=1)
    result = values(*lines)
    repeated = {"subject": "D", "session": "1", "step": "T1", "sbp": 156, "dbp": 80, "reason": "moved"}
    assert result["excluded_by_hand"] == {"pairs": 1, "accuracy_met_with_them": False, "repeated": [repeated]}
    finding = result["findings"][0]
    assert (finding["met"], finding["caveats"]) == (True, ["first_attempts", "nothing_excluded"])
    assert finding["headline"].endswith("not met with nothing excluded by a person")
    # One error of 36 among twelve: a mean of 3, and an SD of 36 / sqrt(12).
    assert "SBP error 3.0 ± 10.4" in finding["details"][-1]
    assert "156/80  moved" in report_text(report(*lines))


def test_a_reference_that_was_excluded_and_repeated_counts_for_both_of_its_pairs():
    result = report(*with_first_attempt("D,R2,130,80,130,80,,,,talked", before=2)).by_hand
    assert [(pair.slot.label, pair.reference.sbp) for pair in result.pairs] == [("T1", 125), ("T2", 125)]


def test_a_repeat_that_discards_no_usable_value_is_nobodys_choice():
    for row, before in (("D,T1,,,,,,,error E3", 1), ("D,R2,130,80,120,80,,,,apart", 2), ("D,R2,130,80,120,80", 2)):
        assert values(*with_first_attempt(row, before))["excluded_by_hand"] is None


@pytest.mark.parametrize(
    ("rows", "restored"),
    [
        (["120,134,moved,", "132,133,,"], [(120, 134)]),
        (["120,134,,talked", "132,133,,"], [(120, 134)]),
        (["120,,,", ",134,moved,", "132,,,", ",133,,"], [(120, 134)]),
        ([",134,moved,", "120,,,", ",133,,", "132,,,"], [(120, 134)]),
        (["120,,,", ",134,moved,", ",133,,"], [(120, 134)]),
        (["120,,,talked", "132,,,", ",133,,"], [(120, 133)]),
        ([",134,moved,no sound", "132,133,,"], []),
    ],
)
def test_a_restored_reading_meets_the_one_that_it_was_taken_with(rows, restored):
    result = report("subject,pair,ref_sbp,device_sbp,test_excluded,ref_excluded", *(f"A,1,{row}" for row in rows))
    assert [(pair.reference.sbp, pair.estimate.sbp) for pair in result.by_hand.pairs] == restored
