"""The study as it would be had a reading not been taken again, or not been excluded."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import TypeVar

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
_STEP, _EXCLUDED = attrgetter("test", "step"), attrgetter("excluded_reason")


@dataclass(frozen=True, slots=True)
class Repeated:
    """A reading that had a usable value, and was taken again."""

    session: SessionRecord
    label: str
    value: Pressure
    reason: str


def with_first_attempts(study: StudyRecord, outcomes: Mapping[int, Outcome]) -> StudyRecord | None:
    """At each step, the first attempt that gave a usable value. None if that is the one that stands everywhere."""
    restorer = _Restorer(study, outcomes, lambda entry: True)
    changed = {each.key: restored for each in study.sessions if _has_repeats(each) and (restored := restorer(each))}
    return _with_sessions(study, changed) if changed else None


def with_nothing_excluded(study: StudyRecord, outcomes: Mapping[int, Outcome]) -> StudyRecord | None:
    """A reading that was excluded and repeated stands in its repeat's place. None unless a value was excluded."""
    restorer = _Restorer(study, outcomes, lambda entry: bool(entry.excluded_reason))
    changed = {}
    for session in filter(_has_exclusions, study.sessions):
        if any(each.excluded_reason and restorer.value_of(each) for each in entries_of(session)):
            restored = restorer(session) or session
            changed[session.key] = replace(
                restored, references=_cleared(restored.references), measurements=_cleared(restored.measurements)
            )
    if not changed and not any(each.excluded_reason for each in study.subjects):
        return None
    subjects = tuple(replace(each, excluded_reason="") if each.excluded_reason else each for each in study.subjects)
    return replace(_with_sessions(study, changed), subjects=subjects)


def excluded_and_repeated(study: StudyRecord, outcomes: Mapping[int, Outcome]) -> list[Repeated]:
    restorer = _Restorer(study, outcomes, lambda entry: bool(entry.excluded_reason))
    return [
        Repeated(session, study.protocol.entry_label(letter_of(entry), entry.step), value, entry.excluded_reason)
        for session in filter(_has_exclusions, study.sessions)
        for entry, value, _ in restorer.repeated_in(session)
    ]


class _Restorer:
    def __init__(self, study: StudyRecord, outcomes: Mapping[int, Outcome], chooses: Callable[[Entry], bool]) -> None:
        self.protocol, self.outcomes, self.chooses = study.protocol, outcomes, chooses

    def __call__(self, session: SessionRecord) -> SessionRecord | None:
        repeated = list(self.repeated_in(session))
        if not repeated:
            return None
        dropped = {id(each) for _, _, repeats in repeated for each in repeats}
        returning = {id(entry) for entry, _, _ in repeated}

        def kept(entries: Sequence[_Entry]) -> tuple[_Entry, ...]:
            left = (each for each in entries if id(each) not in dropped)
            return tuple(replace(each, excluded_reason="") if id(each) in returning else each for each in left)

        return replace(session, references=kept(session.references), measurements=kept(session.measurements))

    def value_of(self, entry: Entry) -> Pressure | None:
        if isinstance(entry, MeasurementRecord):
            return outcome if isinstance(outcome := self.outcomes.get(entry.key), Pressure) else None
        is_void = why_void(replace(entry, excluded_reason=""), self.protocol.observer_tolerance_mmhg)
        return None if is_void else entry.pressure

    def repeated_in(self, session: SessionRecord) -> Iterator[tuple[Entry, Pressure, list[Entry]]]:
        """Each chosen reading that had a value and was repeated, with the repeats that would give way to it."""
        at_step: dict[tuple[str, int], list[Entry]] = {}
        for entry in entries_of(session):
            if entry.step is not None:
                at_step.setdefault((entry.test, entry.step), []).append(entry)
        for attempts in at_step.values():
            for entry in filter(self.chooses, attempts):
                later = _later(entry, attempts)
                if not (later and (value := self.value_of(entry))):
                    continue
                if not self.protocol.alternates:
                    partner = _taken_with(entry, attempts)
                    if partner and self.value_of(partner):
                        later += _later(partner, attempts)
                    elif partner and partner.position == entry.position and _later(partner, attempts):
                        continue  # the pair had to be repeated anyway
                    if partner and isinstance(entry, ReferenceRecord) and _answers_a_repeat(entry, partner, later):
                        continue
                yield entry, value, later


def _answers_a_repeat(reference: Entry, test: Entry, later: Sequence[Entry]) -> bool:
    """The first reference had no test reading; the one that there is shares a row with a later reference."""
    return test.position != reference.position and any(
        each.position == test.position and each is not test for each in later
    )


def _has_repeats(session: SessionRecord) -> bool:
    steps = len(set(map(_STEP, session.references))) + len(set(map(_STEP, session.measurements)))
    return steps < len(session.entries)


def _has_exclusions(session: SessionRecord) -> bool:
    return any(map(_EXCLUDED, session.entries))


def _later(entry: Entry, attempts: Sequence[Entry]) -> list[Entry]:
    return [each for each in attempts if type(each) is type(entry) and each.position > entry.position]


def _taken_with(entry: Entry, attempts: Sequence[Entry]) -> Entry | None:
    """The other half of its pair, of which there are several if the whole pair was repeated."""
    others = [each for each in attempts if type(each) is not type(entry)]
    if type(attempts[0]) is type(entry):  # its half comes first
        return next((each for each in others if each.position >= entry.position), None)
    return next((each for each in reversed(others) if each.position <= entry.position), None)


def _cleared(entries: Sequence[_Entry]) -> tuple[_Entry, ...]:
    return tuple(replace(each, excluded_reason="") for each in entries)


def _with_sessions(study: StudyRecord, changed: Mapping[int, SessionRecord]) -> StudyRecord:
    return replace(study, sessions=tuple(changed.get(each.key, each) for each in study.sessions))
