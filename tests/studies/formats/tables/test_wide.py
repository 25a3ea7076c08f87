"""Sheets with a row for each subject, and headers on several rows."""

import io

import openpyxl
import pytest

from studies.errors import InputError
from studies.formats.tables.study_table import parse_study_table
from tests.helpers import values
from tests.studies.formats.tables.reading import read, summary

TWO_PAIRS = ["A 1 1 ref 120 dev 125", "A 1 2 ref 130 dev 136"]
STEPS = ["A 1 R1 ref 120", "A 1 T1 dev 125", "A 1 R2 ref 130", "A 1 T2 dev 136", "A 1 R3 ref 140"]


@pytest.mark.parametrize(
    "header",
    [
        "ref_sbp_1,device_sbp_1,ref_sbp_2,device_sbp_2",
        "Reference SBP 1 (mmHg),Device SBP 1 (mmHg),Reference SBP 2 (mmHg),Device SBP 2 (mmHg)",
        "ref1_sys,dev1_sys,ref2_sys,dev2_sys",
        "RefSBP01,DevSBP01,RefSBP02,DevSBP02",
        "SBP (ref) #1,SBP (device) #1,SBP (ref) #2,SBP (device) #2",
        "1st manual SBP,1st device SBP,2nd manual SBP,2nd device SBP",
        "First reading ref SBP,First reading test SBP,Second reading ref SBP,Second reading test SBP",
        "Trial 1 ref SBP,Trial 1 device SBP,Trial 2 ref SBP,Trial 2 device SBP",
        "M1_ref_sbp,M1_device_sbp,M2_ref_sbp,M2_device_sbp",
        "ref_sbp_t1,device_sbp_t1,ref_sbp_t2,device_sbp_t2",
        "ref_sbp_r1,device_sbp_r1,ref_sbp_r2,device_sbp_r2",
        "ref_sbp,device_sbp,ref_sbp_2,device_sbp_2",
        "ref_sbp_1,device_sbp_2,ref_sbp_3,device_sbp_4",
        "SBP1,Device SBP1,SBP2,Device SBP2",
        "Ref SBP 1,Systolic 1,Ref SBP 2,Systolic 2",
    ],
)
def test_numbered_headers_are_pairs(header):
    assert summary(read(f"subject,{header}", "A,120,125,130,136")) == TWO_PAIRS


@pytest.mark.parametrize(
    "header",
    [
        "R1_ref_sbp,T1_device_sbp,R2_ref_sbp,T2_device_sbp,R3_ref_sbp",
        "R1 SBP,T1 SBP,R2 SBP,T2 SBP,R3 SBP",
        "sbpR1,sbpT1,sbpR2,sbpT2,sbpR3",
        "ref_sbp_1,device_sbp_1,ref_sbp_2,device_sbp_2,ref_sbp_3",
        "obs_sbp_1,device_sbp_1,obs_sbp_2,device_sbp_2,obs_sbp_3",
        "Manual SBP 1,Device SBP 2,Manual SBP 3,Device SBP 4,Manual SBP 5",
    ],
)
def test_references_around_each_test_are_steps(header):
    table = read(f"subject,{header}", "A,120,125,130,136,140")
    assert (table.protocol.name, summary(table)) == ("sequential", STEPS)


def test_steps_that_only_the_numbers_suggest_are_told_and_can_be_pairs():
    lines = ("subject,ref_sbp_1,device_sbp_1,ref_sbp_2", "A,120,125,130")
    assert "taking turns" in read(*lines).warnings[0]
    assert summary(read(*lines, protocol="paired")) == ["A 1 1 ref 120 dev 125", "A 1 2 ref 130"]
    spare = read(lines[0], "A,120,125,", "B,120,125,", "C,120,125,130")
    assert spare.protocol.name == "paired"


def test_an_observers_number_is_not_a_readings():
    header = "subject,Obs 1 BP 1,Obs 2 BP 1,Device BP 1,bp2_obs1,bp2_obs2,Device BP 2"
    table = read(header, "A,120/80,122/82,125/85,130/70,132/72,136/76")
    assert summary(table) == ["A 1 1 120/80 122/82 dev 125/85", "A 1 2 130/70 132/72 dev 136/76"]


