"""What people's exclusions do to the result. Unlike the protocol's, they may have been made with the errors in view."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from studies.validation.accuracy import Accuracy, accuracy_of_pairs
from studies.validation.criteria import all_criteria
from studies.validation.pairing import pair_session
from studies.validation.records import Outcome, SessionRecord, StudyRecord
from studies.validation.requirement import all_met
from studies.validation.scoring import Pair, Scoring, score


@dataclass(frozen=True, slots=True)
class ExcludedByHand:
    pairs: list[Pair]
    # With those pairs scored after all:
    accuracies: list[Accuracy]
    accuracy_met: bool | None


def excluded_by_hand(study: StudyRecord, scoring: Scoring, outcomes: Mapping[int, Outcome]) -> ExcludedByHand | None:
    """None unless an exclusion costs a pair that has both of its values."""
    subjects = {subject.code for subject in study.subjects if subject.excluded_reason}
    sessions = {each.slot.session.key: each.slot.session for each in scoring.excluded}
    touched = {key: each for key, each in sessions.items() if each.subject in subjects or _has_exclusions(each)}
    slots = [slot for session in touched.values() for slot in pair_session(_restored(session), study.protocol)]
    lost = {each.slot.key for each in scoring.excluded}
    again = [each for each in score(slots, outcomes).pairs if each.has_dbp or not scoring.has_dbp]
    if not (returning := [pair for pair in again if pair.slot.key in lost]):
        return None
    pairs = [pair for pair in scoring.pairs if pair.slot.session.key not in touched] + again
    sbp = accuracy_of_pairs("sbp", pairs)
    dbp = accuracy_of_pairs("dbp", pairs) if all(each.has_dbp for each in pairs) else None
    return ExcludedByHand(returning, [sbp, dbp] if dbp else [sbp], all_met(all_criteria(sbp, dbp, study.population)))


def _has_exclusions(session: SessionRecord) -> bool:
    return any(each.excluded_reason for entries in (session.references, session.measurements) for each in entries)


def _restored(session: SessionRecord) -> SessionRecord:
    return replace(
        session,
        references=tuple(replace(each, excluded_reason="") for each in session.references),
        measurements=tuple(replace(each, excluded_reason="") for each in session.measurements),
    )
