"""Which of a subject's readings calibrate. They are never scored, and share no reference with a pair that is."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from studies.validation.pairing import Slot, Status, pressures_of
from studies.validation.records import Pressure, mean_pressure

FIRST_FEW = 3

MARKED = "the readings marked as calibration"
FIRST_VISIT = "the first visit"
ENTRY = "the entry readings R0 and T0"
FIRST_MEASUREMENTS = f"the first measurements (up to {FIRST_FEW})"


@dataclass(frozen=True, slots=True)
class Calibration:
    name: str
    title: str
    most_readings: int | None


CALIBRATIONS = {
    calibration.name: calibration
    for calibration in (
        Calibration("none", "no calibration", most_readings=0),
        Calibration("optp", "oPTP calibration", most_readings=1),
        Calibration("aptp", "aPTP calibration", most_readings=None),
    )
}


@dataclass(slots=True)
class CalibrationChoice:
    readings: dict[str, list[tuple[Slot, Pressure]]] = field(default_factory=dict)  # by subject
    rules: dict[str, str] = field(default_factory=dict)  # by subject
    held_back: set[int] = field(default_factory=set)


def choose_calibration(
    slots: list[Slot], *, is_usable: Callable[[Slot], bool], may_hold_back: bool
) -> CalibrationChoice:
    """Without `may_hold_back`, only readings that would not be scored anyway are chosen."""
    slots_of: dict[str, list[Slot]] = defaultdict(list)
    for slot in slots:
        if slot.status is not Status.REPLACED:
            slots_of[slot.subject].append(slot)
    study_marks_some = any(slot.status is Status.CALIBRATION for slot in slots)

    choice = CalibrationChoice()
    for subject, own in slots_of.items():
        rule, chosen = _apply_rules(own, is_usable, study_marks_some, may_hold_back)
        choice.rules[subject] = rule
        choice.held_back |= {slot.key for slot in chosen}
        scored_against = {
            (slot.session.key, reference.position)
            for slot in own
            if slot.status is Status.SCORED and slot.key not in choice.held_back
            for reference in slot.references
        }
        choice.readings[subject] = [
            (slot, mean_pressure(pressures_of(unshared)))
            for slot in filter(is_usable, chosen)
            if (
                unshared := [
                    each for each in slot.references if (slot.session.key, each.position) not in scored_against
                ]
            )
        ]
    return choice


def _apply_rules(
    slots: list[Slot], is_usable: Callable[[Slot], bool], study_marks_some: bool, may_hold_back: bool
) -> tuple[str, list[Slot]]:
    if study_marks_some:
        return MARKED, [slot for slot in slots if slot.status is Status.CALIBRATION]
    first_visit = [slot for slot in slots if slot.session is slots[0].session]
    if may_hold_back and len(first_visit) < len(slots):
        return FIRST_VISIT, first_visit
    entry = [slot for slot in first_visit if slot.status is Status.ENTRY and is_usable(slot)]
    if entry or not may_hold_back:
        return ENTRY, entry
    usable = [slot for slot in slots if slot.status is Status.SCORED and is_usable(slot)]
    return FIRST_MEASUREMENTS, usable[: min(FIRST_FEW, len(usable) // 2)]