def test_visits_dates_and_times_go_to_their_readings():
    header = "subject,sex,date_v1,date_v2," + ",".join(
        f"v{visit}_{name}_{pair}" for visit in (1, 2) for pair in (1, 2) for name in ("time", "ref_sbp", "device_sbp")
    )
    table = read(header, "A,F,2026-03-01,2026-03-08,9:00,120,121,9:05,122,123,10:00,124,125,,,", "B,M" + "," * 14)
    assert summary(table) == ["A 1 1 ref 120 dev 121", "A 1 2 ref 122 dev 123", "A 2 1 ref 124 dev 125"]
    times = [f"{each.time:%d %H:%M}" for session in table.sessions for each in session.readings]
    assert times == ["01 09:00", "01 09:05", "08 10:00"]
    assert [(each.code, each.sex) for each in table.subjects] == [("A", "F"), ("B", "M")]


def test_conditions_in_headers_never_replace_each_other():
    places = ("cal_{}", "rest_{}_1", "exercise_{}_1")
    header = ",".join(place.format(name) for place in places for name in ("ref_sbp", "device_sbp"))
    (session,) = read(f"subject,{header}", "A,110,111,120,121,150,151").sessions
    assert [(each.pair, each.role, each.condition, each.device.sbp) for each in session.readings] == [
        (0, "calibration", "", 111),
        (1, "test", "static", 121),
        (2, "test", "exercise", 151),
    ]


def test_an_empty_test_reading_is_lost_as_in_a_long_table():
    wide = values("subject,ref_sbp_1,device_sbp_1,ref_sbp_2,device_sbp_2", "A,120,125,130,")
    long = values("subject,ref_sbp,device_sbp", "A,120,125", "A,130,")
    assert [each["reason"] for each in wide["excluded"]] == [each["reason"] for each in long["excluded"]] != []


@pytest.mark.parametrize(
    ("rows", "problems"),
    [
        (["A,40,120,125,130,13o"], ["t.csv, row 2, column Device SBP 2: '13o' is not a number"]),
        (["A,old,120,125,130,136"], ["t.csv, row 2, column Age: 'old' is not a number"]),
        (
            ["A,40,120,125,130,136", "A,40,121,125,130,136"],
            ["t.csv, row 3, column ID: A has these readings in row 2 too; name each visit in the column session"],
        ),
    ],
)
def test_a_problem_names_the_cell_as_the_file_has_it_once(rows, problems):
    with pytest.raises(InputError) as caught:
        read("ID,Age,Ref SBP 1,Device SBP 1,Ref SBP 2,Device SBP 2", *rows)
    assert list(caught.value.problems) == problems


def test_unknown_stems_are_one_question_each():
    lines = ("id,HGSY1,OSCSY1,HGSY2,OSCSY2,item1,item2", "A,120,125,130,136,1,2")
    with pytest.raises(InputError) as caught:
        read(*lines)
    assert [problem.split('"')[1] for problem in caught.value.problems] == ["HGSY#=COLUMN", "OSCSY#=COLUMN"]
    by_stem = read(*lines, columns={"HGSY": "ref_sbp", "OSCSY#": "device_sbp"})
    assert (summary(by_stem), by_stem.warnings) == (TWO_PAIRS, ("t.csv: these columns were not read: 'item#'",))
    each = {"HGSY1": "ref_sbp", "HGSY2": "ref_sbp", "OSCSY1": "device_sbp", "OSCSY2": "device_sbp"}
    assert summary(read(*lines, columns=each)) == TWO_PAIRS


def test_a_header_can_be_given_its_step():
    columns = {"Before": "R1_ref_sbp", "Watch": "T1_device_sbp", "After": "R2_ref_sbp"}
    assert summary(read("id,Before,Watch,After", "A,120,125,130", columns=columns)) == STEPS[:3]


def test_a_long_table_stays_long_beside_numbered_columns():
    lines = ("subject,SBP 1,SBP 2,device_sbp,covariate_a1,covariate_a2", "A,120,122,125,1,2")
    assert "'SBP #'" in read(*lines).warnings[0]
    table = read(*lines, columns={"SBP 1": "obs1_sbp", "SBP 2": "obs2_sbp"})
    assert (summary(table), table.sessions[0].readings[0].covariates) == (["A 1 120 122 dev 125"], {"a1": 1, "a2": 2})


