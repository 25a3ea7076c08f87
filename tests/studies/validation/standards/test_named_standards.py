"""The standards that a report applies only where the plan names them."""

from dataclasses import replace

import pytest

from studies.formats.tables.layout import lay_out
from studies.reports.render.as_json import report_values
from studies.reports.report import About, build_report
from studies.validation.ledger.rows import MethodRecord
from studies.validation.protocol.plans import Plan
from studies.validation.protocol.populations import POPULATIONS
from tests.helpers import table
from tests.studies.validation.studies import by_id, finding


def judged(standard, *lines, population="general"):
    layout = lay_out(table(*lines), plan=Plan(standards=(standard,)))
    study = replace(layout.study, population=POPULATIONS[population])
    return report_values(build_report(study, MethodRecord(layout.device_readings, cuffless=True), About("S", "M")))


@pytest.mark.parametrize(("error", "met"), [(7.9, None), (8, False)])
def test_the_fda_draft_wants_an_sd_under_8_and_all_three_tests(error, met):
    rows = [f"{n},Monk {3 + 2 * n},120,80,{120 + error * (n - 1)},80" for n in range(3)]
    result = judged("fda_2026_draft", "subject,skin_tone,ref_sbp,ref_dbp,device_sbp,device_dbp", *rows)
    rules = by_id(result["fda_2026_draft"]["requirements"])
    assert [rules[f"fda_monk_{group}"]["met"] for group in ("1_4", "5_7", "8_10")] == [True, True, False]
    assert finding(result, "fda_2026_draft")["met"] is met
    assert not any(each["confirmed"] for each in result["fda_2026_draft"]["criteria"])


@pytest.mark.parametrize(("rate", "met"), [(69, True), (68, False), ("", None)])
def test_an_ambulatory_monitors_exercise_raises_the_heart_rate_by_15_percent(rate, met):
    rows = [f"{n},exercise,{row}" for n in range(35) for row in ("static,60,120,80,120,80", f",{rate},150,85,152,85")]
    header = "subject,test,condition,covariate_heart_rate_bpm,ref_sbp,ref_dbp,device_sbp,device_dbp"
    result = judged("ambulatory_exercise", header, *rows)["ambulatory_exercise"]
    assert (result["accuracy_met"], result["design_met"]) == (True, met)


def test_a_study_in_pregnancy_needs_15_of_each_group():
    groups = ["no,no"] * 15 + ["yes,no"] * 16 + ["yes,yes"] * 14
    rows = [f"{n},{group},120,121" for n, group in enumerate(groups)]
    result = judged(
        "iso_81060_2", "subject,hypertension,pre_eclampsia,ref_sbp,device_sbp", *rows, population="pregnancy"
    )
    assert [each["met"] for each in result["requirements"] if each["id"].startswith("pregnancy")] == [True, True, False]
