"""Which calibration readings serve which measurements. A later one would give a follow-up's answer away."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from estimation.estimators.cases import Case, Reading
from studies.validation.ledger.slots import Slot


@dataclass(frozen=True, slots=True)
class Stage:
    readings: list[Reading]
    cases: list[Case]
    looks_ahead: bool = False  # too few readings came before some of the cases


def stages_of(slots: Sequence[Slot], readings: Sequence[Reading], cases: Sequence[Case], least: int) -> list[Stage]:
    """Each case gets the readings before it or, where those are fewer than `least`, the earliest that suffice."""
    reading_at, case_at = {each.case.key: each for each in readings}, {each.key: each for each in cases}
    keys = (slot.key for slot in slots if slot.key in reading_at or slot.key in case_at)
    stages: list[Stage] = []
    known: list[Reading] = []
    waiting: list[Case] = []
    for are_readings, run in groupby(keys, reading_at.__contains__):
        if are_readings:
            known = [*known, *map(reading_at.__getitem__, run)]
        else:
            waiting += map(case_at.__getitem__, run)
        if waiting and len(known) >= least:
            stages.append(Stage(known, waiting, looks_ahead=are_readings))
            waiting = []
    return [*stages, Stage(known, waiting)] if waiting else stages
