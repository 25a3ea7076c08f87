"""Which step of a session comes next. It follows from the readings alone, so no state can go astray."""

import re
from dataclasses import dataclass, replace
from enum import Enum, auto

from studies.errors import InputError
from studies.validation.protocol.populations import PAIRS_EACH
from studies.validation.protocol.protocols import MOST_DBP_SPREAD_MMHG, MOST_SBP_SPREAD_MMHG, Protocol
from studies.validation.protocol.records import MeasurementRecord, ReferenceRecord, SessionRecord, split_by_test, spread
from studies.validation.protocol.references import is_stable, last_attempts, pressures_of, why_void
from studies.validation.protocol.scripts import Script, Step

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
    test_index: int = 0

    @property
    def token(self) -> str:
        """A form carries this, so that a late or repeated post can never land on another step."""
        token = f"{self.letter}{self.step}-{self.position}"
        return f"{token}-{self.test_index}" if self.test_index else token

    @classmethod
    def from_token(cls, token: str) -> "Turn":
        if not (match := re.fullmatch(r"([RT])([0-9]{1,4})-([0-9]{1,6})(?:-([0-9]{1,3}))?", token)):
            raise InputError("This form is damaged. Reload the page.")
        return cls(match[1], int(match[2]), int(match[3]), test_index=int(match[4] or 0))


def entries_of(session: SessionRecord) -> list[Entry]:
    return sorted(session.entries, key=lambda entry: entry.position)


def letter_of(entry: Entry) -> str:
    return "R" if isinstance(entry, ReferenceRecord) else "T"


def next_turn(session: SessionRecord, script: Script) -> Turn | Stop:
    """In the script's test."""
    steps, protocol, own = script.steps, script.protocol, _part(session, script)
    if not steps:
        return Stop.COMPLETE
    position = max((entry.position for entry in entries_of(session)), default=0) + 1
    if not (entries := entries_of(own)):
        return _turn(script, steps[0], position)
    last = entries[-1]
    index = steps.index(script.find(letter_of(last), last.step or 0))
    if isinstance(last, ReferenceRecord) and last.awaits_observer and not last.excluded_reason:
        is_repeat = sum(each.step == last.step for each in own.references) > 1
        return _turn(script, steps[index], last.position, is_repeat)
    failed = (
        why_void(last, protocol.observer_tolerance_mmhg) if isinstance(last, ReferenceRecord) else last.excluded_reason
    )
    if not failed and index + 1 == len(steps):
        return Stop.COMPLETE
    turn = _turn(script, steps[index if failed else index + 1], position, bool(failed))
    if script.must_be_stable and attempted_pairs(own, with_next=turn) > _most_attempts(script):
        return Stop.CAPPED
    return turn


def _part(session: SessionRecord, script: Script) -> SessionRecord:
    return split_by_test(session).get(script.test.name) or replace(session, references=(), measurements=())


def _turn(script: Script, step: Step, position: int, is_repeat: bool = False) -> Turn:
    return Turn(step.letter, step.number, position, is_repeat, script.index)


def _most_attempts(script: Script) -> int:
    """A test that is planned with more pairs than ISO 81060-2's has as many to spare."""
    return MOST_ATTEMPTS + max(sum(each.letter == "T" and each.number > 0 for each in script.steps) - PAIRS_EACH, 0)


def turn_without_repeat(turn: Turn | Stop, script: Script) -> Turn | None:
    """What a paper sheet has next, if a failed reading was not repeated."""
    if not (isinstance(turn, Turn) and turn.is_repeat):
        return None
    later = script.steps[script.steps.index(script.find(turn.letter, turn.step)) + 1 :]
    return _turn(script, later[0], turn.position) if later else None


def attempted_pairs(session: SessionRecord, with_next: Turn | None = None) -> int:
    """Repeats included, R0 and T0 aside; n pairs take n + 1 references."""
    letters = [letter_of(entry) for entry in entries_of(session) if entry.step]
    if with_next and with_next.step:
        letters.append(with_next.letter)
    return max(letters.count("T"), letters.count("R") - 1)


def announcements(session: SessionRecord, script: Script, turn: Turn | Stop) -> list[str]:
    """For the coordinator alone: they hold numbers."""
    own, most = _part(session, script), _most_attempts(script)
    lines = [_lost_references(own, script, turn)]
    if script.must_be_stable:
        lines.append(_stability(own, script.protocol))
        used = attempted_pairs(own)
        if turn is Stop.CAPPED:
            lines.append(f"All {most} pairs that the protocol allows are used.")
        elif isinstance(turn, Turn) and used >= most - 2:
            lines.append(f"{used} of the {most} pairs that the protocol allows are used, repeats included.")
    return [line for line in lines if line]


def _lost_references(session: SessionRecord, script: Script, turn: Turn | Stop) -> str:
    """Those that were excluded or corrected after the session had moved on, and so are not repeated."""
    lost = [
        script.label("R", step)
        for step, reference in last_attempts(session.references).items()
        if step and why_void(reference, script.protocol.observer_tolerance_mmhg)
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
    return f"{lead} No two consecutive pairs can meet it, so this test gives no pairs. You may end it."
