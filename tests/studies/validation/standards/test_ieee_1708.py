import pytest
from pytest import approx

from studies.validation.standards.ieee_1708.editions import IEEE_2019, IEEE_2025
from tests.studies.validation.studies import by_id, claimed, finding

HEADER = "subject,time,role,condition,sex,age,ref_sbp,ref_dbp,device_sbp,device_dbp"
LEVELS = [(110, 70), (125, 75), (135, 85), (150, 95)]
CHANGES = [-15] * 12 + [-7] * 20 + [0] * 6 + [10] * 22 + [20] * 25  # one for each of 85 subjects


def study(error=lambda test, change: 2, changes=CHANGES, tests=("static", "change", "later")):
    """Three pairs in each test. Errors alternate in sign, so that the MAD is `error`."""
    rows = [HEADER]
    for number, change in enumerate(changes):
        sbp, dbp = LEVELS[number % 4]
        rows.append(f"{number},2026-01-01 09:00,calibration,,{'MF'[number % 2]},40,{sbp},{dbp},,")
        for test in tests:
            day, condition, shift = {"static": (1, "", 0), "change": (1, "exercise", change), "later": (8, "", 0)}[test]
            for _ in range(3):
                off = shift + error(test, shift) * (-1) ** len(rows)
                rows.append(
                    f"{number},2026-01-0{day} 10:00,,{condition},,,{sbp + shift},{dbp + shift},{sbp + off},{dbp + off}"
                )
    return rows


@pytest.mark.parametrize(
    ("mad", "mean", "in_2019", "in_2025"),
    [
        *((4.9, 0, "A", "A"), (5, 0, "A", "A"), (5.01, 0, "B", "B"), (6, -5, "B", "B"), (6, -5.1, "B", "D")),
        *((6.01, 0, "C", "C"), (7, 0, "D", "C"), (7.01, 0, "D", "D")),
    ],
)
def test_grades_at_their_limits(mad, mean, in_2019, in_2025):
    assert (IEEE_2019.grade(mad, mean), IEEE_2025.grade(mad, mean)) == (in_2019, in_2025)


def test_the_grades_of_lius_table_vii_follow_from_table_v():
    printed = {7.38: "D", 6.17: "C", 8.10: "D", 5.15: "B", 7.13: "D", 5.13: "B", 4.85: "A", 5.05: "B", 5.43: "B"}
    assert {mae: IEEE_2019.grade(mae, 0) for mae in printed} == printed


def test_mad_and_mapd_of_real_readings(real_data):
    header, *rows = (real_data / "agreement/two-observers-85.csv").read_text().splitlines()
    cell = claimed(header.replace("obs1_sbp", "ref_sbp").replace("obs2_sbp", "note"), *rows)["ieee_1708_2025"]["cells"][
        0
    ]
    assert (cell["summary"]["mae"], cell["summary"]["mapd"], cell["grade"]) == (
        approx(17.8471, abs=1e-4),
        approx(15.2798, abs=1e-4),
        "D",
    )
    assert [round(255 * cell["summary"][f"within_{limit}"]) for limit in (5, 10, 15)] == [42, 95, 142]


def test_a_full_study_gets_a_grade_and_meets_all_that_is_known_of_the_design():
    result = claimed(*study(), calibration_days=7)["ieee_1708_2025"]
    assert (result["grade"], result["accuracy_met"], result["design_met"]) == ("A", True, None)
    assert [each["id"] for each in result["requirements"] if not each["met"]] == ["ieee_2025_make_up"]


def test_one_bad_bin_fails_2025_but_is_diluted_in_2019():
    result = claimed(*study(lambda test, change: 8 if change == -15 else 2))
    assert (result["ieee_1708_2025"]["grade"], result["ieee_1708_2025"]["accuracy_met"]) == ("D", False)
    assert result["ieee_1708_2019"]["grade"] == "A"


