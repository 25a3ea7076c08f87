"""A subject's calibration periods, and the one in which each attempt lies.

Every calibration ends the one before, even if its reference is void. What the record does not settle stays unknown.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cmp_to_key

from studies.validation.ledger.order import Moment, Ranks, are_too_far_apart, elapsed_s, moment_of
from studies.validation.ledger.slots import Fate, Period, Slot
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.protocols import Protocol
from studies.validation.protocol.records import Pressure, Role, SessionRecord, mean_pressure
from studies.validation.protocol.references import last_attempts, pressures_of, why_void


@dataclass(slots=True)
class _Reading:
    """One that was taken to calibrate."""

    moment: Moment
    pressures: list[Pressure]  # empty if it is void


def assign_periods(sittings: Sequence[SessionRecord], slots: Sequence[Slot], ranks: Ranks, protocol: Protocol) -> None:
    """Of one subject. `sittings` are their sessions, split by test."""
    calibrating = [slot for slot in slots if slot.fate is Fate.CALIBRATION]
    readings = _in_order([*_marked_references(sittings, protocol), *_marked_tests(calibrating, slots)], ranks)
    if not readings:
        if slots:
            _assign_the_whole_course(sittings, slots)
        return
    attempts = [(slot, moment_of(slot)) for slot in slots if slot.fate is not Fate.CALIBRATION]
    latest = [_latest_before(moment, readings, ranks) for _, moment in attempts]
    periods = _periods(readings, set(latest))
    is_only = periods[0] is periods[-1]
    if is_only and periods[0].time_s is None:
        periods[0].time_s = _start_s(sittings, periods[0].session)
    for (slot, moment), index in zip(attempts, latest, strict=True):
        if index is not None:
            if not _may_follow_the_next(moment, readings, index) or slot.kind is Kind.RECALIBRATION:
                slot.period = periods[index]
            continue
        slot.precedes_calibration = all(moment.is_after(each.moment, ranks) is False for each in readings)
        if is_only and moment.apart_from(readings[0].moment, ranks) >= 0:
            slot.period = periods[0]  # wherever it is listed, there is no other
    for slot in calibrating:
        place = slot.session.key, slot.measurement.position
        slot.period = next((periods[n] for n, each in enumerate(readings) if _opens(each, slot, place)), None)


def _opens(reading: _Reading, slot: Slot, place: tuple[int, int]) -> bool:
    moment = reading.moment
    return moment.session == place[0] and moment.position in (place[1], *(each.position for each in slot.references))


def _assign_the_whole_course(sittings: Sequence[SessionRecord], slots: Sequence[Slot]) -> None:
    first = min(slots, key=lambda slot: slot.visit).session.key
    period = Period(1, None, _start_s(sittings, first), first, recorded=False)
    for slot in slots:
        slot.period = period


def _start_s(sittings: Sequence[SessionRecord], session: int | None) -> float | None:
    return min((each.start_s for each in sittings if each.key == session and each.start_s is not None), default=None)


def _marked_references(sittings: Sequence[SessionRecord], protocol: Protocol) -> Iterator[_Reading]:
    for sitting in sittings:
        marked = [each for each in sitting.references if each.role is Role.CALIBRATION]
        if not marked:
            continue
        standing = last_attempts(sitting.references)
        excluded = {each.position for each in sitting.measurements if each.excluded_reason}
        for each in marked:
            if each.step is None or standing[each.step] is each:
                is_void = each.position in excluded or why_void(each, protocol.observer_tolerance_mmhg)
                moment = Moment(sitting.key, each.time, each.test, each.step, each.position, each.row)
                yield _Reading(moment, [] if is_void else pressures_of([each]))


def _marked_tests(calibrating: Sequence[Slot], slots: Sequence[Slot]) -> Iterator[_Reading]:
    """Where only a test reading is marked, the references around it calibrate, unless a scored pair uses them."""
    marked = [
        slot
        for slot in calibrating
        if slot.measurement.role is Role.CALIBRATION and all(each.role is Role.TEST for each in slot.references)
    ]
    used = {id(each) for slot in slots if slot.fate is Fate.SCORED for each in slot.references} if marked else set()
    for slot in marked:
        free = [each for each in slot.references if id(each) not in used]
        used.update(map(id, free))
        yield _Reading(moment_of(slot), pressures_of(free))


def _in_order(readings: list[_Reading], ranks: Ranks) -> list[_Reading]:
    def compare(first: _Reading, second: _Reading) -> int:
        return {True: 1, False: -1, None: 0}[first.moment.is_after(second.moment, ranks)]

    return sorted(readings, key=cmp_to_key(compare))


def _latest_before(moment: Moment, readings: Sequence[_Reading], ranks: Ranks) -> int | None:
    """The index of the reading that is known to be the last before the moment."""
    if len(readings) == 1:
        return 0 if moment.is_after(readings[0].moment, ranks) else None
    is_after = [moment.is_after(each.moment, ranks) for each in readings]
    latest = max((index for index, known in enumerate(is_after) if known), default=None)
    if latest is None:
        return None
    last = readings[latest].moment
    for each, known in zip(readings, is_after, strict=True):
        rival = each.moment
        if rival is last or known is False or last.is_after(rival, ranks):
            continue
        # Visits do not interleave, so another visit's calibration cannot fall between two readings of this one.
        if not (last.session == moment.session != rival.session):
            return None
    return latest


def _may_follow_the_next(moment: Moment, readings: Sequence[_Reading], index: int) -> bool:
    """Counted from an older calibration, a device that repeats this visit's would seem to follow.

    So to come before this visit's, an attempt must be listed before it too: without times, directly before it.
    """
    if index + 1 == len(readings):
        return False
    last, upcoming = readings[index].moment, readings[index + 1].moment

    def is_this_visit(other: Moment) -> bool:
        return other.session == moment.session and not are_too_far_apart(other.time, moment.time)

    if is_this_visit(last) or not is_this_visit(upcoming):
        return False
    if elapsed_s(moment.time, upcoming.time):
        return upcoming.position < moment.position
    return bool(moment.row and upcoming.row and upcoming.row - moment.row > upcoming.position - moment.position)


def _periods(readings: Sequence[_Reading], followed: set[int | None]) -> list[Period]:
    """For each reading. Those of one sitting with no attempt between them are one calibration."""
    runs = [[readings[0]]]
    for index, reading in enumerate(readings[1:]):
        before, now = readings[index].moment, reading.moment
        is_apart = before.session != now.session or are_too_far_apart(before.time, now.time)
        if index in followed or is_apart or (before.time is None) != (now.time is None):
            runs.append([])
        runs[-1].append(reading)
    periods = []
    for number, run in enumerate(runs, 1):
        pressures, last = [pressure for each in run for pressure in each.pressures], run[-1].moment
        time_s = last.time.timestamp() if last.time else None
        period = Period(number, mean_pressure(pressures) if pressures else None, time_s, last.session, len(pressures))
        periods += [period] * len(run)
    return periods
