"""Subgroups, participants, ESH 2023's tests and the rules' sources."""

import pytest
from pytest import approx

from studies.reports.render.as_text import report_text
from studies.validation.protocol.records import Pressure
from studies.validation.standards.iso_81060_2.criteria import criterion_2
from studies.validation.standards.registry import RULES
from studies.validation.statistics.accuracy import Accuracy
from studies.validation.statistics.pressure_classes import ACC_AHA_2017, JNC_7, LIU_2023, class_of
from tests.helpers import ROOT, STEP_HEADER, report, values, visit
from tests.studies.validation.studies import by_id, claimed

COHORT = (
    "subject,sex,age,cuff,Skin type,ref_sbp,ref_dbp,device_sbp,device_dbp",
    *("1,F,35,Small,Monk 10,120,70,122,70", "1,,,,,124,70,128,70"),
    *("2,M,55,Large,Monk 2,130,70,124,70", "3,F,56,Large,,120,90,132,90"),
)


@pytest.mark.parametrize(
    ("pressure", "classes"),
    [
        ((119, 79), ("normal", "normal", "normotensive")),
        ((120, 79), ("prehypertension", "elevated", "normotensive")),
        ((110, 80), ("prehypertension", "stage 1", "stage 1")),
        ((140, 70), ("stage 1", "stage 2", "stage 2")),
        ((130, 100), ("stage 2", "stage 2", "stage 2")),
    ],
)
def test_the_higher_class_holds(pressure, classes):
    assert tuple(class_of(Pressure(*pressure), each) for each in (JNC_7, ACC_AHA_2017, LIU_2023)) == classes


def test_subgroups_by_hand():
    groups = {(each["factor"], each["group"]): each["sbp"] for each in values(*COHORT)["subgroups"]}
    assert [(*key, each["mae"]) for key, each in groups.items()] == [
        ("All", "pairs", 6),
        *(("BP class", "normotensive", 3), ("BP class", "stage 1", 6), ("BP class", "stage 2", 12)),
        *(("Age", "35 or under", 3), ("Age", "36 to 55", 6), ("Age", "over 55", 12)),
        *(("Sex", "female", 6), ("Sex", "male", 6), ("Cuff", "Large", 9), ("Cuff", "Small", 3)),
        *(("Skin tone", "Monk 2", 6), ("Skin tone", "Monk 10", 3), ("Skin tone", "not recorded", 12)),
    ]
    women = groups["Sex", "female"]
    assert [women[key] for key in ("subjects", "mean_error", "sd_error", "within_5")] == approx([2, 6, 28**0.5, 2 / 3])
    assert [women[key] for key in ("ieee_2019_grade", "ieee_2025_grade", "bhs_grade", "criterion_1")] == [
        "B",
        "D",
        "C",
        None,
    ]


def test_a_factor_with_very_many_levels_pools_the_rare_ones():
    groups = values("subject,skin_tone,ref_sbp,device_sbp", *(f"{n},ITA {n},120,121" for n in range(30)))["subgroups"]
    assert (groups[-1]["group"], groups[-1]["sbp"]["subjects"]) == ("all others", 14)


def test_the_participant_table_counts_subjects_not_pairs():
    people = values(*COHORT)["participants"]
    measures = {each["title"]: (each["mean"], each["least"], each["most"]) for each in people["measures"]}
    assert (measures["Age, years"], measures["Entry SBP, mmHg"]) == (approx((146 / 3, 35, 56)), (124, 120, 130))
    assert people["shares"][0] == {"title": "Female", "known": 3, "count": 2}


def test_the_flow_accounts_for_every_subject():
    steady, unstable = [(120, 80)] * 4, [(120, 80), (135, 80), (150, 80), (165, 80)]
    flow = values(STEP_HEADER, *visit(1, steady), *visit(2, unstable), *visit(3, unstable), "4,R0,120,80,120,80,,")[
        "flow"
    ]
    assert (flow["enrolled"], flow["analysed"]) == (4, 1)
    assert flow["subjects_left_out"] == {"references vary too much": 2, "no reading to score": 1}
    assert flow["pairs_excluded"] == {"references vary too much": 6}


def test_esh_gives_the_error_in_each_change_and_no_verdict():
    rows = [
        "1,awake,130,132",
        "1,awake,134,136",
        "1,asleep,112,124",
        "2,awake,140,140",
        "2,asleep,130,136",
        "3,asleep,110,111",
    ]
    tests = values("subject,condition,ref_sbp,device_sbp", *rows, "3,static,120,120")["esh_2023"]
    assert {id: each["has_data"] for id, each in tests.items()} == {
        **{"static": True, "position": False, "treatment": False},
        **{"awake_asleep": True, "exercise": False, "recalibration": False},
    }
    change = tests["awake_asleep"]["change"]["sbp"]
    assert [change[key] for key in ("subjects", "reference_change", "method_change", "mean_error")] == [2, -15, -7, 8]
    assert not any("met" in key for each in tests.values() for key in each)


def test_each_requirement_carries_its_source_and_a_verdict_its_footnote():
    rules = by_id(values(*COHORT)["requirements"])
    assert [rules["sex_male"][key] for key in ("source", "confidence", "confirmed")] == [
        "Stabouli 2022",
        "published account",
        True,
    ]
    assert [rules["three_pairs"][key] for key in ("confidence", "confirmed")] == ["unchecked", False]
    assert "* Rests on 1 unconfirmed rule." in report_text(report(*COHORT))


def test_the_docs_list_every_rule():
    docs = (ROOT / "docs" / "standards.md").read_text(encoding="utf-8")
    rows = [f"| {each.standard} | {each.text} | {each.source} | {each.confidence} |" for each in RULES]
    assert "\n".join(rows) in docs


def test_criterion_2_is_flagged_where_rounding_the_mean_decides():
    # The table has 5.64 at 4.0 and 5.56 at 4.1, so 5.608 at 4.04.
    near, clear = (criterion_2(Accuracy("sbp", 255, 4.04, 7, subject_sd)) for subject_sd in (5.63, 5.6))
    assert (near.met, "5.608" in near.note, clear.note) == (True, True, "")


@pytest.mark.parametrize("exercise_visit", ["0", "bicycle"])
def test_a_response_to_exercise_is_counted_from_rest_on_its_own_day(exercise_visit):
    rows = [
        "1,0,2026-01-01 09:00,,120,120",
        f"1,{exercise_visit},2026-01-01 09:30,exercise,140,132",
        "1,21,2026-01-22 09:00,,120,104",
    ]
    change = claimed("subject,session,time,condition,ref_sbp,device_sbp", *rows)["esh_2023"]["exercise"]["change"][
        "sbp"
    ]
    assert (change["reference_change"], change["method_change"]) == (20, 12)
