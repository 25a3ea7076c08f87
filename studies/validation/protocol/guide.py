"""Which step of a session comes next. It follows from the readings alone, so no state can go astray."""

import re
from dataclasses import dataclass
from enum import Enum, auto

from studies.errors import InputError
from studies.validation.protocol.protocols import MOST_DBP_SPREAD_MMHG, MOST_SBP_SPREAD_MMHG, SEQUENTIAL, Protocol
from studies.validation.protocol.records import MeasurementRecord, ReferenceRecord, SessionRecord, spread
from studies.validation.protocol.references import is_stable, last_attempts, pressures_of, why_void

MOST_ATTEMPTS = 8

Entry = ReferenceRecord | MeasurementRecord


class Stop(Enum):
    COMPLETE = auto()
    CAPPED = auto()


@dataclass(frozen=True, slots=True)
class Turn:
    letter: str  # "R" or "T"
    step: int
    position: int
    is_repeat: bool = False

    @property
    def token(self) -> str:
        """A form carries this, so that a late or repeated post can never land on another step."""
        return f"{self.letter}{self.step}-{self.position}"

    @classmethod
    def from_token(cls, token: str) -> "Turn":
        if not (match := re.fullmatch(r"([RT])([0-9]{1,4})-([0-9]{1,6})", token)):
            raise InputError("This form is damaged. Reload the page.")
        return cls(match[1], int(match[2]), int(match[3]))


def planned_steps(protocol: Protocol, pairs: int) -> list[tuple[str, int]]:
    if protocol.name == SEQUENTIAL.name:
        return [*((letter, step) for step in range(4) for letter in "RT"), ("R", 4)]
    if protocol.alternates:  # each round has its own two references
        return [each for step in range(1, 2 * pairs, 2) for each in (("R", step), ("T", step), ("R", step + 1))]
    return [(letter, step) for step in range(1, pairs + 1) for letter in "RT"]


def entries_of(session: SessionRecord) -> list[Entry]:
    entries: list[Entry] = [*session.references, *session.measurements]
    return sorted(entries, key=lambda entry: entry.position)


def letter_of(entry: Entry) -> str:
    return "R" if isinstance(entry, ReferenceRecord) else "T"


def next_turn(session: SessionRecord, protocol: Protocol, pairs: int) -> Turn | Stop:
    steps, entries = planned_steps(protocol, pairs), entries_of(session)
    if not entries:
        return Turn(*steps[0], position=1)
    last = entries[-1]
    index = steps.index((letter_of(last), last.step or 0))
    if isinstance(last, ReferenceRecord) and last.awaits_observer and not last.excluded_reason:
        is_repeat = sum(each.step == last.step for each in session.references) > 1
        return Turn(*steps[index], last.position, is_repeat)
    failed = (
        why_void(last, protocol.observer_tolerance_mmhg) if isinstance(last, ReferenceRecord) else last.excluded_reason
    )
    if not failed and index + 1 == len(steps):
        return Stop.COMPLETE
    turn = Turn(*steps[index if failed else index + 1], last.position + 1, bool(failed))
    if protocol.excludes_unstable and attempted_pairs(session, with_next=turn) > MOST_ATTEMPTS:
        return Stop.CAPPED
    return turn


def turn_without_repeat(turn: Turn | Stop, protocol: Protocol, pairs: int) -> Turn | None:
    """What a paper sheet has next, if a failed reading was not repeated."""
    if not (isinstance(turn, Turn) and turn.is_repeat):
        return None
    steps = planned_steps(protocol, pairs)
    later = steps[steps.index((turn.letter, turn.step)) + 1 :]
    return Turn(*later[0], turn.position) if later else None


def attempted_pairs(session: SessionRecord, with_next: Turn | None = None) -> int:
    """Repeats included, R0 and T0 aside; n pairs take n + 1 references."""
    letters = [letter_of(entry) for entry in entries_of(session) if entry.step]
    if with_next and with_next.step:
        letters.append(with_next.letter)
    return max(letters.count("T"), letters.count("R") - 1)


def announcements(session: SessionRecord, protocol: Protocol, turn: Turn | Stop) -> list[str]:
    """For the coordinator alone: they hold numbers."""
    lines = [_lost_references(session, protocol, turn)]
    if not protocol.excludes_unstable:
        return [line for line in lines if line]
    lines.append(_stability(session, protocol))
    used = attempted_pairs(session)
    if turn is Stop.CAPPED:
        lines.append(f"All {MOST_ATTEMPTS} pairs that the protocol allows are used. End the session.")
    elif isinstance(turn, Turn) and used >= MOST_ATTEMPTS - 2:
        lines.append(f"{used} of the {MOST_ATTEMPTS} pairs that the protocol allows are used, repeats included.")
    return [line for line in lines if line]


def _lost_references(session: SessionRecord, protocol: Protocol, turn: Turn | Stop) -> str:
    """Those that were excluded or corrected after the session had moved on, and so are not repeated."""
    lost = [
        protocol.entry_label("R", step)
        for step, reference in last_attempts(session.references).items()
        if step and why_void(reference, protocol.observer_tolerance_mmhg)
        if not (isinstance(turn, Turn) and (turn.letter, turn.step) == ("R", step))
    ]
    return f"No valid reading stands for {', '.join(lost)}, so the pairs that need it are lost." if lost else ""


def _stability(session: SessionRecord, protocol: Protocol) -> str:
    tolerance = protocol.observer_tolerance_mmhg
    valid = {
        step: each for step, each in last_attempts(session.references).items() if step and not why_void(each, tolerance)
    }
    if not valid or is_stable(valid.values()):
        return ""
    lead = (
        f"The references vary by {spread(pressures_of(valid.values()))} mmHg, "
        f"beyond the {MOST_SBP_SPREAD_MMHG}/{MOST_DBP_SPREAD_MMHG} rule."
    )
    for first in (1, 2):
        window = [valid[step] for step in range(first, first + 3) if step in valid]
        is_whole, may_fill = len(window) == 3, len(window) == max(valid) - first + 1
        if window and is_stable(window) and (is_whole or may_fill):
            outlook = "stay" if is_whole else "can still count, if the next references stay close"
            return f"{lead} T{first} and T{first + 1} {outlook}; T{3 if first == 1 else 1} is lost."
    return f"{lead} No two consecutive pairs can meet it, so this session gives no pairs. You may end it."
