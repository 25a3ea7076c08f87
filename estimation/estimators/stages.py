"""Which calibration readings serve which measurements. A later one would give a follow-up's answer away."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from estimation.estimators.cases import Case, Reading, latest_of
from studies.validation.ledger.slots import Slot
from studies.validation.protocol.records import NoEstimate
from studies.validation.statistics.baselines.cohort import UNCALIBRATED


@dataclass(frozen=True, slots=True)
class Stage:
    readings: list[Reading]  # all that the model is given
    in_force: list[Reading]  # those of the calibration that the cases are counted from
    cases: list[Case]
    looks_ahead: bool = False  # too few readings came before some of the cases
    without: NoEstimate = UNCALIBRATED  # where it has no readings


def one_stage(readings: list[Reading], cases: list[Case]) -> Stage:
    return Stage(readings, latest_of(readings), cases)


def stages_of(readings: list[Reading], wanted: Sequence[tuple[Slot, Case]], least: int) -> list[Stage]:
    """A case gets the readings of its own period and earlier ones or, where those are too few, the first that suffice.

    `readings` are in the order of their periods.
    """

    def up_to(period: int) -> int:
        return sum(each.period <= period for each in readings)

    first, enough = up_to(readings[0].period), up_to(readings[:least][-1].period)
    groups: dict[int, list[tuple[Slot, Case]]] = defaultdict(list)
    for slot, case in wanted:
        groups[up_to(slot.period.number) if slot.period else 0].append((slot, case))
    return [
        Stage(
            readings[: max(count, enough)],
            latest_of(readings[: max(count, first)]),
            [case for _, case in group],
            looks_ahead=count < enough or any(slot.precedes_calibration for slot, _ in group),
        )
        for count, group in sorted(groups.items())
    ]
