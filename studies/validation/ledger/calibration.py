"""The reading from which each pair's change in pressure is counted. It never shares a reference with that pair."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from studies.validation.ledger.pairing import Slot, Status, in_order_of_time
from studies.validation.ledger.scoring import Pair, Scoring
from studies.validation.protocol.plentiful import plentiful
from studies.validation.protocol.records import (
    Carried,
    Outcome,
    Pressure,
    ReferenceRecord,
    Role,
    StudyRecord,
    mean_pressure,
)
from studies.validation.protocol.references import last_attempts, why_void


class Basis(StrEnum):
    RUN = "run"
    MARKED = "marked"
    ENTRY = "entry"
    FIRST_PAIR = "first_pair"

    @property
    def is_calibration(self) -> bool:
        """The other two only stand in for a calibration that the study does not record."""
        return self in (Basis.RUN, Basis.MARKED)


@plentiful
class Origin:
    reference: Pressure
    estimate: Pressure  # the method's change is counted from this
    time_s: float | None
    session: int | None


@dataclass(frozen=True, slots=True)
class Origins:
    basis: Basis
    of_pairs: Sequence[Origin | None]


class _Reading(NamedTuple):
    subject: str
    session: int
    position: int
    time_s: float | None
    reference: Pressure
    estimate: Pressure


def find_origins(
    study: StudyRecord,
    scoring: Scoring,
    outcomes: Mapping[int, Outcome],
    carried_forward: Mapping[int, Outcome] | None = None,
) -> Origins:
    """`carried_forward` is a run's baseline of that name. A device has none."""
    pairs = scoring.pairs
    marked = list(_marked(study, scoring))
    given = [carried_forward.get(pair.slot.measurement.key) for pair in pairs] if carried_forward else []
    carried = [each if isinstance(each, Pressure) else None for each in given]
    if any(isinstance(each, Carried) for each in carried):
        return Origins(Basis.RUN, _at_their_sources(carried, scoring))
    if any(carried):  # from a release that did not store where each was taken
        held_back = [_of_slot(each.slot) for each in scoring.not_scored if each.slot.status is Status.SCORED]
        moments = _latest(study, pairs, marked or held_back or list(_entries(study, outcomes)))
        return Origins(Basis.RUN, _with_pressures(carried, moments))
    if marked:
        return Origins(Basis.MARKED, _latest(study, pairs, marked))
    if entries := list(_entries(study, outcomes)):
        return Origins(Basis.ENTRY, _latest(study, pairs, entries))
    return Origins(Basis.FIRST_PAIR, _first_pairs(pairs))


def _at_their_sources(carried: Sequence[Pressure | None], scoring: Scoring) -> list[Origin | None]:
    groups = (scoring.pairs, scoring.excluded, scoring.not_scored)
    slots = {each.slot.measurement.key: each.slot for group in groups for each in group}

    @cache
    def origin(pressure: Pressure | None) -> Origin | None:
        if not (isinstance(pressure, Carried) and (slot := slots.get(pressure.source))):
            return Origin(pressure, pressure, None, None) if pressure else None
        return Origin(pressure, pressure, slot.time_s, slot.session.key)

    return [*map(origin, carried)]


def _with_pressures(pressures: Sequence[Pressure | None], moments: Sequence[Origin | None]) -> list[Origin | None]:
    return [
        Origin(pressure, pressure, *((moment.time_s, moment.session) if moment else (None, None))) if pressure else None
        for pressure, moment in zip(pressures, moments, strict=True)
    ]


def _marked(study: StudyRecord, scoring: Scoring) -> Iterator[_Reading]:
    # Where only a test reading is marked, the references around it calibrate, unless a scored pair uses them.
    around = {
        id(reference)
        for each in scoring.not_scored
        if each.slot.status is Status.CALIBRATION and all(one.role == Role.TEST for one in each.slot.references)
        for reference in each.slot.references
    }
    if around:
        around -= {id(reference) for pair in scoring.pairs for reference in pair.slot.references}
    for session in study.sessions:
        chosen = [each for each in session.references if each.role == Role.CALIBRATION or id(each) in around]
        if chosen:
            standing = last_attempts(session.references)
            excluded = {each.position for each in session.measurements if each.excluded_reason}
            for each in chosen:
                stands = each.position not in excluded and (each.step is None or standing[each.step] is each)
                if stands and (pressure := _usable(each, study)):
                    yield _Reading(session.subject, session.key, each.position, _seconds(each), pressure, pressure)