def test_a_static_test_alone_gives_no_grade_unless_it_fails_or_needs_no_calibration():
    static = study(tests=["static"])
    result = claimed(*static)["ieee_1708_2025"]
    assert (result["grade"], result["grade_so_far"], result["accuracy_met"]) == (None, "A", None)
    assert result["tests_without_data"] == ["change", "after-time"]
    assert claimed(*static, calibrated=False)["ieee_1708_2025"]["grade"] == "A"
    assert claimed(*study(lambda *_: 9, tests=["static"]))["ieee_1708_2025"]["grade"] == "D"


def test_sbp_alone_gets_no_grade():
    result = claimed("subject,ref_sbp,device_sbp", "1,120,121", "2,130,131", calibrated=False)["ieee_1708_2019"]
    assert (result["grade"], result["accuracy_met"]) == (None, None)


def test_a_bin_holds_its_lower_edge_and_the_last_its_upper_too():
    cells = claimed(*study(changes=[-21, -20, -10, -5, 5, 15, 25, 26]))["ieee_1708_2025"]["cells"]
    assert [each["summary"]["subjects"] for each in cells if each["is_bin"] and each["pressure"] == "sbp"] == [
        1,
        1,
        1,
        1,
        2,
    ]


def test_a_bin_needs_its_share_and_its_subjects():
    def met(changes):
        return by_id(claimed(*study(changes=changes, tests=["change"]))["ieee_1708_2025"]["requirements"])[
            "ieee_2025_bins_sbp_5"
        ]["met"]

    assert [met([20] * 22 + [0] * 66), met([20] * 22 + [0] * 67), met([20] * 21)] == [True, False, False]


def test_changes_from_a_stand_in_fill_no_bin():
    result = claimed(*(row for row in study() if "calibration" not in row))["ieee_1708_2025"]
    assert (result["grade"], by_id(result["requirements"])["ieee_2025_bins_sbp"]["met"]) == (None, None)


def test_a_class_below_stage_2_needs_a_mad_within_6():
    result = claimed(*study(lambda *_: 6.5, tests=["static"]), calibrated=False)["ieee_1708_2025"]
    assert (result["grade"], result["accuracy_met"]) == ("C", False)
    assert not any("stage_2" in each["id"] for each in result["criteria"])


def test_errors_that_go_together_call_for_128_subjects():
    rows = [f"{number},120,{120 + number % 5}" for number in range(100) for _ in range(3)]
    size = by_id(claimed("subject,ref_sbp,device_sbp", *rows)["ieee_1708_2025"]["requirements"])["ieee_2025_subjects"]
    assert (size["met"], size["required"]) == (False, "at least 128, at a within-subject correlation of 1.00")


def test_the_after_time_test_must_reach_the_stated_interval():
    def met(**claims):
        return by_id(claimed(*study(tests=["later"]), **claims)["ieee_1708_2019"]["requirements"])[
            "ieee_2019_interval"
        ]["met"]

    assert [met(), met(calibration_days=7), met(calibration_days=28)] == [None, True, False]


def test_the_2019_cohort():
    met = {id: each["met"] for id, each in by_id(claimed(*study())["ieee_1708_2019"]["requirements"]).items()}
    assert [met[f"ieee_2019_{id}"] for id in ("subjects", "sex_male", "sex_female", "age")] == [True] * 4
    # Nobody reaches JNC 7's stage 2, which starts at 160/100.
    assert (met["ieee_2019_class_size_stage_1"], met["ieee_2019_class_size_stage_2"]) == (True, False)


def test_a_grade_that_rounding_changes_is_flagged():
    result = claimed(*study(lambda *_: 5.04, tests=["static"]), calibrated=False)
    assert result["ieee_1708_2025"]["grade"] == "B"
    assert any("the worst grade is A" in line for line in result["findings"][-1]["details"])


def follow_ups(errors_by_day):
    """The full study's static and change tests, then three pairs at rest on each of these days."""
    rows = study(tests=["static", "change"])
    for number in range(len(CHANGES)):
        sbp, dbp = LEVELS[number % 4]
        for day, error in errors_by_day.items():
            offs = [error * (-1) ** (number + pair) for pair in range(3)]
            rows += [f"{number},2026-01-{day + 1:02} 10:00,,,,,{sbp},{dbp},{sbp + off},{dbp + off}" for off in offs]
    return [f"{rows[0]},session", *(f"{row},{row.split(',')[1][:10]}" for row in rows[1:])]


