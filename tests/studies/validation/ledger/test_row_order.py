"""A table's rows may be sorted, split and numbered in many ways. None may change a verdict unnoticed."""

import pytest

from studies.errors import InputError
from studies.formats.tables.layout import lay_out
from studies.formats.tables.study_table import parse_study_table
from studies.reports.of_table import report_of_table
from studies.reports.render.as_json import report_values
from studies.validation.ledger.ages import resting_by_age
from studies.validation.ledger.pairing import pair_study
from studies.validation.protocol.claims import NO_CLAIMS
from studies.validation.statistics.pressure_classes import entry_pressures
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
    result = report_values(report_of_table(exported))
    assert any(problem in note for note in result["notes"])


def test_pairs_of_other_numbers_may_be_days_apart_and_a_repeat_may_have_only_its_date():
    result = report(PAIRS, "A,2026-03-01 09:00,1,120,140", "A,2026-03-01,1,120,122", "A,2026-03-29,2,120,121")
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
    result = resting_by_age(report("subject,time,role,ref_sbp,device_sbp", *rows).columns, NO_CLAIMS)
    assert (result.fresh.tolist(), result.after_time.tolist()) == ([True, True, False], [False, False, True])


@pytest.mark.parametrize(
    ("place", "rows", "condition"),
    [
        ("pair", ["1,exercise,170,", "1,,,171"], "exercise"),
        ("pair", ["1,exercise,170,150", "1,,,171"], "exercise"),
        ("pair", ["1,exercise,170,", "1,static,,171"], "static"),
        ("step", ["R1,exercise,170,", "T1,,,171", "R2,exercise,170,"], "exercise"),
        ("step", ["R1,,170,", "T1,,,171", "R2,exercise,170,"], "static"),
    ],
)
def test_a_test_reading_without_a_condition_takes_that_of_its_references(place, rows, condition):
    result = report(f"subject,{place},condition,ref_sbp,device_sbp", *(f"A,{row}" for row in rows))
    assert result.columns.conditions == [condition]


def test_numbers_that_start_again_are_questioned():
    header, rows = "subject,pair,condition,ref_sbp,device_sbp", ["A,1,static,120,140", "A,2,static,120,141"]
    with pytest.raises(InputError, match="pair 1 would replace row 2, which is under static"):
        table(header, *rows, "A,1,exercise,160,161")
    assert "pair 1 replaces row 2 after later steps" in table(header, *rows, "A,1,,160,161").warnings[0]


def test_what_would_be_lost_or_counted_twice_draws_a_warning():
    assert "no test reading here" in table("subject,pair,condition,ref_sbp", "A,1,exercise,170").warnings[0]
    assert "count as two cuffs" in table("subject,cuff", "A,Adult 22-32 cm", "B,adult 22-32cm").warnings[0]


def periods(*lines):
    return report(*lines).continuous.pressures[0].periods


def test_untimed_readings_of_an_arterial_line_fall_into_periods_by_their_numbers():
    rows = [f"A,{number},arterial_line,120,{120 + number}" for number in range(1, 13)]
    result = periods("subject,pair,ref_kind,ref_sbp,device_sbp", *sorted(rows))
    assert [each.errors.mean_error for each in result] == [1.5, 3.5, 5.5, 7.5, 9.5, 11.5]


def test_a_missed_session_moves_no_later_one_into_an_earlier_period():
    attended = {"A": (1, 2, 3), "B": (1, 3), "C": (2, 3)}
    offsets = {"A": 0, "B": 6, "C": 12}
    rows = [f"{code},{n},arterial_line,120,{120 + offsets[code] + n}" for code, own in attended.items() for n in own]
    result = periods("subject,session,ref_kind,ref_sbp,device_sbp", *rows)
    assert [each.errors.mean_error for each in result] == [4, 8, 9]
    # Each subject's own first session gives the offset: A has drifted by 1, and then A, B and C by 2, 2 and 1.
    assert [each.without_offset.mean_error for each in result[1:]] == pytest.approx([1, 5 / 3])
