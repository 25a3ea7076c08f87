"""One line for each method of a study."""

from collections.abc import Sequence
from dataclasses import dataclass

from studies.models import Method, Study
from studies.reports.content.by_test import Opening, opening
from studies.reports.content.caveats import caveats_on
from studies.reports.content.cuffless_findings import tracking_finding
from studies.reports.of_method import Reporter
from studies.reports.report import About, build_report
from studies.validation.ledger.rows import CARRIED_FORWARD
from studies.validation.statistics.accuracy import Accuracy


@dataclass(frozen=True, slots=True)
class MethodSummary:
    method: Method
    subjects: int
    sbp: Accuracy
    dbp: Accuracy | None
    accuracy_met: bool | None
    caveats: list[str]  # on that verdict
    design_met: bool | None
    stale: bool
    alarm: str  # what undermines the verdict, as the report opens with it
    by_test: Opening | None  # only the device's


def current_methods(study: Study) -> list[Method]:
    """The device first, then the runs; of runs with the same settings, the newest."""
    methods = study.methods.exclude(kind=Method.Kind.BASELINE).order_by("kind", "pk")
    return list({(each.kind, each.title): each for each in methods}.values())


def method_summaries(study: Study, methods: Sequence[Method]) -> list[MethodSummary]:
    if not methods:
        return []
    reporter = Reporter(study)
    return [_summary(each, reporter) for each in methods]


def _summary(method: Method, reporter: Reporter) -> MethodSummary:
    given = reporter.method_record(method, list(method.baselines.filter(name=CARRIED_FORWARD)))
    report = build_report(reporter.record, given, About(method.study.title, method.title), reporter.slots)
    tracking = tracking_finding(report)
    return MethodSummary(
        method=method,
        subjects=len(report.columns.subjects),
        sbp=report.sbp,
        dbp=report.dbp,
        accuracy_met=report.accuracy_met,
        caveats=[each.words for each in caveats_on(report, "accuracy")],
        design_met=report.design_met,
        stale=given.is_run and method.is_stale(reporter.inputs_sha256),
        alarm=tracking.headline if tracking and tracking.is_alarm else "",
        by_test=None if given.is_run else opening(report),
    )