@pytest.mark.parametrize(
    "header",
    [
        (",Reference,,Device,", "ID,SBP,DBP,SBP,DBP"),
        ("ID,Reference,,Device,", ",SBP,DBP,SBP,DBP"),
        ("Pilot study,,,,", "Who,Reference,Reference,Device,Device", "ID,SBP,DBP,SBP,DBP", ",mmHg,mmHg,mmHg,mmHg"),
        ("Site,3,,,", "ID,SBP,DBP,Device SBP,Device DBP"),
    ],
)
def test_a_header_on_two_rows(header):
    assert summary(read(*header, "A,120,80,125,85")) == ["A 1 ref 120/80 dev 125/85"]


def test_an_unknown_group_is_never_taken_for_the_reference():
    lines = (",Acme,,Mercury,", "ID,SBP,DBP,SBP,DBP", "A,125,85,120,80")
    assert "'Acme SBP', 'Acme DBP'" in read(*lines).warnings[0]
    columns = {"Acme SBP": "device_sbp", "Acme DBP": "device_dbp"}
    assert summary(read(*lines, columns=columns)) == ["A 1 ref 120/80 dev 125/85"]


def test_merged_cells_on_three_rows_of_a_workbook():
    sheet = openpyxl.Workbook().active
    sheet.append(["Subject", "Age", "Reading 1", None, None, None, "Reading 2"])
    sheet.append([None, None, *["Reference", None, "Device", None] * 2])
    sheet.append([None, None, *["SBP", "DBP"] * 4])
    sheet.append(["A", 40, 120, 80, 125, 85, 130, 70, 136, 76])
    for cells in ("A1:A3", "B1:B3", "C1:F1", "G1:J1", "C2:D2", "E2:F2", "G2:H2", "I2:J2"):
        sheet.merge_cells(cells)
    sheet.parent.save(file := io.BytesIO())
    table = parse_study_table("t.xlsx", file.getvalue())
    assert summary(table) == ["A 1 1 ref 120/80 dev 125/85", "A 1 2 ref 130/70 dev 136/76"]


def test_a_group_name_that_is_not_over_its_first_column_is_not_guessed_at():
    lines = (",Device,,Reference,", "DBP,SBP,DBP,SBP,ID", "85,125,80,120,A")
    with pytest.raises(InputError, match="appears more than once"):
        read(*lines)
    columns = {"DBP@1": "device_dbp", "SBP@1": "device_sbp"}
    assert summary(read(*lines, columns=columns)) == ["A 1 ref 120/80 dev 125/85"]


def test_a_header_that_repeats_can_be_said_to_be_readings():
    columns = {"Manual": "ref_sbp", "Watch": "device_sbp"}
    assert summary(read("ID,Manual,Watch,Manual,Watch", "A,120,125,130,136", columns=columns)) == TWO_PAIRS


def test_headers_that_pandas_made_unique_are_readings():
    table = read("ID,ref_sbp,device_sbp,ref_sbp.1,device_sbp.1", "A,120,125,130,136")
    assert summary(table) == ["A 1 0 ref 120 dev 125", "A 1 1 ref 130 dev 136"]


def test_a_baseline_is_a_visit_only_if_it_has_pairs():
    table = read("ID,Baseline SBP,Resting SBP,R1 SBP,T1 SBP,R2 SBP", "A,150,151,120,125,130")
    assert (summary(table), "'Baseline SBP', 'Resting SBP'" in table.warnings[0]) == (STEPS[:3], True)
    table = read("ID,baseline_ref_sbp,baseline_device_sbp,followup_ref_sbp,followup_device_sbp", "A,120,125,130,136")
    assert summary(table) == ["A baseline ref 120 dev 125", "A follow-up ref 130 dev 136"]


