"""The report as JSON values, unrounded. Scripts rely on these keys: add to them, never rename one."""

import json
from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from studies.reports.content import wording
from studies.reports.content.by_test import opening
from studies.reports.content.cautions import cautions
from studies.reports.content.caveats import caveats_on
from studies.reports.content.sensitivity_sections import verdict_titles
from studies.reports.content.trial_record import trial_values
from studies.reports.report import STANDARD, ExcludedByHand, Report
from studies.validation.ledger.rows import Row
from studies.validation.ledger.slots import Fate
from studies.validation.protocol.records import DAY_S, Pressure
from studies.validation.standards.by_test import ResultOfTest
from studies.validation.standards.ieee_1708.editions import EDITIONS
from studies.validation.standards.ieee_1708.grading import IeeeResult
from studies.validation.standards.iso_81060_2.criteria import criterion_1, criterion_1_in_a_group, criterion_2
from studies.validation.standards.iso_81060_3.criteria import ContinuousResult
from studies.validation.standards.own.caveats import Reanalysis, id_of_test
from studies.validation.standards.requirement import Requirement, Verdict
from studies.validation.statistics.accuracy import WITHIN_MMHG, Accuracy
from studies.validation.statistics.diagnostics import Diagnostics, mean_interval
from studies.validation.statistics.gain import Gain
from studies.validation.statistics.sites import counts_by_site
from studies.validation.statistics.summary import Summary
from studies.validation.statistics.tracking import Following, Tracking
from studies.validation.statistics.yields import Yield

_WITHIN_CI = [f"within_{limit}_ci" for limit in WITHIN_MMHG]
_DIAGNOSTICS = [*(each.name for each in fields(Diagnostics) if each.name not in ("pressure", "within_ci")), *_WITHIN_CI]


def report_json(report: Report) -> str:
    return json.dumps(report_values(report), allow_nan=False)


def report_values(report: Report) -> dict[str, Any]:
    about = report.about
    values: dict[str, Any] = {
        "study": about.study,
        "method": about.method,
        "simulated": about.simulated,
        "stale": about.stale,
        "standard": STANDARD,
        "protocol": report.protocol.name,
        "population": report.ledger.study.population.name,
        "accuracy_met": report.accuracy_met,
        "design_met": report.design_met,
        "subjects": len(report.columns.subjects),
        "pairs": len(report.ledger.pairs),
        "sbp": _accuracy(report.sbp),
        "dbp": _accuracy(report.dbp),
        "summary": first.sentence if (first := opening(report)) else None,
        "tests": [_test(report, each) for each in report.tests],
        "ledger": {
            "attempts": len(report.ledger.rows),
            "fates": {fate.value: count for fate, count in report.ledger.fates.items()},
        },
        "yield": _yields(report),
        "sensitivity": {each.analysis.id: _reanalysis(report, each) for each in report.reanalyses},
        "criteria": [*map(_requirement, report.criteria)],
        "requirements": [*map(_requirement, report.requirements)],
        "excluded": [*map(_left_out, report.ledger.excluded)],
        "not_scored": [*map(_left_out, report.ledger.not_scored)],
        "excluded_by_hand": report.by_hand and _by_hand(report.by_hand),
        "notes": [*about.notes, *cautions(report)],
        "provenance": dict(about.provenance),
        "findings": [*map(asdict, wording.findings(report))],
        "claims": asdict(report.claims),
        "tracking": {
            "baseline": report.columns.basis,
            **dict.fromkeys(("sbp", "dbp")),
            **{
                each.pressure: _tracking(each, model)
                for each, model in zip(report.tracking, report.following, strict=True)
            },
        },
        **{each.edition.id.replace("ieee", "ieee_1708"): _ieee(each) for each in report.ieee_editions},
        "iso_81060_3": report.continuous and _continuous(report.continuous),
        "esh_2023": {
            each.id: {
                "has_data": each.has_data,
                **_summaries(each.summaries),
                "change": {response.pressure: asdict(response) for response in each.responses},
            }
            for each in report.esh
        },
        **{id: _verdict(each) for id, each in report.named_standards.items()},
        "subgroups": [
            {"factor": factor, "group": group.title, **_summaries(group.summaries)}
            for factor, groups in report.subgroups.items()
            for group in groups
        ],
        "flow": asdict(report.flow),
        "sites": [*map(asdict, counts_by_site(report.ledger))],
        **trial_values(report.ledger.study),
        "participants": asdict(report.participants),
        "observers": report.observers and asdict(report.observers),
    }
    for each in report.accuracies:
        values[each.pressure] |= dict.fromkeys(_DIAGNOSTICS)
    for found in report.diagnostics:
        values[found.pressure] |= _diagnostics(found)
    if report.baselines:
        values["baselines"] = {
            each.name: {"sbp": _accuracy(each.sbp), "dbp": _accuracy(each.dbp)} for each in report.baselines if each.sbp
        }
        values["baselines_unavailable"] = {each.name: each.unavailable for each in report.baselines if not each.sbp}
    return values


