from dataclasses import replace

import pytest
from pytest import approx

from studies.formats.tables.layout import lay_out
from studies.reports.report import About, build_report
from studies.validation.ledger.pairing import pair_study
from studies.validation.ledger.rows import MethodRecord, fill_in, pairs_in
from studies.validation.protocol.populations import POPULATIONS
from studies.validation.protocol.records import CuffRecord, Pressure
from studies.validation.standards.iso_81060_2.cohort import cohort_of, quotas_of
from studies.validation.standards.iso_81060_2.recruitment import assess_candidate, need_of
from studies.validation.statistics.observers import observer_quality
from tests.helpers import table


def study_of(people, population="general"):
    """`people` are (age, SBP); each gives three pairs."""
    rows = [f"{n},F,{age},{sbp},70,{sbp + 1},71" for n, (age, sbp) in enumerate(people) for _ in range(3)]
    layout = lay_out(table("subject,sex,age,ref_sbp,ref_dbp,device_sbp,device_dbp", *rows))
    study = replace(layout.study, population=POPULATIONS[population], cuffs=(CuffRecord("22-42", (22, 42)),))
    return study, layout.device_readings


def needs(people, population="general"):
    study, readings = study_of(people, population)
    cohort = cohort_of(study, pairs_in(fill_in(pair_study(study), readings)))
    return {quota.id: need_of(quota, cohort) for quota in quotas_of(study)}


def test_needs_in_words():
    # 5 % of 255 is 13 pairs; two subjects gave 6.
    result = needs([(40, 165)] * 2 + [(40, 120)] * 8)
    assert result["sbp_at_or_above_160"].words == "3 more subjects with SBP at or above 160"
    assert result["sex_male"].words == "26 more subjects of male sex"
    assert result["limb_sizes_lowest_eighth"].words == "9 more subjects with an arm of 22 to under 24.5 cm"
    assert result["subjects"].more_subjects == 75


def test_newcomers_enlarge_the_study_that_their_share_is_of():
    # 25 of 125 is the first fifth.
    assert needs([(40, 120)] * 100)["sbp_at_or_above_140"].more_subjects == 25


def test_a_candidate():
    people = [(40, 165)] * 5 + [(40, 120)] * 25
    study, open_needs = study_of(people)[0], list(needs(people).values())
    result = assess_candidate(study, open_needs, sex="F", age=40, arm_cm=41, sbp=165, dbp=70)
    helped = {need.quota.id for need in result.helps}
    assert helped == {"sbp_at_or_above_140", "limb_sizes_fourth_quarter", "limb_sizes_highest_eighth"}
    assert len(assess_candidate(study, open_needs, sex="M", age=11, arm_cm=19, sbp=None, dbp=None).obstacles) == 2


def met(people, population):
    study, readings = study_of(people, population)
    report = build_report(study, MethodRecord(readings), About("Study", "Device"))
    return {each.id: each.met for each in report.requirements + report.criteria}


@pytest.mark.parametrize(("children", "expected"), [(35, True), (34, False)])
def test_a_study_with_children_needs_35_who_count_towards_the_pressure_quotas(children, expected):
    result = met([(8, 95)] * children + [(40, 145)] * 10 + [(40, 120)] * 40, "children")
    assert (result["children"], result["older"], result["age"]) == (expected, True, True)
    assert (result["sbp_at_or_above_140"], result["sbp_at_or_below_100"]) == (False, True)  # 10 and 35 of 85


def test_a_special_population_has_35_subjects_and_criterion_1_alone():
    result = met([(1, 90 + n) for n in range(35)], "special")
    assert (result["subjects"], result["pairs"], result["special_population"]) == (True, True, None)
    assert "sbp_criterion_2" not in result


def test_observer_quality():
    rounding = [(Pressure(120, 80), Pressure(122, 80))] * 15 + [(Pressure(130, 90), Pressure(124, 90))] * 5
    quality = observer_quality(rounding, 4)
    assert (quality.sbp.mean, quality.repeat_share, quality.preferred_digit) == (approx(0), 0.25, 0)
    even = [(Pressure(120 + 2 * n, 60 + 2 * n),) * 2 for n in range(20)]
    assert observer_quality(even, 4).preferred_digit is None