@pytest.mark.parametrize(
    "header",
    [
        "ref_sbp_a,dev_sbp_a,ref_sbp_b,dev_sbp_b",
        "Ref SBP (A),Device SBP (A),Ref SBP (B),Device SBP (B)",
        "Reading I manual SBP,Reading I watch SBP,Reading II manual SBP,Reading II watch SBP",
        "REFSBP1,DEVSBP1,REFSBP2,DEVSBP2",
    ],
)
def test_other_ways_to_count_readings(header):
    assert summary(read(f"id,{header}", "A,120,121,122,123")) == ["A 1 1 ref 120 dev 121", "A 1 2 ref 122 dev 123"]


def test_letters_that_are_no_places():
    table = read("id,Observer A SBP 1,Observer B SBP 1,Device SBP 1,Device SBP D", "A,120,122,125,130")
    assert summary(table) == ["A 1 1 120 122 dev 125"]
    assert "Device SBP D" in table.warnings[0]


def test_references_that_count_from_zero_enclose_their_test_readings():
    lines = "id,R0 SBP,T1 SBP,R1 SBP,T2 SBP,R2 SBP", "A,120,121,122,123,124"
    steps = ["R1 ref 120", "T1 dev 121", "R2 ref 122", "T2 dev 123", "R3 ref 124"]
    assert summary(read(*lines)) == [f"A 1 {each}" for each in steps]
    assert summary(read(*lines, protocol="paired"))[1] == "A 1 1 ref 122 dev 121"


def test_one_count_through_both_sides_may_start_with_the_device():
    table = read("id,dev_sbp1,ref_sbp2,dev_sbp3,ref_sbp4", "A,121,120,123,122")
    assert summary(table) == ["A 1 1 ref 120 dev 121", "A 1 2 ref 122 dev 123"]


@pytest.mark.parametrize(
    ("header", "doubt"),
    [
        ("T1 SBP,R1 SBP,T2 SBP,R2 SBP", "came before R1"),
        ("ref_sbp_m0,dev_sbp_m0,ref_sbp_m3,dev_sbp_m3", "0, 3 in the headers were read as readings of one visit"),
    ],
)
def test_numbers_that_may_mean_something_else_draw_a_warning(header, doubt):
    assert doubt in read(f"id,{header}", "A,120,121,122,123").warnings[0]


def test_a_visit_may_be_named_by_the_time_elapsed():
    table = read("id,ref_sbp_baseline,dev_sbp_baseline,ref_sbp_4weeks,dev_sbp_4weeks", "A,120,121,122,123")
    assert summary(table) == ["A baseline ref 120 dev 121", "A week 4 ref 122 dev 123"]


def test_two_references_beside_one_device_reading_must_be_explained():
    lines = "id,sbp_a,device_sbp,sbp_b", "A,120,125,122"
    assert "sbp_a to sbp_b are several readings" in read(*lines).warnings[1]
    assert summary(read(*lines, columns={"sbp_a": "obs1_sbp", "sbp_b": "obs2_sbp"})) == ["A 1 120 122 dev 125"]
    steps = {"sbp_a": "R1_ref_sbp", "device_sbp": "T1_device_sbp", "sbp_b": "R2_ref_sbp"}
    assert summary(read(*lines, columns=steps)) == ["A 1 R1 ref 120", "A 1 T1 dev 125", "A 1 R2 ref 122"]


def test_a_baseline_beside_exercise_is_the_rest_before_it():
    header = "subject,baseline_ref_sbp,baseline_device_sbp,exercise_ref_sbp,exercise_device_sbp"
    tests = values(header, "A,120,122,150,145", "B,130,132,164,155")["tests"]
    assert [(each["kind"], each["sbp"]["mean_error"]) for each in tests] == [("static", 2), ("exercise", -7)]


def test_a_header_without_a_visit_among_those_with_one_is_named():
    header = "subject,week4_ref_sbp,week4_device_sbp,exercise_ref_sbp,exercise_device_sbp"
    with pytest.raises(InputError, match="column exercise_ref_sbp: names no visit, though 'week4_ref_sbp' does"):
        read(header, "A,120,122,150,145")


def test_a_recalibration_is_asked_about_and_never_left_unread():
    header = "subject,day0_ref_sbp,day0_device_sbp,day7_recal_ref_sbp,day7_ref_sbp,day7_device_sbp"
    with pytest.raises(InputError, match="does 'day7_recal_ref_sbp' hold a new calibration"):
        read(header, "A,120,122,140,141,140")
