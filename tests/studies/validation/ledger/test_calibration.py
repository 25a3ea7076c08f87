"""Which calibration a pair is on. Where the record does not settle it, it is on none that is known."""

import pytest

from tests.helpers import report
from tests.studies.validation.studies import claimed, finding

HEADER = "subject,session,time,role,obs1_sbp,obs2_sbp,device_sbp"


def calibration(session="", time="", sbp=120, apart=0):
    return f"A,{session},{time and f'2026-01-{time}'},calibration,{sbp},{sbp + apart},"


def pair(session="", time=""):
    return f"A,{session},{time and f'2026-01-{time}'},,130,130,131"


def periods(*rows):
    return [each.slot.period and each.slot.period.number for each in report(HEADER, *rows).ledger.pairs]


def test_a_void_calibration_ends_the_one_before():
    rows = [calibration(1), pair(1), calibration(2, sbp=150, apart=6), pair(2)]
    first, second = (each.slot.period for each in report(HEADER, *rows).ledger.pairs)
    assert (first.reference.sbp, second.number, second.reference) == (120, 2, None)


def test_times_place_pairs_wherever_the_calibrations_are_listed():
    rows = [calibration(time="05 09:00"), calibration(time="28 09:00"), pair(time="28 09:05"), pair(time="05 09:05")]
    assert periods(*rows) == [2, 1]


def test_a_pair_without_its_time_is_not_placed_by_its_row():
    rows = [calibration(time="05 09:00"), calibration(time="28 09:00"), pair(time="05 09:05"), pair()]
    assert periods(*rows) == [1, None]
    assert any("No calibration is known for 1 pair" in note for note in claimed(HEADER, *rows)["notes"])


def test_a_calibration_without_its_time_leaves_its_own_visit_open_but_not_the_next():
    rows = [calibration(1, "05 09:00"), pair(1, "05 09:05"), calibration(2), pair(2, "12 09:05"), pair(3, "19 09:05")]
    assert periods(*rows) == [1, None, 2]


@pytest.mark.parametrize(("labels", "expected"), [(("V1", "V2", "V10"), [2]), (("start", "middle", "end"), [None])])
def test_without_times_only_numbers_order_the_visits(labels, expected):
    first, second, third = labels
    assert periods(calibration(second), pair(third), calibration(first)) == expected


def test_a_visits_own_calibration_serves_it_whatever_the_visits_order():
    assert None not in periods(calibration("start"), pair("start"), calibration("end"), pair("end"))


def test_one_subjects_calibration_row_does_not_hide_that_the_others_repeat():
    rows = [f"{n},,,,{120 + n + step},{120 + n + step},{120 + n}" for n in range(12) for step in (-3, 0, 4)]
    with_stray = claimed(HEADER, *rows, "0,,,calibration,120,120,")
    assert finding(with_stray, "tracking")["met"] is finding(claimed(HEADER, *rows), "tracking")["met"] is False


def test_follow_ups_on_a_fresh_calibration_are_no_after_time_test():
    header = "subject,session,time,role,condition,ref_sbp,device_sbp"
    rows = ["A,1,2026-01-05 09:00,calibration,,120,", "A,1,2026-01-05 09:05,,,120,121"]
    fresh = ["A,2,2026-02-02 09:00,calibration,,120,", "A,2,2026-02-02 09:05,,follow-up,120,121"]
    assert "after-time" in claimed(header, *rows, *fresh)["ieee_1708_2025"]["tests_without_data"]
    by_label = claimed(header, *rows, "A,2,,,follow-up,120,121")
    assert "age_unknown" in finding(by_label, "ieee_1708")["caveats"]
