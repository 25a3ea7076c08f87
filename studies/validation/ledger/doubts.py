"""Signs that readings are not what their numbers say. A table is asked about them; a stored study gets a warning."""

from collections.abc import Iterator
from dataclasses import dataclass

from studies.validation.ledger.order import LONGEST_GAP_S, elapsed_s
from studies.validation.protocol.guide import Entry, entries_of, letter_of
from studies.validation.protocol.protocols import Protocol
from studies.validation.protocol.records import DAY_S, MeasurementRecord, ReferenceRecord, SessionRecord, split_by_test

_Place = tuple[str, int]


@dataclass(frozen=True, slots=True)
class Doubt:
    entry: Entry
    column: str  # that would settle it; empty for one that draws only a warning
    words: str
    is_out_of_turn: bool = False


def doubts_in(session: SessionRecord, protocol: Protocol) -> list[Doubt]:
    """Among readings that came from a table. At the bedside, the guide numbers them as they are taken."""
    if not protocol.alternates and _is_a_pair_a_row(session):
        return []
    found = (doubt for part in split_by_test(session).values() for doubt in _in_sitting(part, protocol))
    return list({(each.entry.position, each.column, each.words): each for each in found}.values())


def _is_a_pair_a_row(session: SessionRecord) -> bool:
    """With no number used twice, nothing can be replaced or paired wrongly. Most large tables are like this."""
    references = [(each.step, each.position, each.time) for each in session.references]
    is_together = references == [(each.step, each.position, each.time) for each in session.measurements]
    return is_together and len({step for step, _, _ in references}) == len(references)


def _in_sitting(sitting: SessionRecord, protocol: Protocol) -> Iterator[Doubt]:
    entries = [each for each in entries_of(sitting) if each.row and each.step is not None]
    first: dict[_Place, Entry] = {}
    last: dict[_Place, Entry] = {}
    highest = -1
    for entry in entries:
        place = letter, step = letter_of(entry), entry.step or 0
        name = protocol.step_label(letter, step)
        replaced = last.get(place)
        for earlier in (replaced, *map(last.get, _partners(place, protocol))):
            if earlier and (gap := abs(elapsed_s(earlier.time, entry.time))) > LONGEST_GAP_S:
                span = f"{gap // DAY_S:.0f} days" if gap >= 2 * DAY_S else f"{gap / 3600:.0f} hours"
                cause = f"{name} is {span} from row {earlier.row}, which it would replace or be paired with"
                yield Doubt(entry, "time", f"{cause}; name each visit in the column session")
                break
        else:
            if replaced and elapsed_s(replaced.time, entry.time) < 0:
                cause = f"{name} was taken before row {replaced.row}, which it would replace"
                yield Doubt(entry, "time", f"{cause}; list attempts oldest first")
        if replaced:
            yield from _about_a_repeat(entry, replaced, name, is_late=highest > step)
        first.setdefault(place, entry)
        last[place], highest = entry, max(highest, step)
    yield from _out_of_turn(first, last) if protocol.alternates else _new_references(last, entries)


def _partners(place: _Place, protocol: Protocol) -> list[_Place]:
    letter, step = place
    other, neighbour = ("T", step - 1) if letter == "R" else ("R", step + 1)
    return [(other, step), (other, neighbour)] if protocol.alternates else [(other, step)]


def _about_a_repeat(entry: Entry, replaced: Entry, name: str, *, is_late: bool) -> Iterator[Doubt]:
    remedy = "number them apart, or give each its own session"
    if replaced.role is not entry.role:
        yield Doubt(entry, "role", f"{name} would replace row {replaced.row}, a {replaced.role} reading; {remedy}")
    elif _condition(replaced) != _condition(entry):
        cause = f"{name} would replace row {replaced.row}, which is under {_condition(replaced) or 'another condition'}"
        yield Doubt(entry, "condition", f"{cause}; {remedy}")
    if is_late:
        yield Doubt(entry, "", f"{name} replaces row {replaced.row} after later steps; is it mistyped?")


def _condition(entry: Entry) -> str:
    return entry.condition if isinstance(entry, MeasurementRecord) else ""


def _out_of_turn(first: dict[_Place, Entry], last: dict[_Place, Entry]) -> Iterator[Doubt]:
    for (letter, step), test in last.items():
        if letter == "R":
            continue
        before, after = first.get(("R", step)), last.get(("R", step + 1))
        scoring = f"yet is scored against R{step} and R{step + 1}; its time or its step is wrong"
        if before and elapsed_s(before.time, test.time) < 0:
            yield Doubt(test, "", f"T{step} was taken before R{step}, {scoring}", is_out_of_turn=True)
        elif after and elapsed_s(first["T", step].time, after.time) < 0:
            yield Doubt(test, "", f"T{step} was taken after R{step + 1}, {scoring}", is_out_of_turn=True)


def _new_references(last: dict[_Place, Entry], entries: list[Entry]) -> Iterator[Doubt]:
    with_references = {each.position for each in entries if isinstance(each, ReferenceRecord)}
    for (letter, step), test in last.items():
        if letter == "T" and test.position in with_references and (repeat := last["R", step]).position != test.position:
            cause = f"has a new reference alone, so row {test.row}'s test reading is scored against it"
            yield Doubt(repeat, "", f"pair {step} {cause}")
