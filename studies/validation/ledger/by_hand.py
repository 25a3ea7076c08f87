"""What people's exclusions do to the result. Unlike the protocol's, they may have been made with the errors in view."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import TypeVar

from studies.validation.ledger.pairing import Slot, pair_session
from studies.validation.ledger.scoring import Pair, Scoring, score
from studies.validation.protocol.guide import Entry, entries_of, letter_of
from studies.validation.protocol.records import (
    MeasurementRecord,
    Outcome,
    Pressure,
    ReferenceRecord,
    SessionRecord,
    StudyRecord,
)
from studies.validation.protocol.references import why_void

_Entry = TypeVar("_Entry", ReferenceRecord, MeasurementRecord)
_REASON = attrgetter("excluded_reason")


@dataclass(frozen=True, slots=True)
class Repeated:
    """A reading that had a usable value, and that a person excluded and had taken again."""

    session: SessionRecord
    label: str
    value: Pressure
    reason: str


@dataclass(frozen=True, slots=True)
class Unexcluded:
    """The study had nobody excluded anything. A reading that was excluded and repeated stands in its repeat's place."""

    study: StudyRecord
    slots: list[Slot]
    scoring: Scoring
    returning: list[Pair]
    repeated: list[Repeated]


def without_exclusions(
    study: StudyRecord, slots: Sequence[Slot], scoring: Scoring, outcomes: Mapping[int, Outcome]
) -> Unexcluded | None:
    """None unless a person has excluded a value."""

    def value_of(entry: Entry) -> Pressure | None:
        if isinstance(entry, MeasurementRecord):
            return outcome if isinstance(outcome := outcomes.get(entry.key), Pressure) else None
        is_void = why_void(replace(entry, excluded_reason=""), study.protocol.observer_tolerance_mmhg)
        return None if is_void else entry.pressure

    subjects = {subject.code for subject in study.subjects if subject.excluded_reason}
    restored, repeated = {}, []
    for session in (each for each in study.sessions if each.subject in subjects or _has_exclusions(each)):
        entries = entries_of(session)
        lost = [(each, value) for each in entries if each.excluded_reason and (value := value_of(each))]
        if not lost and session.subject not in subjects:
            continue
        repeats: list[Entry] = []
        for entry, value in lost:
            if later := _later_attempts(entry, entries):
                partner = None if study.protocol.alternates else _taken_with(entry, entries)
                if partner and value_of(partner):
                    later += _later_attempts(partner, entries)
                elif partner and partner.position == entry.position and _later_attempts(partner, entries):
                    continue  # the pair had to be repeated anyway
                repeats += later
                label = study.protocol.entry_label(letter_of(entry), entry.step)
                repeated.append(Repeated(session, label, value, entry.excluded_reason))
        restored[session.key] = replace(
            session,
            references=_cleared(session.references, repeats),
            measurements=_cleared(session.measurements, repeats),
        )
    if not restored:
        return None

    slots_of = defaultdict(list)
    for slot in slots:
        slots_of[slot.session.key].append(slot)
    slots_of |= {key: pair_session(session, study.protocol) for key, session in restored.items()}
    all_slots = [slot for session in study.sessions for slot in slots_of[session.key]]
    again = score(all_slots, outcomes)
    standing = {_readings_of(pair) for pair in scoring.pairs if pair.slot.session.key in restored}
    return Unexcluded(
        replace(study, sessions=tuple(restored.get(each.key, each) for each in study.sessions)),
        all_slots,
        again,
        [pair for pair in again.pairs if pair.slot.session.key in restored and _readings_of(pair) not in standing],
        repeated,
    )


def _has_exclusions(session: SessionRecord) -> bool:
    return any(map(_REASON, session.references)) or any(map(_REASON, session.measurements))


def _later_attempts(entry: Entry, entries: Sequence[Entry]) -> list[Entry]:
    same_step = (each for each in entries if type(each) is type(entry) and each.step == entry.step)
    return [] if entry.step is None else [each for each in same_step if each.position > entry.position]


def _taken_with(entry: Entry, entries: Sequence[Entry]) -> Entry | None:
    """The other half of its pair, of which there are several if the whole pair was repeated."""
    attempts = [each for each in entries if each.step == entry.step]
    others = [each for each in attempts if type(each) is not type(entry)]
    if type(attempts[0]) is type(entry):  # its half comes first
        return next((each for each in others if each.position >= entry.position), None)
    return next((each for each in reversed(others) if each.position <= entry.position), None)


def _cleared(entries: Sequence[_Entry], repeats: Sequence[Entry]) -> tuple[_Entry, ...]:
    return tuple(replace(each, excluded_reason="") for each in entries if each not in repeats)


def _readings_of(pair: Pair) -> tuple[int, ...]:
    return pair.slot.key, *(each.position for each in pair.slot.references)
