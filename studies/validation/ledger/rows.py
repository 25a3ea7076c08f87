"""Put one method's values into the slots, which settles each attempt's fate."""

from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import time
from typing import NamedTuple

from studies.validation.ledger.slots import Fate, Slot
from studies.validation.protocol.claims import NO_CLAIMS, Claims
from studies.validation.protocol.corrections import Correction
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.records import NoEstimate, Outcome, Pressure, Window

NO_READING = NoEstimate("no test reading")
CARRIED_FORWARD = "carried-forward"  # the baseline whose estimates are a run's calibration pressures


@dataclass(frozen=True, slots=True)
class BaselineOutcomes:
    name: str
    title: str
    outcomes: Mapping[int, Outcome]


@dataclass(frozen=True, slots=True)
class MethodRecord:
    """Anything that gives pressures, with what is known of it. The mappings are keyed by measurement."""

    outcomes: Mapping[int, Outcome]
    cuffless: bool | None = None  # None: not stated
    claims: Claims = NO_CLAIMS
    is_run: bool = False  # a run is asked only for the attempts that can be scored
    baselines: Sequence[BaselineOutcomes] = ()
    windows: Mapping[int, Window] = field(default_factory=dict)
    corrections: Sequence[Correction] = ()
    rates_bpm: Mapping[int, float] = field(default_factory=dict)  # the heart rates in a device's recordings

    @property
    def may_be_calibrated(self) -> bool:
        return self.cuffless is not False and not self.claims.calibration_free

    @property
    def carried_forward(self) -> Mapping[int, Outcome]:
        return next((each.outcomes for each in self.baselines if each.name == CARRIED_FORWARD), {})


@dataclass(slots=True, eq=False)
class Pair:
    slot: Slot
    reference: Pressure
    estimate: Pressure

    @property
    def has_dbp(self) -> bool:
        return self.reference.dbp is not None and self.estimate.dbp is not None


@dataclass(slots=True, eq=False)
class Row:
    slot: Slot
    fate: Fate
    reason: str
    estimate: Pressure | None


class Alike(NamedTuple):
    """Scored rows of a table that have all the values of another in their session, and no time of their own."""

    rows: int
    pasted: int  # those that stand far from the other, beyond other sessions' rows


def fill_in(slots: Sequence[Slot], outcomes: Mapping[int, Outcome], *, sbp_only: bool = False) -> list[Row]:
    rows = [_row(slot, outcomes.get(slot.measurement.key, NO_READING)) for slot in slots]
    scored = [row for row in rows if row.fate is Fate.SCORED]
    lacking = [(row, side) for row in scored if (side := _without_dbp(row))]
    # SBP and DBP are judged on the same pairs, so that one count of pairs holds for both.
    if not sbp_only and len(lacking) < len(scored):
        for row, side in lacking:
            row.fate, row.reason = Fate.NO_DBP, f"the {side} has no DBP"
    return rows


def _row(slot: Slot, outcome: Outcome) -> Row:
    if isinstance(outcome, Pressure):
        return Row(slot, slot.fate, slot.reason, outcome)
    if slot.fate is not Fate.SCORED:
        return Row(slot, slot.fate, slot.reason, None)
    return Row(slot, Fate.HELD_BACK if outcome.by_design else Fate.NO_VALUE, outcome.reason, None)


def pass_over_series(rows: Sequence[Row]) -> None:
    """A monitor's reading alone is no failure, unless the 24-hour test was taken in pairs."""
    day = [row for row in rows if row.slot.kind is Kind.AWAKE_ASLEEP]
    has_own_rows = any(row.fate is Fate.UNPAIRED and row.estimate for row in day)
    is_a_series = has_own_rows or not any(row.estimate for row in day if row.slot.measurement.test)
    for row in day:
        is_named = bool(row.slot.measurement.test)
        if row.fate is Fate.NO_VALUE and (has_own_rows or (is_a_series and (is_named or not row.slot.key))):
            row.fate, row.reason = Fate.UNPAIRED, Fate.UNPAIRED.words


def _without_dbp(row: Row) -> str:
    if row.slot.reference.dbp is None:
        return "reference"
    return "test reading" if row.estimate and row.estimate.dbp is None else ""


def pairs_in(rows: Sequence[Row]) -> list[Pair]:
    return [
        Pair(row.slot, row.slot.reference, row.estimate) for row in rows if row.fate is Fate.SCORED and row.estimate
    ]


def mark_duplicates(rows: Sequence[Row], windows: Container[int]) -> None:
    """Rows with one time and the same values are one reading, unless a different reading has that time too.

    Then the time is only the visit's, and equal values may be chance. Windows of a recording share its time.
    """
    at_once, fates = defaultdict(list), (Fate.SCORED, Fate.UNPAIRED, Fate.NO_VALUE)
    for row in rows:
        slot = row.slot
        if row.fate in fates and slot.time and slot.measurement.key not in windows:
            sides = slot.pressure is None, row.estimate is None and row.fate is Fate.UNPAIRED
            at_once[slot.session.subject, slot.time_s, sides].append(row)
    for first, *others in (each for each in at_once.values() if len(each) > 1):
        is_date = not first.slot.time or first.slot.time.time() == time.min
        if not is_date and all(_values_in(each) == _values_in(first) for each in others):
            number = first.slot.measurement.row
            for each in others:
                each.fate = Fate.DUPLICATE
                each.reason = f"duplicate of {f'row {number}' if number else first.slot.label}"


def count_alike(rows: Sequence[Row]) -> Alike:
    scored = [row for row in rows if row.fate is Fate.SCORED and row.slot.measurement.row]
    moments = [(row.slot.session.key, row.slot.time_s) for row in scored]
    counts, alike, pasted = Counter(moments), 0, 0
    firsts: dict[tuple[object, ...], Row] = {}
    for moment, row in zip(moments, scored, strict=True):
        if counts[moment] > 1 and (first := firsts.setdefault((moment, _values_in(row)), row)) is not row:
            rows_apart = abs((row.slot.measurement.row or 0) - (first.slot.measurement.row or 0))
            alike, pasted = alike + 1, pasted + (rows_apart >= len(row.slot.session.entries))
    return Alike(alike, pasted)


def _values_in(row: Row) -> tuple[object, ...]:
    slot = row.slot
    return slot.condition, row.estimate, *((each.observers, each.value) for each in slot.references)
