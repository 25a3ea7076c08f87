"""Give each measurement its reference, or the reason why it has none.

Nothing here sees a device reading or an estimate, so no exclusion can depend on an error.
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from enum import Enum, auto
from operator import attrgetter

from studies.validation.protocol.plentiful import plentiful
from studies.validation.protocol.protocols import MOST_DBP_SPREAD_MMHG, MOST_SBP_SPREAD_MMHG, Protocol
from studies.validation.protocol.records import (
    MeasurementRecord,
    Pressure,
    ReferenceRecord,
    Role,
    SessionRecord,
    StudyRecord,
    mean_pressure,
    spread,
)
from studies.validation.protocol.references import is_stable, last_attempts, pressures_of, why_void


class Status(Enum):
    SCORED = auto()
    EXCLUDED = auto()
    CALIBRATION = auto()
    ENTRY = auto()
    REPLACED = auto()


@plentiful
class Slot:
    """A measurement with the valid references around it."""

    session: SessionRecord
    measurement: MeasurementRecord
    label: str
    references: tuple[ReferenceRecord, ...]
    status: Status
    reason: str = ""

    @property
    def key(self) -> int:
        return self.measurement.key

    @property
    def subject(self) -> str:
        return self.session.subject

    @property
    def reference(self) -> Pressure:
        only = len(self.references) == 1 and self.references[0].pressure
        return only or mean_pressure(pressures_of(self.references))

    @property
    def time(self) -> datetime | None:
        """A pair taken together has its reference's time, as it does in a table's row."""
        time = self.references[0].time if self.references else None
        if time is None or self.references[0].position != self.measurement.position:
            time = self.measurement.time or time
        return time

    @property
    def time_s(self) -> float | None:
        return time.timestamp() if (time := self.time) else None


def pair_study(study: StudyRecord) -> list[Slot]:
    excluded = {subject.code: subject.excluded_reason for subject in study.subjects}
    return [slot for each in study.sessions for slot in pair_session(each, study.protocol, excluded[each.subject])]


def pair_session(session: SessionRecord, protocol: Protocol, subject_excluded_reason: str = "") -> list[Slot]:
    references = last_attempts(session.references)
    standing = last_attempts(session.measurements)
    slots = [
        _slot(session, measurement, references, protocol)
        if measurement.step is None or standing[measurement.step] is measurement
        else _replaced(session, measurement, protocol)
        for measurement in session.measurements
    ]
    if subject_excluded_reason:
        reason = f"subject excluded: {subject_excluded_reason}"
        return [slot if slot.status is Status.REPLACED else _without_references(slot, reason) for slot in slots]
    if protocol.excludes_unstable:
        return _exclude_unstable(slots, references.values(), protocol)
    return slots


def in_order_of_time(slots: list[Slot]) -> list[Slot]:
    """One subject's. Numbers stand in for missing or equal times; a row without one keeps its place."""
    visits = {key: index for index, key in enumerate(dict.fromkeys(slot.session.key for slot in slots))}
    numbered = (slot for slot in slots if slot.measurement.step is not None)
    by_number = iter(sorted(numbered, key=lambda slot: (visits[slot.session.key], slot.measurement.step or 0)))
    slots = [slot if slot.measurement.step is None else next(by_number) for slot in slots]
    return sorted(slots, key=attrgetter("time_s")) if all(slot.time for slot in slots) else slots


def _replaced(session: SessionRecord, measurement: MeasurementRecord, protocol: Protocol) -> Slot:
    label = protocol.step_label("T", measurement.step)
    return Slot(session, measurement, label, (), Status.REPLACED, "replaced by a later attempt")


def _slot(
    session: SessionRecord,
    measurement: MeasurementRecord,
    references: dict[int, ReferenceRecord],
    protocol: Protocol,
) -> Slot:
    step = measurement.step
    if step is None:
        needed = [next((each for each in session.references if each.position == measurement.position), None)]
    else:
        needed = [references.get(step), references.get(step + 1)] if protocol.alternates else [references.get(step)]

    valid: tuple[ReferenceRecord, ...] = ()
    problems = []
    for number, reference in enumerate(needed, step or 0):
        void = reference and why_void(reference, protocol.observer_tolerance_mmhg)
        if reference and not void:
            valid += (reference,)
        else:
            name = f"reference R{number}" if len(needed) > 1 else "reference"
            problems.append(f"{name} is void: {void}" if void else f"{name} is missing")

    before, after = needed[0], needed[-1]
    if measurement.role == Role.CALIBRATION or (before and before.role == Role.CALIBRATION):
        status, reason = Status.CALIBRATION, "calibration reading"
    elif protocol.alternates and step == 0:
        status, reason = Status.ENTRY, "entry reading"
    elif after and after.role == Role.CALIBRATION:
        status, reason = Status.EXCLUDED, "the reference after it is a calibration reading"
    elif problems:
        status, reason = Status.EXCLUDED, "; ".join(problems)
    else:
        status, reason = Status.SCORED, ""
    slot = Slot(session, measurement, protocol.step_label("T", step), valid, status, reason)
    if measurement.excluded_reason:
        return _without_references(slot, f"test reading excluded: {measurement.excluded_reason}")
    return slot


def _without_references(slot: Slot, reason: str) -> Slot:
    """What a person has excluded can neither be scored nor calibrate."""
    status = Status.EXCLUDED if slot.status is Status.SCORED else slot.status
    return replace(slot, references=(), status=status, reason=reason)


def _exclude_unstable(slots: list[Slot], references: Iterable[ReferenceRecord], protocol: Protocol) -> list[Slot]:
    """ISO 81060-2's 12/8 mmHg rule over R1 onwards, with its allowance of two consecutive pairs."""
    checked = [
        reference
        for reference in references
        if reference.step and reference.role == Role.TEST and not why_void(reference, protocol.observer_tolerance_mmhg)
    ]
    if not checked or is_stable(checked):
        return slots

    kept = _first_stable_two(slots)
    gap = spread(pressures_of(checked))
    amounts = f"{gap.sbp:g} mmHg in SBP" + ("" if gap.dbp is None else f" and {gap.dbp:g} in DBP")
    reason = f"references vary by {amounts} (limits {MOST_SBP_SPREAD_MMHG}/{MOST_DBP_SPREAD_MMHG}); " + (
        f"{kept[0].label} and {kept[1].label} stay under the two-pair allowance"
        if kept
        else "no two consecutive pairs are within them"
    )
    kept_keys = {slot.key for slot in kept}
    return [
        replace(slot, status=Status.EXCLUDED, reason=reason)
        if slot.status is Status.SCORED and slot.key not in kept_keys
        else slot
        for slot in slots
    ]


def _first_stable_two(slots: list[Slot]) -> tuple[Slot, ...]:
    by_step = {slot.measurement.step or 0: slot for slot in slots if slot.status is Status.SCORED}
    for step, first in sorted(by_step.items()):
        second = by_step.get(step + 1)
        if second and is_stable(first.references + second.references):
            return first, second
    return ()
