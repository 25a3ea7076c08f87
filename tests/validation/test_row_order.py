"""A table's rows may be sorted, split and numbered in many ways. None may change a verdict unnoticed."""

import pytest

from studies.errors import InputError
from studies.formats.layout import lay_out
from studies.formats.study_table import parse_study_table
from studies.reports.of_table import report_of_table
from studies.validation.claims import NO_CLAIMS
from studies.validation.follow_ups import follow_ups
from studies.validation.pairing import pair_study
from studies.validation.pressure_classes import entry_pressures
from tests.helpers import report, table, values

PAIRS, STEPS = (f"subject,time,{name},ref_sbp,device_sbp" for name in ("pair", "step"))
MISMATCHED = [
    ([PAIRS, "A,2026-03-01 09:00,1,120,140", "A,2026-03-29 09:00,1,122,123"], "pair 1 is 28 days from row 2"),
    ([PAIRS, "A,2026-03-01 09:00,1,120,", "A,2026-03-01 16:00,1,,123"], "pair 1 is 7 hours from row 2"),
    ([PAIRS, "A,2026-03-01 09:10,1,120,140", "A,2026-03-01 09:00,1,120,121"], "pair 1 was taken before row 2"),
    ([STEPS, "A,2026-03-01 09:04,T1,,140", "A,2026-03-01 09:02,T1,,121", "A,,R1,120,"], "T1 was taken before row 2"),
]


@pytest.mark.parametrize(("lines", "problem"), MISMATCHED)
def test_times_that_contradict_the_numbers_are_refused_in_a_table_and_named_for_an_export(lines, problem):
    with pytest.raises(InputError, match=f"row 3, column time: {problem}"):
        table(*lines)
    exported = parse_study_table("study.csv", "\n".join(lines).encode(), is_export=True)
    assert "The times of 1 test reading do not fit" in report_of_table(exported).about.warnings[0]


def test_pairs_of_other_numbers_may_be_days_apart_and_repeats_may_share_a_date():
    result = report(PAIRS, "A,2026-03-29,2,120,121", "A,2026-03-01,1,120,140", "A,2026-03-01,1,120,122")
    assert (result.sbp.mean_error, list(result.about.warnings)) == (1.5, [])


def test_a_reference_that_is_repeated_without_its_test_reading_draws_a_warning():
    lines = [PAIRS, "A,,1,140,145", "A,,1,120,"]
    assert "row 3: pair 1 has a new reference alone" in table(*lines).warnings[0]
    assert not table(*lines, "A,,1,,121").warnings


def test_visits_count_in_their_own_order():
    first, second = ["A,1,calibration,120,", "A,1,,120,121"], ["A,2,,130,121", "A,2,calibration,130,"]
    header = "subject,session,role,ref_sbp,device_sbp"
    shuffled, ordered = values(header, *second, *first), values(header, *first, *second)
    assert shuffled["findings"] == ordered["findings"]
    assert report(header, *second, *first).columns.pressures[0].reference_change.tolist() == [0, 10]


@pytest.mark.parametrize("place", ["2026-03-01 09:0{},", ",{}"])
def test_the_entry_pressure_is_from_the_first_three_references_taken(place):
    rows = [f"A,{place.format(number)},{sbp},140" for number, sbp in enumerate((134, 140, 140, 142), 1)]
    assert entry_pressures(pair_study(lay_out(table(PAIRS, *rows[::-1])).study))["A"].sbp == 138


def test_a_calibration_without_a_time_does_not_hide_a_follow_up():
    rows = ["A,,calibration,120,", "A,2026-03-01 09:05,,120,121", "A,,,120,121", "A,2026-03-29 09:00,,120,128"]
    result = follow_ups(report("subject,time,role,ref_sbp,device_sbp", *rows).columns, NO_CLAIMS)
    assert (result.static.tolist(), result.last.tolist()) == ([True, True, False], [False, False, True])


@pytest.mark.parametrize(
    ("place", "rows", "condition"),
    [
        ("pair", ["1,exercise,170,", "1,,,171"], "exercise"),
        ("pair", ["1,exercise,170,", "1,static,,171"], "static"),
        ("step", ["R1,exercise,170,", "T1,,,171", "R2,exercise,170,"], "exercise"),
        ("step", ["R1,,170,", "T1,,,171", "R2,exercise,170,"], "static"),
    ],
)
def test_a_test_reading_without_a_condition_takes_that_of_its_references(place, rows, condition):
    result = report(f"subject,{place},condition,ref_sbp,device_sbp", *(f"A,{row}" for row in rows))
    assert result.columns.conditions == [condition]
