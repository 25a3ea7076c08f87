"""One line for each method of a study."""

from collections.abc import Sequence
from dataclasses import dataclass

from studies.data_hashes import inputs_sha256
from studies.models import Method, Study
from studies.queries import load_outcomes, load_study
from studies.reports.collector import collector_paused
from studies.reports.cuffless_findings import finding_on_tracking
from studies.reports.report import CARRIED_FORWARD, About, accuracies
from studies.validation.accuracy import Accuracy
from studies.validation.calibration import find_origins
from studies.validation.columns import columns_of
from studies.validation.criteria import all_criteria
from studies.validation.design import design_requirements
from studies.validation.pairing import Slot, pair_study
from studies.validation.records import StudyRecord
from studies.validation.requirement import all_met
from studies.validation.scoring import score
from studies.validation.tracking import track


@dataclass(frozen=True, slots=True)
class MethodSummary:
    method: Method
    subjects: int
    sbp: Accuracy
    dbp: Accuracy | None
    accuracy_met: bool | None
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
    columns = columns_of(
        record, scoring, find_origins(record, scoring, outcomes, load_outcomes(carried) if carried else None)
    )
    sbp, dbp = accuracies(columns)
    met = all_met(all_criteria(sbp, dbp, record.population))
    design_met = all_met(design_requirements(record, scoring))
    about = About(method.study.title, method.title, method.cuffless, claims=method.claims)
    tracking = finding_on_tracking(track(columns), columns.basis, about, met)
    alarm = tracking.headline if tracking and tracking.is_alarm else ""
    return MethodSummary(method, len(columns.subjects), sbp, dbp, met, design_met, method.is_stale(inputs), alarm)
