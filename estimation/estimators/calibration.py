"""Which of a subject's readings calibrate. They are never scored, and share no reference with a pair that is."""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass

from studies.validation.ledger.order import in_order_of_time
from studies.validation.ledger.slots import Fate, Period, Slot
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.records import DAY_S, NoEstimate, Pressure, mean_pressure
from studies.validation.protocol.references import pressures_of
from studies.validation.statistics.baselines.cohort import UNKNOWN_PERIOD, VOID_CALIBRATION

FIRST_FEW = 3
SEO_MINUTES = 40
SEO_READINGS = 20  # where there is no clock: a cuff reading every 2 minutes
_FIRST_DAY_S = DAY_S / 2  # from the first reading, as the ledger parts visits

MARKED = "the readings marked as calibration"
FIRST_VISIT = "the first visit"
FIRST_DAY = "the first day's visits"
ENTRY = "the entry readings R0 and T0"

UNUSABLE_CALIBRATION = NoEstimate("its calibration has no usable recording, and ends the one before")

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
    least: int = 1  # readings that the model needs
    first_few: int = FIRST_FEW
    first_minutes: float = 0  # in place of that count, for a subject whose measurements have a clock
    opening_minutes: float = 0  # the same, among marked readings
    minutes_are_set: bool = False  # they then hold even where the first marked calibration would do
    clock: Callable[[list[Slot]], dict[int, float]] = lambda _slots: {}  # each one's second, or none at all
    cuff: str = ""  # the only kind of reference that may calibrate
    score_cuff: str = ""  # the only kind that is scored against
    recalibrates: bool = False  # marked readings that come later are then left for the updates

    def is_from_cuff(self, slot: Slot) -> bool:
        return _is_from(self.cuff, slot)

    def may_calibrate(self, slot: Slot) -> bool:
        return self.is_from_cuff(slot) and self.is_usable(slot)

    def scores(self, slot: Slot) -> bool:
        return slot.fate is Fate.SCORED and _is_from(self.score_cuff, slot)


def _is_from(kind: str, slot: Slot) -> bool:
    return not kind or (bool(slot.references) and all(each.kind == kind for each in slot.references))


@dataclass(frozen=True, slots=True)
class Choice:
    """One subject's."""

    slots: list[Slot]  # all of them, in order
    rule: str
    held_back: set[int]
    readings: list[tuple[Slot, Pressure]]
    is_marked: bool  # then the ledger's periods say which readings serve which measurements
    lapsed: Container[Period] = ()  # those that gave no reading. Each still ends the one before

    def period_of(self, slot: Slot) -> int:
        return _number(slot) if self.is_marked else 0

    def why_uncalibrated(self, slot: Slot) -> NoEstimate | None:
        if self.is_marked and not _has_known_period(slot):
            return UNKNOWN_PERIOD
        if slot.period and slot.period in self.lapsed:
            return UNUSABLE_CALIBRATION if slot.period.reference else VOID_CALIBRATION
        return None


@dataclass(frozen=True, slots=True)
class _Chosen:
    rule: str
    slots: list[Slot]
    among: Sequence[Slot] = ()  # others, which come before the last of them and so cannot be scored either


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


def _has_known_period(slot: Slot) -> bool:
    return slot.period is not None or slot.precedes_calibration


def _number(slot: Slot) -> int:
    return slot.period.number if slot.period else 0


def _choose(slots: list[Slot], rules: Rules, study_marks_some: bool) -> Choice:
    chosen = _marked(slots, rules) if study_marks_some else _unmarked(slots, rules)
    held_back = {slot.key for slot in (*chosen.slots, *chosen.among)}
    scored_against = {
        place for slot in slots if rules.scores(slot) and slot.key not in held_back for place in places_of(slot)
    }
    usable = list(filter(rules.may_calibrate, chosen.slots))
    in_period = Counter(slot.period for slot in usable)
    readings = []
    for slot in usable:
        # A calibration test has several references and one test reading, which stands for them all.
        if slot.period and in_period[slot.period] == 1 and _is_in_a_calibration_test(slot) and not rules.cuff:
            pressure = slot.period.reference
        else:
            pressure = unshared_pressure(slot, scored_against)
        if pressure:
            readings.append((slot, pressure))
    lapsed = _lapsed(slots, chosen.slots, [slot for slot, _ in readings]) if chosen.rule == MARKED else ()
    return Choice(slots, chosen.rule, held_back, readings, study_marks_some, lapsed)


def _lapsed(slots: list[Slot], chosen: list[Slot], given: list[Slot]) -> set[Period]:
    """One that is passed over on purpose, such as another cuff's, is no calibration of this model."""
    valid = {slot.period for slot in slots if slot.fate is Fate.CALIBRATION and slot.references}
    standing = {slot.period for slot in given} | (valid - {slot.period for slot in chosen})
    recorded = {slot.period for slot in slots if slot.period and slot.period.recorded}
    return {period for period in recorded if not (period.reference and period in standing)}


