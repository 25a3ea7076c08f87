import pytest

from tests.helpers import STEP_HEADER, requirements, values, visit


def cohort(column, cells, pairs=1):
    rows = [f"{number},{cell},120,121" for number, cell in enumerate(cells) for _ in range(pairs)]
    return requirements(f"subject,{column},ref_sbp,device_sbp", *rows)


@pytest.mark.parametrize(("subjects", "met"), [(85, True), (84, False)])
def test_85_subjects_and_255_pairs(subjects, met):
    result = cohort("age", [40] * subjects, pairs=3)
    assert (result["subjects"], result["pairs"]) == (met, met)


@pytest.mark.parametrize(("short", "met"), [(1, True), (2, False)])
def test_at_most_a_tenth_may_have_fewer_than_three_pairs(short, met):
    rows = [f"{number},120,121" for number in range(10) for _ in range(2 if number < short else 3)]
    assert requirements("subject,ref_sbp,device_sbp", *rows)["three_pairs"] is met


@pytest.mark.parametrize(
    ("women", "unknown", "met"), [(26, 0, True), (25, 0, False), (25, 1, None), (20, 5, False), (26, 9, True)]
)
def test_30_percent_of_each_sex(women, unknown, met):
    assert cohort("sex", ["F"] * women + [""] * unknown + ["M"] * (85 - women - unknown))["sex_female"] is met


@pytest.mark.parametrize(
    ("ages", "met"), [([13, 90], True), ([12, 40], False), ([12.9, 40], False), (["", 40], None), (["", 9], False)]
)
def test_everyone_is_older_than_12(ages, met):
    assert cohort("age", ages)["age"] is met


def test_excluded_subjects_fill_no_quota():
    rows = [f"M,{row}" for row in visit(1, [(120, 80)] * 4)]
    rows += [f"F,{row}" for row in visit(2, [(170, 80), (190, 80), (170, 80), (190, 80)])]
    result = requirements(f"sex,{STEP_HEADER}", *rows)
    assert (result["sex_female"], result["sbp_at_or_above_160"]) == (False, False)


@pytest.mark.parametrize(
    ("id", "inside", "outside", "percent"),
    [
        ("sbp_at_or_below_100", "100,70", "100.5,70", 5),
        ("sbp_at_or_above_140", "140,70", "139.5,70", 20),
        ("sbp_at_or_above_160", "160,70", "159.5,70", 5),
        ("dbp_at_or_below_60", "120,60", "120,60.5", 5),
        ("dbp_at_or_above_85", "120,85", "120,84.5", 20),
        ("dbp_at_or_above_100", "120,100", "120,99.5", 5),
    ],
)
def test_each_quota_at_its_edge(id, inside, outside, percent):
    for total, met in ((100, True), (101, False)):
        rows = [f"{n},{inside if n < percent else outside},130,80" for n in range(total)]
        assert requirements("subject,ref_sbp,ref_dbp,device_sbp,device_dbp", *rows)[id] is met


def test_a_share_that_falls_short_is_not_shown_as_the_mark():
    rows = [f"{n},{100 if n < 60 else 120},120" for n in range(1201)]
    (quota,) = (
        each for each in values("subject,ref_sbp,device_sbp", *rows)["requirements"] if "below_100" in each["id"]
    )
    assert (quota["met"], quota["observed"]) == (False, "60 of 1201 (4.99 %)")


def test_what_the_columns_cannot_settle_is_not_assessed():
    result = requirements("subject,ref_sbp,device_sbp", "1,120,121", "2,130,131")
    unsettled = ("sex_male", "age", "limb_sizes", "dbp_at_or_above_85", "observer_agreement", "reference_method")
    assert {result[id] for id in unsettled} == {None}


def test_an_automatic_cuff_is_not_the_standards_reference():
    assert cohort("ref_kind", ["arm_cuff"])["reference_method"] is False


def test_a_bracketed_pair_with_observers_5_apart_misses_the_standard():
    rows = ["1,R1,120,80,125,80,,", "1,T1,,,,,130,85", "1,R2,120,80,120,80,,"]
    assert requirements(STEP_HEADER, *rows, protocol="bracketed")["observer_agreement"] is False


@pytest.mark.parametrize(("repeats", "met"), [(5, True), (6, False)])
def test_at_most_eight_pairs_are_attempted(repeats, met):
    rows = ["1,R1,120,80,130,80,,"] * repeats + visit(1, [(120, 80)] * 4)
    assert requirements(STEP_HEADER, *rows)["attempts"] is met


def limb_rules(cells):
    return {id: met for id, met in cohort("arm_cm,cuff", cells).items() if id.startswith("limb")}


def test_one_cuff_evenly_used():
    arms = [22, 25, 27, 30, 32, 34, 36, 37, 39, 42]  # a quarter starts at 27, 32 and 37; an eighth ends at 24.5
    assert set(limb_rules(f"{arm},22-42 cm" for arm in arms).values()) == {True}
    arms[0] = 24.5
    assert [id for id, met in limb_rules(f"{arm},22-42 cm" for arm in arms).items() if not met] == [
        "limb_sizes_lowest_eighth"
    ]


def test_a_cuff_needs_subjects_in_proportion_to_its_range():
    # Half of the whole range, so 12 x 10 / (2 x 20) = 3 subjects.
    for large, met in ((3, True), (2, False)):
        assert limb_rules(["25,S 22-32"] * (12 - large) + ["35,L 32-42"] * large)["limb_sizes_cuff_2"] is met


def test_an_arm_outside_its_cuff():
    assert limb_rules(["33,22-32", "25,22-32"])["limb_sizes"] is False


def test_cuffs_without_ranges_are_not_assessed():
    assert limb_rules(["25,M", "35,L"]) == {"limb_sizes": None}


def test_one_subjects_further_sessions_cannot_make_up_the_numbers():
    rows = [f"{day},{row}" for day in (1, 2, 3) for row in visit(1, [(120, 80)] * 4)]
    result = requirements(f"session,{STEP_HEADER}", *rows)
    assert (result["one_session"], result["attempts"]) == (False, False)
    assert [cohort("age", [40], pairs)["attempts"] for pairs in (8, 9)] == [True, False]


@pytest.mark.parametrize(("condition", "met"), [("exercise", False), ("cold pressor", None), ("follow-up", "absent")])
def test_pairs_that_are_not_at_rest_keep_the_design_from_being_met(condition, met):
    rules = requirements("subject,condition,ref_sbp,device_sbp", f"1,{condition},160,160")
    assert rules.get("at_rest", "absent") == met


def test_exercise_fills_no_quota_of_the_static_test():
    rules = requirements("subject,condition,ref_sbp,device_sbp", "1,,120,120", "1,exercise,170,170")
    assert (rules["sbp_at_or_above_160"], "at_rest" in rules) == (False, False)
