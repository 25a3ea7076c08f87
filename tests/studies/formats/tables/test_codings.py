import pytest

from bpvalidate.notebook import validate
from studies.errors import InputError
from studies.formats.tables.codings import parse_codings
from tests.studies.formats.tables.reading import read, summary

CODED = ("subject,Gender,hypertension,ref_sbp,device_sbp", "A,1,1,120,999", "A,1.0,1,120,122", "B,2,2,130,131")


def test_each_coded_column_is_one_question():
    with pytest.raises(InputError) as caught:
        read(*CODED[:1], *CODED[2:] * 20)
    assert [problem.partition("?")[0] for problem in caught.value.problems] == [
        "t.csv, column Gender: what do the codes 1, 2 stand for",
        "t.csv, column hypertension: what do the codes 1, 2 stand for",
    ]


@pytest.mark.parametrize("name", ["sex", "Gender"])
def test_a_coding_answers_it_and_can_mark_missing_values(name):
    table = read(*CODED, codings=parse_codings([f"{name}: 1=M, 2=F", "hypertension:1=no,2=yes", "device_sbp:999="]))
    assert [(each.sex, each.hypertension) for each in table.subjects] == [("M", False), ("F", True)]
    assert summary(table)[0] == "A 1 ref 120"


def test_an_unknown_word_is_named_once():
    with pytest.raises(InputError) as caught:
        read("subject,sex", "A,F", "B,homme", "C,homme")
    (problem,) = caught.value.problems
    assert problem.startswith("t.csv, row 3, column sex: 'homme' (and in 1 more rows) is not one of M, F, X")


def test_coded_conditions_draw_a_warning():
    assert "1, 2 were read as names" in read("subject,condition,ref_sbp", "A,1,120", "A,2,150").warnings[0]


@pytest.mark.parametrize("text", ["sex", "sex:1", "1=M,2=F", "sex:1=M,1=F", "sex:=M"])
def test_a_malformed_coding_is_refused(text):
    with pytest.raises(InputError, match="coding"):
        parse_codings([text])


def test_a_coding_for_no_column_is_refused():
    with pytest.raises(InputError, match="a coding is given for 'sez'"):
        read(*CODED, codings={"sez": {"1": "M"}})


@pytest.mark.parametrize("coding", ["sex:1=M,2=F", {"sex": {1: "M", 2: "F"}}])
def test_the_notebook_takes_a_coding(coding, tmp_path):
    (path := tmp_path / "t.csv").write_text("subject,sex,ref_sbp,device_sbp\nA,1,120,122\nB,2,130,134")
    assert validate(path, coding=coding).to_dict()["sbp"]["mean_error"] == 3
