"""The report as JSON values, unrounded. Scripts rely on these keys: add to them, never rename one."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from studies.reports.content import wording
from studies.reports.report import STANDARD, ExcludedByHand, Report
from studies.validation.ledger.pairing import Slot, Status
from studies.validation.ledger.scoring import LeftOut, Scoring
from studies.validation.protocol.records import Pressure
from studies.validation.standards.ieee_1708.editions import EDITIONS
from studies.validation.standards.ieee_1708.grading import IeeeResult
from studies.validation.standards.iso_81060_2.criteria import criterion_1, criterion_1_in_a_group, criterion_2
from studies.validation.standards.iso_81060_3.criteria import ContinuousResult
from studies.validation.standards.requirement import Requirement, Verdict
from studies.validation.statistics.accuracy import WITHIN_MMHG, Accuracy
from studies.validation.statistics.summary import Summary


def report_json(report: Report) -> str:
    return json.dumps(report_values(report), allow_nan=False)


def report_values(report: Report) -> dict[str, Any]:
    about = report.about
    values = {
        "study": about.study,
        "method": about.method,
        "simulated": about.simulated,
        "stale": about.stale,
        "standard": STANDARD,
        "protocol": report.protocol.name,
        "population": report.population.name,
        "accuracy_met": report.accuracy_met,
        "design_met": report.design_met,
        "subjects": len(report.scoring.subjects),
        "pairs": len(report.scoring.pairs),
        "sbp": _accuracy(report.sbp),
        "dbp": _accuracy(report.dbp),
        "criteria": [*map(_requirement, report.criteria)],
        "requirements": [*map(_requirement, report.requirements)],
        "excluded": [*map(_left_out, report.scoring.excluded)],
        "not_scored": [*map(_left_out, report.scoring.not_scored)],
        "excluded_by_hand": report.by_hand and _by_hand(report.by_hand),
        "notes": [*about.notes, *wording.cautions(report)],
        "provenance": dict(about.provenance),
        "findings": [*map(asdict, wording.findings(report))],
        "claims": asdict(about.claims),
        "tracking": {
            "baseline": report.columns.basis,
            **dict.fromkeys(("sbp", "dbp")),
            **{each.pressure: asdict(each) for each in report.tracking},
        },
        **{each.edition.id.replace("ieee", "ieee_1708"): _ieee(each) for each in report.ieee},
        "iso_81060_3": report.continuous and _continuous(report.continuous),
        "esh_2023": {
            each.id: {
                "has_data": bool(each.summaries),
                **_summaries(each.summaries),
                "change": {response.pressure: asdict(response) for response in each.responses},
            }
            for each in report.esh
        },
        "subgroups": [
            {"factor": factor, "group": group.title, **_summaries(group.summaries)}
            for factor, groups in report.subgroups.items()
            for group in groups
        ],
        "flow": asdict(report.flow),
        "participants": asdict(report.participants),
        "observers": report.observers and asdict(report.observers),
    }
    if report.baselines:
        values["baselines"] = {
            each.name: {"sbp": _accuracy(each.sbp), "dbp": _accuracy(each.dbp)} for each in report.baselines if each.sbp
        }
        values["baselines_unavailable"] = {each.name: each.unavailable for each in report.baselines if not each.sbp}
    return values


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


def pair_values(scoring: Scoring) -> list[dict[str, Any]]:
    """A row for every measurement, scored or not."""
    rows = [_pair(pair.slot, "scored", None, pair.reference, pair.estimate) for pair in scoring.pairs]
    for status, group in (("excluded", scoring.excluded), ("not_scored", scoring.not_scored)):
        for each in group:
            reference = each.slot.reference if each.slot.status is Status.SCORED else None
            rows.append(_pair(each.slot, status, each.reason, reference, None))
    return sorted(rows, key=lambda row: row["measurement"])


def _pair(
    slot: Slot, status: str, reason: str | None, reference: Pressure | None, estimate: Pressure | None
) -> dict[str, Any]:
    return {
        "measurement": slot.key,
        "subject": slot.subject,
        "session": slot.session.label,
        "step": slot.label,
        "condition": slot.measurement.condition,
        "status": status,
        "reason": reason,
        **pressure_values(reference, estimate),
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


def _left_out(left_out: LeftOut) -> dict[str, Any]:
    slot = left_out.slot
    return {
        "subject": slot.subject,
        "session": slot.session.label,
        "step": slot.label,
        "row": slot.measurement.row,
        "reason": left_out.reason,
    }
