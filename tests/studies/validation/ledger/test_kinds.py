"""Each kind of test, against figures worked out by hand."""

import pytest
from pytest import approx

from studies.errors import InputError
from tests.helpers import report, table
from tests.studies.validation.studies import by_id, claimed

STEPS = "subject,session,test,step,condition,ref_sbp,ref_dbp,device_sbp,device_dbp"
PAIRS = "subject,session,test,condition,ref_sbp,device_sbp"


def by_name(*lines, **claims):
    return {each["name"]: each for each in claimed(*lines, **claims)["tests"]}


def chain(lead, references, tests):
    rows = [f"{lead},R{step},,{sbp},80,," for step, sbp in enumerate(references, 1)]
    return rows + [f"{lead},T{step},,,,{sbp},80" for step, sbp in enumerate(tests, 1)]


def test_steps_start_again_in_each_test_and_the_12_8_rule_is_for_rest_alone():
    falling = ((160, 146, 130), (149, 139))
    tests = by_name(STEPS, *chain("A,1,static", (120, 122, 124), (122, 125)), *chain("A,1,Exercise", *falling))
    assert [(each["pairs"], each["sbp"]["mean_error"]) for each in tests.values()] == [(2, 1.5), (2, -1.5)]
    # The references rose from 122 to 145.5, and the device from 123.5 to 144.
    change = tests["exercise"]["change"]["sbp"]
    assert (change["reference_change"], change["method_change"], change["mean_error"]) == (23.5, 20.5, -3)
    assert tests["static"]["change"] == {}
    assert by_name(STEPS, *chain("A,1,treatment", *falling))["treatment"]["pairs"] == 0


def test_a_change_is_counted_from_the_tests_own_rest_and_every_subject_counts_once():
    rows = ["A,1,static,,100,100", "A,1,exercise,static,120,121", "A,1,exercise,,150,141", "A,1,exercise,,154,147"]
    rows += ["B,1,static,,130,130", "B,1,exercise,,140,142"]
    change = by_name(PAIRS, *rows)["exercise"]["change"]["sbp"]
    # A: 32 and 23. B: 10 and 12. The errors are -9 and 2.
    assert [change[key] for key in ("subjects", "reference_change", "method_change", "mean_error")] == [
        2,
        21,
        17.5,
        -3.5,
    ]
    assert change["sd_error"] == approx(11 / 2**0.5)


def test_treatment_is_counted_from_the_static_test_on_its_own_calibration():
    first = ["A,1,calibration,,150,", "A,1,static,,150,152"]
    again = ["A,2,calibration,,140,", "A,2,static,,141,140"]
    assert by_name(PAIRS, *first, *again, "A,3,treatment,,131,134")["treatment"]["change"]["sbp"]["mean_error"] == 4
    assert by_name(PAIRS, *first, again[0], "A,3,treatment,,131,134")["treatment"]["change"] == {}


def test_resting_pairs_cannot_carry_a_change_test():
    rows = [f"{n},1,exercise,{each}" for n in range(4) for each in ("static,120,120", "static,122,122", ",150,141")]
    exercise = by_name("subject,session,test,condition,ref_sbp,device_sbp", *rows)["exercise"]
    assert (exercise["sbp"]["mean_error"], exercise["caveats"]) == (-3, ["without_own_rest"])


def test_each_side_of_a_24_hour_test_has_its_own_means():
    readings = {
        "A": ("awake,130,", "awake,134,", "asleep,112,", "awake,,135", "asleep,,121", "asleep,,125"),
        "B": ("awake,140,", "asleep,130,", "awake,,138", "asleep,,130"),
        "C": ("awake,120,", "asleep,100,", "awake,,120"),
    }
    result = claimed(PAIRS, *(f"{code},1,awake_asleep,{row}" for code, own in readings.items() for row in own))
    change = result["tests"][0]["change"]["sbp"]
    # The dips are -20 and -10, and by the device -12 and -8. C's device was silent at night.
    assert [change[key] for key in ("subjects", "reference_change", "method_change", "mean_error")] == [2, -15, -10, 5]
    assert (result["pairs"], result["ledger"]["fates"]["unpaired"]) == (0, 13)


def test_a_later_visit_is_a_follow_up_and_leaves_the_static_design_alone():
    header = "subject,session,step,ref_sbp,ref_dbp,device_sbp,device_dbp"
    rows = [
        row.replace(",,", ",", 1)
        for day, shown in ((0, 121), (7, 131))
        for row in chain(f"A,{day}", [120] * 3, [shown] * 2)
    ]
    result = claimed(header, *rows)
    assert [(each["kind"], each["sbp"]["mean_error"]) for each in result["tests"]] == [("static", 1), ("follow_up", 11)]
    assert (by_id(result["requirements"])["one_session"]["met"], result["sbp"]["mean_error"]) == (True, 6)


ARMS = "subject,test,ref_arm,ref_sbp,ref_dbp,device_sbp,device_dbp"


def on_both_arms(right, left, shown=125):
    sides = (("right", right), ("left", left))
    return [f"A,static,{arm},{own[n]},80,{shown},80" for n in range(3) for arm, own in sides]


def test_opposite_arms_are_corrected_by_their_mean_difference():
    # The right arm reads 6 higher. With the device on the left, error = T - R + 6; on the right, T - R - 6.
    result = report(ARMS, *on_both_arms((126, 128, 130), (120, 122, 124)), "A,exercise,right,166,90,158,90")
    assert result.protocol.name == "opposite-arm"
    assert result.columns.pressures[0].error.tolist() == [5, -1, 3, -3, 1, -5, -2]


@pytest.mark.parametrize(
    ("right", "fates"),
    [
        ((135,) * 3, {"scored": 6}),
        ((136,) * 3, {"scored": 0, "lateral_difference": 6}),
        ((114, 120, 127), {"scored": 0, "unstable": 6}),
    ],
)
def test_opposite_arms_have_their_exclusions(right, fates):
    assert claimed(ARMS, *on_both_arms(right, (120,) * 3))["ledger"]["fates"] == fates


def test_the_rules_for_opposite_arms_are_marked_as_unconfirmed():
    rule = by_id(claimed(ARMS, *on_both_arms((120,) * 3, (120,) * 3))["requirements"])["arms_swapped"]
    assert (rule["met"], rule["confirmed"]) == (True, False)


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        ([PAIRS, "A,1,cycling,,120,120"], "row 2, column test: 'cycling' is not one of calibration, static"),
        ([PAIRS, "A,1,static,,120,120", "A,1,,,120,120"], "row 3, column test: empty, though other rows"),
        (
            ["subject,ref_kind,ref_sbp,device_sbp", "A,arterial_line,120,120", "A,,120,130"],
            "row 3, column ref_kind: empty",
        ),
        (["subject,pair,condition,ref_sbp,device_sbp", "A,1,exercise,160,121", "A,1,,120,121"], "is under exercise"),
    ],
)
def test_a_half_filled_column_is_asked_about(lines, problem):
    with pytest.raises(InputError, match=problem):
        report(*lines)


def test_a_test_reading_before_its_reference_draws_a_warning():
    rows = ["A,T1,2026-01-05 09:02,,122", "A,R1,2026-01-05 09:04,124,", "A,R2,2026-01-05 09:08,128,"]
    assert "T1 was taken before R1" in table("subject,step,time,ref_sbp,device_sbp", *rows).warnings[0]
