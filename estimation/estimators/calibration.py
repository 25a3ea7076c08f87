"""Which of a subject's readings calibrate. They are never scored, and share no reference with a pair that is."""

from collections import defaultdict
from collections.abc import Callable, Container
from dataclasses import dataclass
from itertools import takewhile

from studies.validation.ledger.order import in_order_of_time
from studies.validation.ledger.slots import Fate, Slot
from studies.validation.protocol.records import Pressure, mean_pressure
from studies.validation.protocol.references import pressures_of

FIRST_FEW = 3

MARKED = "the readings marked as calibration"
FIRST_VISIT = "the first visit"
ENTRY = "the entry readings R0 and T0"

Place = tuple[int, int]  # of a reference: its session and position


@dataclass(frozen=True, slots=True)
class Calibration:
    name: str
    title: str


CALIBRATIONS = {
    calibration.name: calibration
    for calibration in (
        Calibration("none", "no calibration"),
        Calibration("optp", "oPTP calibration"),
        Calibration("aptp", "aPTP calibration"),
        Calibration("least-squares", "least-squares calibration"),
        Calibration("blend", "blended calibration"),
    )
}


@dataclass(frozen=True, slots=True)
class Rules:
    is_usable: Callable[[Slot], bool]
    may_hold_back: bool  # without it, only readings that would not be scored anyway are chosen
    first_few: int = FIRST_FEW
    first_minutes: float = 0  # in place of that count, for a subject whose measurements have a clock
    clock: Callable[[list[Slot]], dict[int, float]] = lambda _slots: {}  # each one's second, or none at all
    cuff: str = ""  # the only kind of reference that may calibrate
    recalibrates: bool = False  # marked readings that come later are then left for the updates

    def is_from_cuff(self, slot: Slot) -> bool:
        return not self.cuff or (bool(slot.references) and all(each.kind == self.cuff for each in slot.references))

    def may_calibrate(self, slot: Slot) -> bool:
        return self.is_from_cuff(slot) and self.is_usable(slot)


@dataclass(frozen=True, slots=True)
class Choice:
    """One subject's."""

    slots: list[Slot]  # all of them, in order
    rule: str
    held_back: set[int]
    readings: list[tuple[Slot, Pressure]]


def choose_calibration(slots: list[Slot], rules: Rules) -> dict[str, Choice]:
    slots_of: dict[str, list[Slot]] = defaultdict(list)
    for slot in slots:
        if slot.fate is not Fate.REPLACED:
            slots_of[slot.subject].append(slot)
    study_marks_some = any(slot.fate is Fate.CALIBRATION and rules.is_from_cuff(slot) for slot in slots)
    return {subject: _choose(in_order_of_time(own), rules, study_marks_some) for subject, own in slots_of.items()}


def places_of(slot: Slot) -> list[Place]:
    return [(slot.session.key, reference.position) for reference in slot.references]


def unshared_pressure(slot: Slot, scored_against: Container[Place]) -> Pressure | None:
    """Where references and tests take turns, neighbours share a reference. Learning from it would leak."""
    free = [each for each, place in zip(slot.references, places_of(slot), strict=True) if place not in scored_against]
    return mean_pressure(pressures_of(free)) if free else None


def _choose(slots: list[Slot], rules: Rules, study_marks_some: bool) -> Choice:
    rule, chosen = _apply_rules(slots, rules, study_marks_some)
    held_back = {slot.key for slot in chosen}
    scored_against = {
        place for slot in slots if slot.fate is Fate.SCORED and slot.key not in held_back for place in places_of(slot)
    }
    readings = [
        (slot, pressure)
        for slot in filter(rules.may_calibrate, chosen)
        if (pressure := unshared_pressure(slot, scored_against))
    ]
    return Choice(slots, rule, held_back, readings)


def _apply_rules(slots: list[Slot], rules: Rules, study_marks_some: bool) -> tuple[str, list[Slot]]:
    if study_marks_some:
        return _marked(slots, rules)
    first_visit = [slot for slot in slots if slot.session is slots[0].session]
    if rules.may_hold_back and len(first_visit) < len(slots):
        return FIRST_VISIT, first_visit
    entry = [slot for slot in first_visit if slot.fate is Fate.ENTRY and rules.may_calibrate(slot)]
    if entry or not rules.may_hold_back:
        return ENTRY, entry
    usable = [slot for slot in slots if slot.fate is Fate.SCORED and rules.may_calibrate(slot)]
    return _first(usable, rules)


def _first(usable: list[Slot], rules: Rules) -> tuple[str, list[Slot]]:
    """Never over half, so that a short visit leaves some to score."""
    most, seconds = len(usable) // 2, rules.clock(usable) if rules.first_minutes else {}
    if len(set(seconds.values())) < 2:  # one time for all is only the visit's date
        return f"the first measurements (up to {rules.first_few})", usable[: min(rules.first_few, most)]
    in_order = sorted(usable, key=lambda slot: seconds[slot.key])
    end_s = seconds[in_order[0].key] + 60 * rules.first_minutes
    count = max(sum(each < end_s for each in seconds.values()), FIRST_FEW)
    rule = f"the measurements of the first {rules.first_minutes:g} minutes (at least {FIRST_FEW}, but at most half)"
    return rule, in_order[: min(count, most)]


def _marked(slots: list[Slot], rules: Rules) -> tuple[str, list[Slot]]:
    """One taken together with a scored reading would give its answer away, so it serves only if no other can."""
    marked = [slot for slot in slots if slot.fate is Fate.CALIBRATION and rules.is_from_cuff(slot)]
    scored_at = {slot.measurement.time for slot in slots if slot.fate is Fate.SCORED} - {None}
    marked = [slot for slot in marked if slot.measurement.time not in scored_at] or marked
    if not rules.recalibrates:
        return MARKED, marked
    opening = {slot.key for slot in takewhile(lambda slot: slot.fate is not Fate.SCORED, slots)}
    return f"{MARKED} before the first scored one", [slot for slot in marked if slot.key in opening]
