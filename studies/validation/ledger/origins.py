"""The calibration in force for each pair or, where the study records none, what stands in for it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from studies.validation.ledger.order import in_order_of_time
from studies.validation.ledger.rows import MethodRecord, Pair, Row
from studies.validation.ledger.slots import Fate, Period
from studies.validation.protocol.records import Carried, Outcome, Pressure, StudyRecord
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


@dataclass(frozen=True, slots=True)
class Origins:
    """For each pair. A stand-in never shares a reference with the pair that it serves."""

    basis: Basis
    periods: Sequence[Period | None]
    references: Sequence[Pressure | None]
    estimates: Sequence[Pressure | None]  # the method's change is counted from these


def find_origins(study: StudyRecord, rows: Sequence[Row], pairs: Sequence[Pair], method: MethodRecord) -> Origins:
    carried_forward = method.carried_forward
    carried = [carried_forward.get(pair.slot.key) for pair in pairs] if carried_forward else []
    if any(isinstance(each, Pressure) for each in carried):
        return _given(Basis.RUN, _of_a_run(rows, pairs, carried))
    periods = [pair.slot.period for pair in pairs]
    uncalibrated = {pair.slot.subject for pair in pairs if pair.slot.period and not pair.slot.period.recorded}
    if pairs and 2 * len(uncalibrated) <= len({pair.slot.subject for pair in pairs}):
        origins = _given(Basis.MARKED, periods)
        # In a calibration test, the device's value is the one that it was given.
        given = {
            row.slot.period: row.estimate for row in rows if row.fate is Fate.CALIBRATION and row.slot.measurement.test
        }
        return replace(origins, estimates=[(given.get(each) or each.reference) if each else None for each in periods])

    entries = _entries(study, method.outcomes, uncalibrated)
    stand_ins = {pair: entries.get(pair.slot.subject) for pair in pairs} if entries else _first_pairs(pairs)
    sides = [
        (period.reference, period.reference) if period and period.recorded else stand_ins.get(pair) or (None, None)
        for pair, period in zip(pairs, periods, strict=True)
    ]
    basis = Basis.ENTRY if entries else Basis.FIRST_PAIR
    return Origins(basis, periods, [first for first, _ in sides], [second for _, second in sides])


def _given(basis: Basis, periods: Sequence[Period | None]) -> Origins:
    references = [period.reference if period else None for period in periods]
    return Origins(basis, periods, references, references)


def _of_a_run(rows: Sequence[Row], pairs: Sequence[Pair], carried: Sequence[Outcome | None]) -> list[Period | None]:
    """A run's own calibrations are those that its baseline carried forward."""
    slots = {row.slot.key: row.slot for row in rows}
    held_back = {row.slot.subject: row.slot for row in rows if row.fate is Fate.HELD_BACK}
    known: dict[tuple[str, Pressure], Period] = {}
    counts: dict[str, int] = defaultdict(int)
    periods: list[Period | None] = []
    for pair, pressure in zip(pairs, carried, strict=True):
        subject = pair.slot.subject
        if not isinstance(pressure, Pressure):
            periods.append(None)
            continue
        if (subject, pressure) not in known:
            counts[subject] += 1
            # An earlier release did not store where each was taken.
            source = slots.get(pressure.source) if isinstance(pressure, Carried) else held_back.get(subject)
            period = Period(counts[subject], pressure, None, None)
            if source:
                period = replace(period, time_s=source.time_s, session=source.session.key)
            elif own := pair.slot.period:
                period = replace(period, time_s=own.time_s, session=own.session)
            known[subject, pressure] = period
        periods.append(known[subject, pressure])
    return periods


def _entries(
    study: StudyRecord, outcomes: Mapping[int, Outcome], subjects: set[str]
) -> dict[str, tuple[Pressure, Pressure]]:
    """Each subject's first R0, with the method's T0 where it gave one."""
    found: dict[str, tuple[Pressure, Pressure]] = {}
    for session in study.sessions if study.protocol.alternates else ():
        if session.subject in found or session.subject not in subjects:
            continue
        entry = last_attempts(session.references).get(0)
        if entry and entry.pressure and not why_void(entry, study.protocol.observer_tolerance_mmhg):
            test = last_attempts(session.measurements).get(0)
            shown = outcomes.get(test.key) if test and not test.excluded_reason else None
            found[session.subject] = entry.pressure, shown if isinstance(shown, Pressure) else entry.pressure
    return found


def _first_pairs(pairs: Sequence[Pair]) -> dict[Pair, tuple[Pressure, Pressure] | None]:
    pairs_of: dict[str, dict[int, Pair]] = defaultdict(dict)
    for pair in pairs:
        pairs_of[pair.slot.subject][id(pair.slot)] = pair
    stand_ins: dict[Pair, tuple[Pressure, Pressure] | None] = {}
    for own in pairs_of.values():
        first, *others = (own[id(slot)] for slot in in_order_of_time([pair.slot for pair in own.values()]))
        used = set(map(id, first.slot.references))
        for pair in others:
            if used.isdisjoint(map(id, pair.slot.references)):
                stand_ins[pair] = first.reference, first.estimate
    return stand_ins