def _diagnostics(found: Diagnostics) -> dict[str, Any]:
    values = asdict(found) | dict(zip(_WITHIN_CI, found.within_ci, strict=True))
    return {name: values[name] for name in _DIAGNOSTICS}


def _test(report: Report, result: ResultOfTest) -> dict[str, Any]:
    columns = report.columns
    mask = columns.in_test(result.test.name)
    values = {
        "kind": result.test.kind,
        "name": result.test.name,
        "subjects": result.subjects,
        "pairs": result.pairs,
        "met": result.met,
        "judged_by": result.judged_by,
        "caveats": [each.id for each in caveats_on(report, id_of_test(result))],
        "own_marks_met": result.own_marks_met,
        "sbp": _accuracy(result.sbp),
        "dbp": _accuracy(result.dbp),
        "change": {each.pressure: asdict(each) for each in result.change},
    }
    for each in columns.pressures:
        interval = mean_interval(each.error[mask], columns.subject[mask]) if mask.any() else None
        values[each.pressure] = {**(_accuracy(getattr(result, each.pressure)) or {}), "mean_error_ci": interval}
    return values


def _yields(report: Report) -> dict[str, Any]:
    def values(each: Yield) -> dict[str, Any]:
        return asdict(each) | {"share": each.share}

    yields = report.yields
    parts = {"by_test": yields.by_test.values(), "by_period": yields.by_period, "by_pressure": yields.by_pressure}
    return values(yields.overall) | {name: [values(each) for each in own] for name, own in parts.items()}


def _reanalysis(report: Report, each: Reanalysis) -> dict[str, Any]:
    assessment = each.assessment
    ids = [id for id in verdict_titles(report) if each.applies_to(id)]
    return {
        "pairs": len(assessment.ledger.pairs),
        "met": {id: assessment.judge(id).met for id in ids},
        "dbp": None,
        **{
            one.pressure: {"mean_error": one.mean_error, "sd_error": one.sd_error, "mae": one.mae}
            for one in assessment.accuracies
        },
    }


def _tracking(observed: Tracking, model: Following) -> dict[str, Any]:
    def gain(each: Gain | None) -> dict[str, Any]:
        return {
            "gain": each and each.value,
            "gain_interval": each and each.interval,
            "true_change_sd": each and each.true_change_sd,
        }

    return {
        **asdict(observed),
        "behaviour": model.behaviour,
        **gain(model.gain),
        "reference_noise_sd": model.reference_noise_sd,
        "by_test": [
            {"name": each.name, "behaviour": each.behaviour, "counts": each.counts, **gain(each.gain)}
            for each in model.by_test
        ],
    }


def _by_hand(by_hand: ExcludedByHand) -> dict[str, Any]:
    repeated = [
        {
            "subject": each.session.subject,
            "session": each.session.label,
            "step": each.label,
            "sbp": each.value.sbp,
            "dbp": each.value.dbp,
            "reason": each.reason,
        }
        for each in by_hand.repeated
    ]
    return {"pairs": len(by_hand.pairs), "accuracy_met_with_them": by_hand.accuracy_met, "repeated": repeated}