def _is_in_a_calibration_test(slot: Slot) -> bool:
    """One that is excluded or withdrawn keeps its fate, and the ledger gives it another reason."""
    stands = slot.reason == Fate.CALIBRATION.words
    return stands and slot.kind is Kind.CALIBRATION and slot.measurement.test == slot.test


def _unmarked(slots: list[Slot], rules: Rules) -> _Chosen:
    first = min(slot.visit for slot in slots)
    if rules.may_hold_back and not rules.minutes_are_set:
        later = {slot.visit for slot in slots if rules.scores(slot)} - {first}
        first_day = _visits_of_the_first_day(slots, first)
        if len(first_day) > 1 and later - first_day:
            return _Chosen(FIRST_DAY, [slot for slot in slots if slot.visit in first_day])
        if later:
            return _Chosen(FIRST_VISIT, [slot for slot in slots if slot.visit == first])
    entry = [slot for slot in slots if slot.visit == first and slot.fate is Fate.ENTRY and rules.may_calibrate(slot)]
    if (entry and not rules.minutes_are_set) or not rules.may_hold_back:
        return _Chosen(ENTRY, entry)
    paired = [slot for slot in slots if slot.fate is Fate.SCORED and rules.is_usable(slot)]
    rule, chosen = _first(list(filter(rules.is_from_cuff, paired)), rules, rules.first_minutes)
    if not (chosen and rules.cuff):
        return _Chosen(rule, chosen)
    return _Chosen(rule, chosen, [*paired[: paired.index(chosen[-1])], *_taken_with(chosen[-1], paired, rules)])


def _visits_of_the_first_day(slots: list[Slot], first: int) -> set[int]:
    starts_s: dict[int, float] = {}
    for slot in slots:
        if slot.time_s is not None:
            starts_s[slot.visit] = min(slot.time_s, starts_s.get(slot.visit, slot.time_s))
    if first not in starts_s:
        return {first}
    return {visit for visit, start_s in starts_s.items() if abs(start_s - starts_s[first]) <= _FIRST_DAY_S}


def _first(usable: list[Slot], rules: Rules, minutes: float) -> tuple[str, list[Slot]]:
    """Never over half, so that a short visit leaves some to score."""
    most, seconds = len(usable) // 2, rules.clock(usable) if minutes else {}
    if len(set(seconds.values())) < 2:  # one time for all is only the visit's date
        return f"the first measurements (up to {rules.first_few})", usable[: min(rules.first_few, most)]
    in_order, least = sorted(usable, key=lambda slot: seconds[slot.key]), max(FIRST_FEW, rules.least)
    end_s = seconds[in_order[0].key] + 60 * minutes
    count = max(sum(each < end_s for each in seconds.values()), least)
    rule = f"the measurements of the first {minutes:g} minutes (at least {least}, but at most half)"
    return rule, in_order[: min(count, most)]


def _taken_with(reading: Slot, slots: list[Slot], rules: Rules) -> list[Slot]:
    seconds = rules.clock([reading, *slots])
    if len(set(seconds.values())) < 2:
        return []
    return [slot for slot in slots if seconds[slot.key] == seconds[reading.key]]


def _marked(slots: list[Slot], rules: Rules) -> _Chosen:
    """One taken together with a scored reading would give its answer away, so it serves only if no other can."""
    marked = [slot for slot in slots if slot.fate is Fate.CALIBRATION and slot.period and rules.is_from_cuff(slot)]
    marked.sort(key=_number)
    scored = list(filter(rules.scores, slots))
    scored_at = {slot.time for slot in scored} - {None}
    apart = [slot for slot in marked if slot.time not in scored_at] or marked
    if not (rules.recalibrates or rules.first_minutes):
        return _Chosen(MARKED, apart)

    usable = list(filter(rules.is_usable, apart))
    opening = [slot for slot in usable if slot.period is usable[0].period]
    if len(opening) >= rules.least and not rules.minutes_are_set:
        if not rules.recalibrates:
            return _Chosen(MARKED, apart)
        return _Chosen("the first marked calibration", opening, _before(opening[-1], scored))
    rule, opening = _first(list(filter(rules.is_usable, marked)), rules, rules.opening_minutes)
    if len(opening) < rules.least:  # too few to leave half of them for later
        rule, opening = "the first few", usable[: rules.least]
    among = [*_before(opening[-1], scored), *_taken_with(opening[-1], scored, rules)] if opening else []
    return _Chosen(f"{rule} among {MARKED}", opening, among)


def _before(reading: Slot, slots: list[Slot]) -> list[Slot]:
    return [slot for slot in slots if _has_known_period(slot) and _number(slot) < _number(reading)]
