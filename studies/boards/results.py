"""One line for each method of a study."""

from collections.abc import Sequence
from dataclasses import dataclass

from studies.loading import load_outcomes, load_study
from studies.models import Method, Study
from studies.reports.collector import collector_paused
from studies.reports.content.cuffless_findings import finding_on_tracking
from studies.reports.report import CARRIED_FORWARD, About, accuracies
from studies.trail.data_hashes import inputs_sha256
from studies.validation.ledger.by_hand import without_exclusions
from studies.validation.ledger.calibration import find_origins
from studies.validation.ledger.columns import Columns, columns_of
from studies.validation.ledger.pairing import Slot, pair_study
from studies.validation.ledger.scoring import Scoring, score
from studies.validation.protocol.records import StudyRecord
from studies.validation.standards.iso_81060_2.criteria import all_criteria
from studies.validation.standards.iso_81060_2.design import design_requirements
from studies.validation.standards.requirement import all_met
from studies.validation.statistics.accuracy import Accuracy
from studies.validation.statistics.tracking import track


@dataclass(frozen=True, slots=True)
class MethodSummary:
    method: Method
    subjects: int
    sbp: Accuracy
    dbp: Accuracy | None
    accuracy_met: bool | None
    rests_on_exclusions: bool  # `accuracy_met` would be another had people excluded nothing
    design_met: bool | None
    stale: bool
    alarm: str  # what undermines the verdict, as the report opens with it


def current_methods(study: Study) -> list[Method]:
    """The device first, then the runs; of runs with the same settings, the newest."""
    methods = study.methods.exclude(kind=Method.Kind.BASELINE).order_by("kind", "pk")
    return list({(each.kind, each.title): each for each in methods}.values())


@collector_paused()
def method_summaries(study: Study, methods: Sequence[Method]) -> list[MethodSummary]:
    if not methods:
        return []
    record = load_study(study)
    slots, inputs = pair_study(record), inputs_sha256(study, record)
    carried = {each.baseline_for_id: each for each in study.methods.filter(name=CARRIED_FORWARD)}
    return [_summary(each, record, slots, inputs, carried.get(each.pk)) for each in methods]


def _summary(
    method: Method, record: StudyRecord, slots: list[Slot], inputs: str, carried: Method | None
) -> MethodSummary:
    scoring = score(slots, outcomes := load_outcomes(method))
    calibrations = load_outcomes(carried) if carried else None

    def judge(study: StudyRecord, scored: Scoring) -> tuple[Columns, Accuracy, Accuracy | None, bool | None]:
        columns = columns_of(study, scored, find_origins(study, scored, outcomes, calibrations))
        sbp, dbp = accuracies(columns)
        return columns, sbp, dbp, all_met(all_criteria(sbp, dbp, study.population))

    columns, sbp, dbp, met = judge(record, scoring)
    whole = without_exclusions(record, slots, scoring, outcomes)
    about = About(method.study.title, method.title, method.cuffless, claims=method.claims)
    tracking = finding_on_tracking(track(columns), columns.basis, about, met)
    return MethodSummary(
        method=method,
        subjects=len(columns.subjects),
        sbp=sbp,
        dbp=dbp,
        accuracy_met=met,
        rests_on_exclusions=whole is not None and judge(whole.study, whole.scoring)[-1] is not met,
        design_met=all_met(design_requirements(record, scoring)),
        stale=method.is_stale(inputs),
        alarm=tracking.headline if tracking and tracking.is_alarm else "",
    )