def row_values(row: Row) -> dict[str, Any]:
    """With the values of attempts that were left out, so that a reader can check each exclusion."""
    slot, period = row.slot, row.slot.period
    status = "scored" if row.fate is Fate.SCORED else "not_scored" if row.fate.is_by_design else "excluded"
    period = period if period and period.recorded else None
    since_s = period.time_s if period else None
    return {
        "measurement": slot.key or None,
        "subject": slot.subject,
        "session": slot.session.label,
        "step": slot.label,
        "condition": slot.condition,
        "status": status,
        "reason": row.reason or None,
        **pressure_values(slot.pressure, row.estimate),
        "test": slot.test,
        "kind": slot.kind.value,
        "fate": row.fate.value,
        "calibration": period and period.number,
        "calibration_age_days": None if since_s is None or slot.time_s is None else (slot.time_s - since_s) / DAY_S,
    }


def pressure_values(reference: Pressure | None, estimate: Pressure | None) -> dict[str, Any]:
    return {
        "ref_sbp": reference and reference.sbp,
        "ref_dbp": reference and reference.dbp,
        "sbp": estimate and estimate.sbp,
        "dbp": estimate and estimate.dbp,
        "ref_map": reference and reference.map,
        "map": estimate and estimate.map,
    }


def _accuracy(accuracy: Accuracy | None) -> dict[str, Any] | None:
    if accuracy is None:
        return None
    limits, credence = accuracy.limits, accuracy.credence
    shares = accuracy.within or [None] * len(WITHIN_MMHG)
    return {
        "mean_error": accuracy.mean_error,
        "sd_error": accuracy.sd_error,
        "subject_sd": accuracy.subject_sd,
        "mae": accuracy.mae,
        **{f"within_{limit}": share for limit, share in zip(WITHIN_MMHG, shares, strict=True)},
        "bhs_grade": accuracy.bhs_grade,
        "loa_lower": limits and limits.lower,
        "loa_upper": limits and limits.upper,
        "loa_lower_ci": limits and limits.lower_interval,
        "loa_upper_ci": limits and limits.upper_interval,
        "normal_within_10": accuracy.normal_within_10,
        "pte": credence and credence.pte,
        "cda": credence and credence.cda,
        "criterion_1": criterion_1(accuracy).met,
        "criterion_2": criterion_2(accuracy).met,
    }


def _summaries(summaries: Sequence[Summary]) -> dict[str, Any]:
    return dict.fromkeys(("sbp", "dbp")) | {each.pressure: _summary(each) for each in summaries}


def _summary(summary: Summary) -> dict[str, Any]:
    values = asdict(summary)
    shares = zip(WITHIN_MMHG, values.pop("within"), strict=True)
    return {
        **values,
        **{f"within_{limit}": share for limit, share in shares},
        **{f"{each.id}_grade": each.grade(summary.mae, summary.mean_error) for each in EDITIONS},
        "criterion_1": criterion_1_in_a_group(summary).met,
    }


def _verdict(result: Verdict) -> dict[str, Any]:
    return {
        "accuracy_met": result.accuracy_met,
        "design_met": result.design_met,
        "criteria": [*map(_requirement, result.criteria)],
        "requirements": [*map(_requirement, result.requirements)],
    }


def _ieee(result: IeeeResult) -> dict[str, Any]:
    return {
        "grade": result.grade,
        "provisional": result.is_provisional,
        "grade_so_far": result.grade_so_far,
        "tests_without_data": result.tests_without_data,
        **_verdict(result),
        "cells": [asdict(each) | {"summary": each.summary and _summary(each.summary)} for each in result.cells],
    }


def _continuous(result: ContinuousResult) -> dict[str, Any]:
    return {
        "type": result.device_type,
        "change_interval_s": result.interval_s,
        **_verdict(result),
        "criteria_by_type": {kind: [*map(_requirement, each)] for kind, each in result.criteria_by_type.items()},
        "dbp": None,
        **{each.pressure: asdict(each) for each in result.pressures},
    }


def _requirement(requirement: Requirement) -> dict[str, Any]:
    keys = ("id", "title", "required", "observed", "met", "confirmed", "note", "source", "confidence")
    return {key: getattr(requirement, key) for key in keys}


def _left_out(row: Row) -> dict[str, Any]:
    slot = row.slot
    return {
        "subject": slot.subject,
        "session": slot.session.label,
        "step": slot.label,
        "row": slot.measurement.row,
        "reason": row.reason,
        "test": slot.test,
        "fate": row.fate,
    }
