"""The resting pairs from which each pair's change is counted. They are always on the same calibration."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from studies.validation.ledger.slots import Slot
from studies.validation.protocol.kinds import ASLEEP, AWAKE, Kind
from studies.validation.protocol.records import DAY_S

NONE = -1


@dataclass(slots=True)
class _State:
    """A subject's pairs in one test at one visit, under one condition."""

    number: int
    slot: Slot
    is_resting: bool
    is_late: bool


def rests_of(slots: Sequence[Slot], state: np.ndarray, period: np.ndarray, is_late: np.ndarray) -> np.ndarray:
    """For each pair, the state that it is counted from: possibly its own, or NONE. `state` numbers them from 0."""
    states_of: dict[int, list[_State]] = defaultdict(list)
    firsts = np.unique(state, return_index=True)[1]
    for number, (row, own, late) in enumerate(
        zip(firsts.tolist(), period[firsts].tolist(), is_late[firsts].tolist(), strict=True)
    ):
        if own != NONE:
            states_of[own].append(_State(number, slots[row], slots[row].is_resting, late))
    rest = np.full(len(firsts), NONE)
    for states in states_of.values():
        states.sort(key=lambda each: (each.slot.visit, each.slot.time_s or 0))
        resting = [each for each in states if each.is_resting]
        for each in states:
            if found := _rest_for(each, resting, states):
                rest[each.number] = found.number
    return rest[state]


def _rest_for(state: _State, resting: list[_State], states: list[_State]) -> _State | None:
    slot = state.slot
    if slot.kind is Kind.CONTINUOUS:
        return state
    if state.is_resting:
        # A lone visit long after the calibration has only that to be compared with.
        return None if state.is_late and len(resting) == 1 else resting[0]
    if slot.kind is Kind.AWAKE_ASLEEP:
        awake = [each for each in states if each.slot.condition == AWAKE]
        awake = [each for each in awake if each.slot.session is slot.session] or awake
        return state if slot.condition != ASLEEP else next(iter(awake), None)
    if slot.kind is Kind.TREATMENT:
        before = [each for each in resting if each.slot.visit <= slot.visit]
        static = [each for each in before if each.slot.kind is Kind.STATIC]
        earlier = [each for each in static if each.slot.visit < slot.visit] or static
        return earlier[-1] if earlier else next((each for each in before if each.slot.visit < slot.visit), None)
    # Rest from weeks before or after would mix drift into the response.
    same_visit = [each for each in resting if each.slot.visit == slot.visit]
    own = [each for each in same_visit if each.slot.test == slot.test]
    static = [each for each in same_visit if each.slot.kind is Kind.STATIC]
    return next(iter(own or static or same_visit or [each for each in resting if _same_day(each.slot, slot)]), None)


def _same_day(rest: Slot, test: Slot) -> bool:
    if rest.time_s is None or test.time_s is None:
        return rest.kind is Kind.STATIC
    return abs(rest.time_s - test.time_s) <= DAY_S
