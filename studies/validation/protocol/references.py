"""When a reference can be used, and which attempt at a step stands."""

from collections.abc import Iterable
from typing import TypeVar

from studies.validation.protocol.protocols import MOST_DBP_SPREAD_MMHG, MOST_SBP_SPREAD_MMHG
from studies.validation.protocol.records import (
    BY_POSITION,
    MeasurementRecord,
    Pressure,
    ReferenceRecord,
    spread,
)

AWAITS_OBSERVER = "only one observer has entered a reading"


_Reading = TypeVar("_Reading", ReferenceRecord, MeasurementRecord)


def last_attempts(readings: Iterable[_Reading]) -> dict[int, _Reading]:
    """The attempt that stands for each step: a repeat replaces what came before it."""
    return {reading.step: reading for reading in sorted(readings, key=BY_POSITION) if reading.step is not None}


def pressures_of(references: Iterable[ReferenceRecord]) -> list[Pressure]:
    return [pressure for reference in references if (pressure := reference.pressure)]


def why_void(reference: ReferenceRecord, tolerance_mmhg: float) -> str:
    """The reason why a reference cannot be used; empty if it can."""
    if reference.excluded_reason:
        return f"excluded: {reference.excluded_reason}"
    if reference.awaits_observer:
        return AWAITS_OBSERVER
    if not reference.observers:
        return "" if reference.value else reference.missing_reason or "no value"
    return why_apart(reference.observers, tolerance_mmhg)


def why_apart(observers: tuple[Pressure, ...], tolerance_mmhg: float) -> str:
    """How two observers disagree; empty if they do not."""
    a, b = observers
    if abs(a.sbp - b.sbp) <= tolerance_mmhg and abs((a.dbp or 0) - (b.dbp or 0)) <= tolerance_mmhg:
        return ""  # the usual case needs no rounding
    gap = spread(observers)
    apart = [
        f"{difference:g} mmHg in {name}"
        for name, difference in (("SBP", gap.sbp), ("DBP", gap.dbp))
        if difference is not None and difference > tolerance_mmhg
    ]
    return f"observers differ by {' and '.join(apart)} (limit {tolerance_mmhg:g})" if apart else ""


def is_stable(references: Iterable[ReferenceRecord]) -> bool:
    gap = spread(pressures_of(references))
    return gap.sbp <= MOST_SBP_SPREAD_MMHG and (gap.dbp or 0) <= MOST_DBP_SPREAD_MMHG