def _entries(study: StudyRecord, outcomes: Mapping[int, Outcome]) -> Iterator[_Reading]:
    """Each subject's first R0, with the method's T0 where it gave one."""
    seen = set()
    for session in study.sessions if study.protocol.alternates else ():
        if session.subject in seen:
            continue
        entry = last_attempts(session.references).get(0)
        if entry and (pressure := _usable(entry, study)):
            seen.add(session.subject)
            test = last_attempts(session.measurements).get(0)
            shown = outcomes.get(test.key) if test and not test.excluded_reason else None
            estimate = shown if isinstance(shown, Pressure) else pressure
            yield _Reading(session.subject, session.key, entry.position, _seconds(entry), pressure, estimate)


def _first_pairs(pairs: Sequence[Pair]) -> list[Origin | None]:
    pairs_of: dict[str, dict[int, Pair]] = defaultdict(dict)
    for pair in pairs:
        pairs_of[pair.slot.session.subject][pair.slot.measurement.key] = pair
    origins: dict[int, Origin] = {}
    for own in pairs_of.values():
        slot, *others = in_order_of_time([pair.slot for pair in own.values()])
        first, used = own[slot.key], set(map(id, slot.references))
        origin = Origin(first.reference, first.estimate, slot.time_s, slot.session.key)
        origins |= {each.measurement.key: origin for each in others if used.isdisjoint(map(id, each.references))}
    return [origins.get(pair.slot.measurement.key) for pair in pairs]


def _latest(study: StudyRecord, pairs: Sequence[Pair], readings: Iterable[_Reading]) -> list[Origin | None]:
    """Readings that follow one another in a session are one calibration, which holds until the next."""
    visit = {session.key: index for index, session in enumerate(study.sessions)}
    events: dict[str, list[tuple[float | None, int, int, int, _Reading | None]]] = defaultdict(list)
    for reading in readings:
        events[reading.subject].append((reading.time_s, visit[reading.session], reading.position, -1, reading))
    for index, pair in enumerate(pairs):
        slot = pair.slot
        if own := events.get(slot.session.subject):
            own.append((slot.time_s, visit[slot.session.key], slot.measurement.position, index, None))

    origins: list[Origin | None] = [None] * len(pairs)
    for own in events.values():
        is_timed = all(event[0] is not None for event in own)
        own.sort(key=itemgetter(0, 1, 2, 3) if is_timed else itemgetter(1, 2, 3))
        current = None
        waiting: list[tuple[float | None, int]] = []
        for session, run in groupby(own, lambda event: event[4] and event[4].session):
            if session is not None:
                current = _origin([event[4] for event in run if event[4]])
                # A calibration that is listed after a pair still serves it, unless the times say otherwise.
                for time_s, index in waiting:
                    if time_s is None or current.time_s is None or time_s >= current.time_s:
                        origins[index] = current
                waiting = []
            elif current:
                for event in run:
                    origins[event[3]] = current
            else:
                waiting += [(event[0], event[3]) for event in run]
    return origins


def _origin(readings: Sequence[_Reading]) -> Origin:
    reference = mean_pressure([each.reference for each in readings])
    estimate = mean_pressure([each.estimate for each in readings])
    return Origin(reference, estimate, readings[-1].time_s, readings[-1].session)


def _of_slot(slot: Slot) -> _Reading:
    pressure = slot.reference
    return _Reading(slot.subject, slot.session.key, slot.measurement.position, slot.time_s, pressure, pressure)


def _usable(reference: ReferenceRecord, study: StudyRecord) -> Pressure | None:
    return None if why_void(reference, study.protocol.observer_tolerance_mmhg) else reference.pressure


def _seconds(reference: ReferenceRecord) -> float | None:
    return reference.time.timestamp() if reference.time else None