@pytest.mark.parametrize("claims", [{"calibration_days": 21}, {}])
def test_good_early_follow_ups_do_not_hide_a_bad_last_one(claims):
    result = claimed(*follow_ups({7: 2, 14: 2, 21: 8}), **claims)
    cells = {each["title"]: each for each in result["ieee_1708_2025"]["cells"]}
    assert (cells["After-time test"]["summary"]["mae"], cells["Earlier follow-ups"]["summary"]["mae"]) == (8, 2)
    assert (result["ieee_1708_2025"]["grade"], result["esh_2023"]["recalibration"]["sbp"]["mae"]) == ("D", 8)


def test_follow_ups_before_the_stated_life_can_fail_a_device_but_not_pass_it():
    grades = [claimed(*follow_ups({7: error}), calibration_days=21)["ieee_1708_2025"]["grade"] for error in (2, 8)]
    assert grades == [None, "D"]


def test_a_calibration_that_lasts_hours_is_tested_within_the_day():
    rows = [
        "1,2026-01-01 09:00,calibration,,,,120,80,,",
        *(f"1,2026-01-01 {h}:00,,,,,120,80,{h + 110},80" for h in (10, 15)),
    ]
    cells = claimed(HEADER, *rows, calibration_days=0.25)["ieee_1708_2019"]["cells"]
    assert [each["summary"] and each["summary"]["mae"] for each in cells[1:4]] == [0, None, 5]


def test_a_grade_from_too_small_a_study_is_provisional_and_gets_no_tick():
    result = claimed(*study(changes=[-15, -7, 10, 20] * 2))
    card = finding(result, "ieee_1708")
    assert (card["headline"], card["met"]) == ("IEEE 1708-2025: provisional grade A", None)
    assert (result["ieee_1708_2025"]["provisional"], claimed(*study())["ieee_1708_2025"]["provisional"]) == (
        True,
        False,
    )


def test_an_unknown_condition_is_named_as_taken_for_a_change():
    notes = claimed("subject,condition,ref_sbp,device_sbp", "1,supine,120,121", "1,exercise,150,151")["notes"]
    assert "IEEE 1708 takes supine as an induced change. A reading at rest has the condition static." in notes


def worst_cell(rows, **claims):
    result = claimed(*rows, **claims)["ieee_1708_2025"]
    cells = {each["title"]: each["summary"] for each in result["cells"] if each["pressure"] == "sbp"}
    return result["grade"], cells["Static test"]["pairs"], cells["After-time test"]["pairs"]


def test_a_late_failure_shows_in_a_table_without_sessions():
    failing = study(lambda test, _: 9 if test == "later" else 1)
    earlier = [row.replace("-08 ", f"-0{day} ") for day in (3, 5) for row in study(tests=["later"]) if "-08 " in row]
    assert worst_cell([*failing, *earlier]) == ("D", 255, 255)


def test_follow_ups_of_a_subject_whose_calibration_is_lost_are_not_static_pairs():
    header, calibration, *rows = study()
    assert worst_cell([f"{header},ref_excluded", f"{calibration},cuff leaked", *rows]) == ("A", 255, 255)


def test_a_grade_that_exclusions_by_hand_have_raised_says_so():
    header, *rows = study()
    outliers = [f"{number},2026-01-08 10:05,,,,,120,80,190,80,an outlier" for number in range(30)]
    card = finding(claimed(f"{header},test_excluded", *rows, *outliers), "ieee_1708")
    assert card["headline"].startswith("IEEE 1708-2025: grade A, with a caveat: grade D")
    # (255 x 2 + 30 x 70) / 285 = 9.2
    assert "MAD 9.2 mmHg in 285 pairs" in card["details"][-2]


def test_a_claim_to_need_no_calibration_is_doubted_beside_calibration_readings():
    card = finding(claimed(*study(), calibrated=False), "ieee_1708")
    assert card["met"] is None and "the study has calibration readings" in card["details"][0]
