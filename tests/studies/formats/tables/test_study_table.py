import io
from datetime import datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from studies.errors import InputError
from studies.formats.tables.study_table import parse_study_table
from studies.validation.protocol.records import CuffRecord, Pressure
from tests.helpers import table

CLEAN = "subject,sex,ref_sbp,ref_dbp,device_sbp,device_dbp\nZoë,F,120.5,80,122,81\n007,M,140,90,138,88\n"


def content_of(parsed):
    return parsed.subjects, [(each.reference, each.device) for session in parsed.sessions for each in session.readings]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("\n", "\r\n\r\n").encode(),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace(",", "\t").encode(),
        CLEAN.replace(",", " , ").encode(),
        CLEAN.replace("subject,sex,ref_sbp", "Subject,SEX,Ref SBP (mmHg)").replace(",F,", ",female,").encode(),
        f"```csv\n{CLEAN}-,--,-,-,-,-\n```".encode(),
        f"Pilot study, spring\n\n{CLEAN},,,,,\n".encode(),
    ],
)
def test_a_table_saved_another_way_reads_the_same(content):
    assert content_of(parse_study_table("t.csv", content)) == content_of(table(CLEAN))


def test_workbook():
    workbook = openpyxl.Workbook()
    for row in (
        ["Title"],
        [],
        ["subject", "time", "ref_sbp", "device_sbp"],
        [7, datetime(2026, 3, 1, 9, 30), 120.5, 122],
    ):
        workbook.active.append(row)
    workbook.save(file := io.BytesIO())
    (session,) = parse_study_table("t.xlsx", file.getvalue()).sessions
    (reading,) = session.readings
    assert (session.subject, reading.row, reading.time) == ("7", 4, datetime(2026, 3, 1, 9, 30))
    assert reading.reference == Pressure(120.5)


def test_subject_facts_may_stand_on_one_row():
    (subject,) = table("subject,age,cuff,ref_sbp", "007,,,120", "007,41,Adult 22-32 cm,", "007,NA,,122").subjects
    assert (subject.code, subject.age, subject.cuff) == ("007", 41, CuffRecord("Adult 22-32 cm", (22, 32)))


def test_an_impossible_weight_is_set_aside_with_a_warning():
    parsed = table("subject,weight_kg,ref_sbp", "9,585,120")
    assert parsed.subjects[0].weight_kg is None
    assert "subject 9 (585)" in parsed.warnings[0]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (("subject,ref_sbp", "1,12o"), "table.csv, row 2, column ref_sbp: '12o' is not a number"),
        (("subject,ref_sbp", "1,1200"), "row 2, column ref_sbp: 1200 is outside 30 to 350"),
        (("subject,ref_sbp", "1,inf"), "'inf' is not a number"),
        (("subject,ref_sbp,ref_dbp", "1,80,120"), "column ref_sbp: SBP 80 is not above DBP 120"),
        (("subject,ref_sbp,ref_dbp", "1,,80"), "column ref_sbp: empty"),
        (("subject,obs1_sbp,obs2_sbp", "1,120,"), "column obs2_sbp: empty"),
        (("subject,obs1_sbp,obs2_sbp,ref_sbp", "1,120,120,120"), "keep one"),
        (("subject,ref_sbp", "", ",120"), "row 3, column subject: empty"),
        (("subject,ref_sbp", "p1,120", "P1,120"), "row 3, column subject: 'P1' differs only in letter case"),
        (("subject,sex,ref_sbp", "1,F,120", "1,M,120"), "row 3, column sex: subject 1 has 'M' here but 'F' in row 2"),
        (("subject,step,ref_sbp", "1,Q1,120"), "column step: 'Q1' is not a step"),
        (("subject,step,ref_sbp", "1,R1,120", "1,,120"), "row 3, column step: empty"),
        (("subject,step,ref_sbp", "1,T1,120"), "a T step holds only a test reading"),
        (("subject,step,device_sbp", "1,R1,120"), "an R step holds only a reference"),
        (("subject,session,ref_sbp", "1,2,120", "1,,120"), "row 3, column session: empty"),
        (("subject,role,ref_sbp", "1,calib,120"), "'calib' is not one of test, calibration"),
        (("subject,ref_sbp,ref_sbp", "1,120,130"), "column ref_sbp: the column appears more than once"),
        (("subject,ref_sbp", "1,120,5"), "row 2: 3 cells under a header of 2"),
        (("subject,ref_sbp", '"1,120', "2,130"), "row 2: a quotation mark is astray"),
        (("subject;covariate_z", "1;1,000"), "could mean 1000 or 1.000"),
        (("subject,ref_sbp", "1,120", "Mean,120"), "looks like a summary"),
        (("subject,ref_sbp",), "no rows under the header"),
        (("a,b", "1,2"), "no header row has a column named subject"),
        (("",), "the file is empty"),
    ],
)
def test_bad_input_names_its_place_and_cause(lines, message):
    with pytest.raises(InputError) as caught:
        table(*lines)
    assert message in str(caught.value)


def test_every_problem_is_listed_in_row_order():
    with pytest.raises(InputError) as caught:
        table("subject,age,ref_sbp", "1,40,x", "2,old,120", "1,40,y")
    assert [problem.split(",")[1] for problem in caught.value.problems] == [" row 2", " row 3", " row 4"]


@pytest.mark.parametrize(("step", "protocol"), [("R1", "paired"), ("", "sequential"), ("", "bracketed")])
def test_the_protocol_must_suit_the_table(step, protocol):
    with pytest.raises(InputError, match=f"column step: the {protocol} protocol"):
        table("subject,step,ref_sbp", f"1,{step},120", protocol=protocol)


@given(st.integers(0, len(CLEAN)), st.binary(max_size=6))
def test_damage_is_read_or_refused_but_never_crashes(place, damage):
    content = CLEAN.encode()
    try:
        assert parse_study_table("t.csv", content[:place] + damage + content[place + 2 :]).subjects
    except InputError as error:
        assert str(error).startswith("t.csv")
