"""What came before what, as far as times, visits and numbers tell."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from itertools import pairwise
from operator import attrgetter

from studies.validation.ledger.slots import Slot
from studies.validation.protocol.plans import Plan
from studies.validation.protocol.records import DAY_S, SessionRecord

LONGEST_GAP_S = DAY_S / 4  # between readings that belong together
_BETWEEN_VISITS_S = DAY_S / 2
_TIME, _TIME_S = attrgetter("time"), attrgetter("time_s")

Ranks = Mapping[int, float]  # each session's place among a subject's visits; empty if their order is not known


def elapsed_s(first: datetime | None, second: datetime | None) -> float:
    """Nothing, unless both are known; midnight stands for a date alone."""
    if not (first and second) or (first.date() == second.date() and time.min in (first.time(), second.time())):
        return 0
    return second.timestamp() - first.timestamp()  # subtraction overlooks a change of the clocks


def are_too_far_apart(first: datetime | None, second: datetime | None) -> bool:
    return first != second and abs(elapsed_s(first, second)) > LONGEST_GAP_S


@dataclass(slots=True)
class Moment:
    """Where a reading stands in a subject's course."""

    session: int
    time: datetime | None
    test: str
    number: float | None  # its step; a test reading comes half a step after the reference of the same number
    position: int
    row: int | None  # of a table

    def apart_from(self, other: "Moment", ranks: Ranks) -> float:
        """Positive if times or visits put it after the other, negative if before, and 0 if they do not tell."""
        if gap := elapsed_s(other.time, self.time):
            return gap
        return ranks[self.session] - ranks[other.session] if ranks else 0

    def is_after(self, other: "Moment", ranks: Ranks) -> bool | None:
        """None if it cannot be told. Numbers and order count only where neither reading has a time of its own."""
        if gap := self.apart_from(other, ranks):
            return gap > 0
        if self.session != other.session or (self.time is None) != (other.time is None):
            return None
        if self.test == other.test and self.number is not None and other.number is not None:
            return self.number > other.number
        return self.position > other.position


def moment_of(slot: Slot) -> Moment:
    measurement = slot.measurement
    number = None if measurement.step is None else measurement.step + 0.5
    return Moment(slot.session.key, slot.time, measurement.test, number, measurement.position, measurement.row)


def number_visits(sessions: Sequence[SessionRecord], slots: Sequence[Slot], plan: Plan) -> Ranks:
    """Of one subject. A long pause within a session starts another visit, since a table may have no sessions."""
    ranks = _ranks(sessions, plan)
    slots_of: dict[int, list[Slot]] = {each.key: [] for each in sessions}
    for slot in slots:
        slots_of[slot.session.key].append(slot)
    visit = 0
    for key in sorted(slots_of, key=ranks.__getitem__) if ranks else slots_of:
        for slot in slots_of[key]:
            slot.visit = visit
        for before, slot in pairwise(sorted(filter(_TIME, slots_of[key]), key=_TIME_S)):
            if (slot.time_s or 0) - (before.time_s or 0) > _BETWEEN_VISITS_S:
                visit += 1
            slot.visit = visit
        visit += 1
    return ranks


def _ranks(sessions: Sequence[SessionRecord], plan: Plan) -> Ranks:
    """By time, then by the plan or by the number in each label. The order of a table's rows says nothing."""
    if len(sessions) == 1:
        return {sessions[0].key: 0}
    starts = [each.start_s for each in sessions]
    if None not in starts and len(set(starts)) == len(starts):
        return {each.key: start or 0 for each, start in zip(sessions, starts, strict=True)}
    planned = [visit.name for visit in plan.visits]
    numbers = [re.fullmatch(r"(\D*)([0-9]{1,9})(\D*)", each.label) for each in sessions]
    if all(each.label in planned for each in sessions):
        places = [planned.index(each.label) for each in sessions]
    elif all(numbers) and len({(match[1], match[3]) for match in numbers if match}) == 1:
        places = [int(match[2]) for match in numbers if match]
    else:
        return {}
    timed = [start for _, start in sorted(zip(places, starts, strict=True), key=lambda each: each[0]) if start]
    if timed != sorted(timed):  # the labels and the times disagree
        return {}
    return {each.key: place for each, place in zip(sessions, places, strict=True)}


def in_order_of_time(slots: list[Slot]) -> list[Slot]:
    """One subject's. Numbers stand in for missing or equal times; a row without one keeps its place."""
    first_of: dict[tuple[int, str], int] = {}
    for slot in sorted(slots, key=lambda slot: (slot.visit, slot.measurement.position)):
        first_of.setdefault((slot.session.key, slot.measurement.test), len(first_of))

    def place(slot: Slot) -> tuple[int, int]:
        return first_of[slot.session.key, slot.measurement.test], slot.measurement.step or 0

    slots = sorted(slots, key=lambda slot: (place(slot)[0], slot.measurement.position))
    by_number = iter(sorted((slot for slot in slots if slot.measurement.step is not None), key=place))
    slots = [slot if slot.measurement.step is None else next(by_number) for slot in slots]
    return sorted(slots, key=_TIME_S) if all(map(_TIME, slots)) else slots
