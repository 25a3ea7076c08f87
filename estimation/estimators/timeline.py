"""What happens to a subject after the first calibration, in order of time."""

from collections import Counter
from collections.abc import Container, Mapping
from dataclasses import dataclass

from estimation.estimators.calibration import Choice, Rules, places_of, unshared_pressure
from estimation.estimators.cases import Case, Signals
from studies.validation.ledger.slots import Fate, Slot
from studies.validation.protocol.records import Pressure


@dataclass(frozen=True, slots=True)
class Moment:
    case: Case
    minutes: float | None  # since the first calibration; None where the study has no clock for it
    is_wanted: bool  # an estimate of it
    cuff: Pressure | None  # what may be learned once the case has been estimated


def timeline(
    choice: Choice, rules: Rules, wanted: Container[int], cases: Mapping[int, Case], signals: Mapping[int, Signals]
) -> list[Moment]:
    """What the ledger cannot place in a calibration period is not learned from."""
    last = choice.readings[-1][0]
    later = [
        slot
        for slot in choice.slots
        if slot.key not in choice.held_back
        and (slot.key in wanted or slot.fate in (Fate.SCORED, Fate.CALIBRATION))
        and (slot.key in wanted or choice.period_of(slot) >= choice.period_of(last))
    ]
    if choice.is_marked:
        later.sort(key=lambda slot: (choice.period_of(slot), slot.fate is not Fate.CALIBRATION))
    # Where the calibration is on another clock, time starts at the first measurement after it.
    seconds = seconds_of([last, *later], signals) or seconds_of(later, signals)
    start_s = seconds.get(last.key, min(seconds.values(), default=0))
    if seconds:  # of two readings taken together, the scored one goes first
        later.sort(key=lambda slot: (seconds[slot.key], slot.key not in wanted))

    to_be_scored = Counter(place for slot in later if rules.scores(slot) for place in places_of(slot))
    moments = []
    for slot in later:
        if rules.scores(slot):
            to_be_scored -= Counter(places_of(slot))
        if rules.is_usable(slot):
            cuff = unshared_pressure(slot, to_be_scored) if rules.is_from_cuff(slot) else None
            minutes = (seconds[slot.key] - start_s) / 60 if seconds else None
            moments.append(Moment(cases[slot.key], minutes, slot.key in wanted, cuff))
    return moments


def seconds_of(slots: list[Slot], signals: Mapping[int, Signals]) -> dict[int, float]:
    """Each one's place on a common clock; empty if they have none."""
    starts_s = {slot.key: signals[slot.key].start_s for slot in slots}
    times = {slot.key: slot.time_s for slot in slots if slot.time_s is not None}
    if len(times) == len(starts_s):
        # The windows of one recording all carry its time.
        first_s: dict[float, float] = {}
        for key, time in times.items():
            first_s.setdefault(time, starts_s[key] or 0)
        return {key: time + max((starts_s[key] or 0) - first_s[time], 0) for key, time in times.items()}
    known = {key: start_s for key, start_s in starts_s.items() if start_s is not None}
    is_one_recording = len({slot.session.key for slot in slots}) == 1 and list(known.values()) == sorted(known.values())
    return known if len(known) == len(starts_s) and is_one_recording else {}
