"""One line for each method of a study."""

from dataclasses import dataclass

from studies.data_hashes import inputs_sha256
from studies.models import Method, Study
from studies.queries import load_outcomes, load_study
from studies.validation.accuracy import Accuracy, accuracy_of_pairs
from studies.validation.criteria import all_criteria
from studies.validation.pairing import pair_study
from studies.validation.requirement import all_met
from studies.validation.scoring import score


@dataclass(frozen=True, slots=True)
class MethodSummary:
    method: Method
    subjects: int
    sbp: Accuracy
    dbp: Accuracy | None
    accuracy_met: bool | None
    stale: bool


def current_methods(study: Study) -> list[Method]:
    """The device first, then the runs; of runs with the same settings, the newest."""
    methods = study.methods.exclude(kind=Method.Kind.BASELINE).order_by("kind", "pk")
    return list({(each.kind, each.title): each for each in methods}.values())


def method_summaries(study: Study) -> list[MethodSummary]:
    methods = current_methods(study)
    if not methods:
        return []
    record = load_study(study)
    slots, inputs = pair_study(record), inputs_sha256(study, record)
    summaries = []
    for method in methods:
        scoring = score(slots, load_outcomes(method))
        sbp = accuracy_of_pairs("sbp", scoring.pairs)
        dbp = accuracy_of_pairs("dbp", scoring.pairs) if scoring.has_dbp else None
        stale = method.is_stale(inputs)
        summaries.append(
            MethodSummary(
                method, len(scoring.subjects), sbp, dbp, all_met(all_criteria(sbp, dbp, record.population)), stale
            )
        )
    return summaries
