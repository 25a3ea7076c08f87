"""Tables that could be read wrongly without anybody noticing."""

import pytest

from studies.errors import InputError
from tests.studies.formats.tables.reading import read, summary


def subjects(header, *columns, **options):
    rows = (",".join([*map(str, cells), "120"]) for cells in zip(*columns, strict=True))
    return [each.code for each in read(f"{header},ref_sbp", *rows, **options).subjects]


@pytest.mark.parametrize(
    "header", ["ID,study_id", "ID,Case No", "record_id,Screening number", "id,USUBJID", "ID,Patient"]
)
def test_a_row_number_gives_way_to_a_better_column(header):
    assert subjects(header, [1, 2, 3, 5], "AABB") == ["A", "B"]


def test_the_id_stays_beside_a_column_that_names_the_study():
    assert subjects("ID,study_id", [1, 2, 3], "XXX") == ["1", "2", "3"]
    assert subjects("ID,Device ID", [1, 2, 3, 4], "AABB") == ["1", "2", "3", "4"]
    assert subjects("ID,study_id", [1, 1, 2], "XXY") == ["1", "2"]


@pytest.mark.parametrize("header", ["ID,Initials", "id,trial_id", "Patient No,study_id"])
def test_where_either_could_be_the_subject_it_is_asked(header):
    with pytest.raises(InputError, match="Which is the subject"):
        subjects(header, [1, 2, 3, 4], "AABB")
    assert len(subjects(header, [1, 2, 3, 4], "AABB", columns={header.split(",")[0]: "subject"})) == 4


@pytest.mark.parametrize("reference", ["Reference SBP", "ref_sbp"])
def test_a_bare_pressure_beside_a_reference_is_the_devices(reference):
    table = read(f"subject,Systolic,{reference}", "A,125,120")
    assert (summary(table), "read as the device's" in table.warnings[0]) == (["A 1 ref 120 dev 125"], True)


def test_a_bare_pressure_is_no_second_device():
    assert summary(read("subject,SBP,ref_sbp,device_sbp", "A,150,120,125")) == ["A 1 ref 120 dev 125"]


@pytest.mark.parametrize(
    ("header", "rows", "kept"),
    [
        ("age,height,weight", ["45,64,140"], [(None, None)]),
        ("age,height_cm,weight_kg", ["45,64,140", "45,170,70"], [(None, None), (170, 70)]),
        ("height,weight", ["64,140"], [(None, None)]),
        ("age,height,weight", ["8,50,55"], [(None, None)]),
        ("age,height,Weight (kg)", ["45,64,70"], [(None, 70)]),
        ("age,height,weight", ["45,1.7,70"], [(None, 70)]),
        ("height,weight", ["170,160", "180,200", "160,120"], [(170, None), (180, None), (160, None)]),
    ],
)
def test_sizes_in_another_unit_are_left_unknown(header, rows, kept):
    table = read(f"subject,{header}", *(f"S{index},{row}" for index, row in enumerate(rows)))
    assert [(each.height_cm, each.weight_kg) for each in table.subjects] == kept
    assert "taken as unknown" in table.warnings[0]


def test_unusual_people_and_stated_units_are_kept():
    table = read("subject,age,height,weight,arm", "A,0.5,64,7,13", "B,40,120,40,22", "C,40,165,250,60")
    assert (table.warnings, [each.height_cm for each in table.subjects]) == ((), [64, 120, 165])
    assert read("subject,age,height (in),weight (lb)", "A,45,64,140").subjects[0].height_cm == 162.56


def test_an_adults_arm_in_inches_is_left_unknown():
    assert read("subject,age,arm", "A,45,12").subjects[0].arm_cm is None


@pytest.mark.parametrize(
    ("header", "cells", "reading"),
    [
        ("ref_sbp,ref_dbp", "150,0", "ref 150"),
        ("ref_bp", "150/0", "ref 150"),
        ("obs1_sbp,obs1_dbp,obs2_sbp,obs2_dbp", "150,0.0,152,30", "150 152"),
    ],
)
def test_a_dbp_of_zero_leaves_the_sbp(header, cells, reading):
    table = read(f"subject,{header}", f"A,{cells}")
    assert (summary(table), "sounds heard down to zero" in table.warnings[0]) == ([f"A 1 {reading}"], True)


@pytest.mark.parametrize(
    ("row", "reading"),
    [
        ("A,40,,120,80,122,82,ERR,ERR,,cuff burst", "120/80 122/82"),
        ("A,40,,120,80,122,82,0,0,,cuff burst", "120/80 122/82"),
        ("A,40,,120,80,122,82,70,90,,cuff burst", "120/80 122/82"),
        ("A,40,,120,?,122,82,125,85,withdrew,", "120 122 dev 125/85"),
        ("A,old,soon,120,80,,,125,85,withdrew,", "dev 125/85"),
    ],
)
def test_a_bad_value_on_an_excluded_row_blocks_nothing(row, reading):
    header = "subject,age,time,obs1_sbp,obs1_dbp,obs2_sbp,obs2_dbp,device_sbp,device_dbp,subject_excluded,test_excluded"
    table = read(header, row)
    assert summary(table) == [f"A 1 {reading}"]
    assert any("the row is excluded" in warning for warning in table.warnings)
    with pytest.raises(InputError):
        read(header, row.replace("withdrew", "no").replace("cuff burst", ""))


def test_a_very_long_note_is_only_a_note():
    note = "word, " * 50_000
    assert summary(read("subject,note,ref_sbp", f'A,"{note}",120')) == ["A 1 ref 120"]
    with pytest.raises(InputError, match=r"column ref_sbp: .* has 200,001 characters"):
        read("subject,ref_sbp", f"A,{'1' * 200_000}x")


def test_one_code_at_two_sites_draws_a_warning():
    table = read("centre,patient,ref_sbp,dev_sbp", "North,1,120,121", "North,2,120,121", "South,1,150,151")
    assert "subject 1 has more than one 'centre'" in table.warnings[1]


def test_a_row_number_beside_an_unknown_column_in_runs_draws_a_warning():
    table = read("ID,Sujet,ref_sbp,dev_sbp", *(f"{row},{code},120,121" for row, code in enumerate("AABB", 1)))
    assert '--column "Sujet=subject"' in table.warnings[1]


@pytest.mark.parametrize(
    ("header", "column", "values"), [("weight", "weight_kg", (140, 165, 180)), ("arm size", "arm_cm", (13, 14, 15))]
)
def test_pounds_or_inches_without_a_height_are_left_unknown(header, column, values):
    table = read(f"id,age,{header}", *(f"S{each},50,{each}" for each in values))
    assert [getattr(each, column) for each in table.subjects] == [None] * 3


def test_feet_and_inches():
    (subject,) = read("id,ht,Weight in pounds", "A,5'10\",180").subjects
    assert (subject.height_cm, subject.weight_kg) == (177.8, 81.65)


@pytest.mark.parametrize("arm", ["left", "2"])
def test_a_bare_arm_may_be_a_side_or_the_arm_of_a_trial(arm):
    assert summary(read("id,arm,ref_sbp,dev_sbp", f"A,{arm},120,121")) == ["A 1 ref 120 dev 121"]
