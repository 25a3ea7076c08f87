"""A whole paper session at once. It takes the bedside's own steps, in one transaction, so the record is the same."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime

from studies.actions import entries
from studies.actions.audit import changing
from studies.actions.corrections import exclude
from studies.actions.sessions import current_turn, finish_session, go_to_next_test, onward_turn, set_first_arm
from studies.errors import InputError
from studies.models import Session, User
from studies.validation.protocol.guide import Stop, Turn
from studies.validation.protocol.records import Arm, Pressure


@dataclass(frozen=True, slots=True)
class PaperReading:
    letter: str
    step: int
    pressures: Sequence[Pressure]  # both observers', or a cuff's, or the device's; none for a recording alone
    time: datetime | None = None
    failure: str = ""
    noted: Mapping[str, float] = field(default_factory=dict)
    cuff: str = ""


@dataclass(frozen=True, slots=True)
class PaperTest:
    readings: Sequence[PaperReading]
    cut_short: str = ""  # why


def why_no_grid(session: Session) -> str:
    if session.seated_at or not session.started_at:
        return "Only a session that was started from paper is transcribed in a grid."
    if not session.is_open or session.test_index or session.last_position:
        return "This session has been entered already, in whole or in part, and a grid is only for an empty one."
    return ""


def transcribe_session(
    session: Session, tests: Sequence[PaperTest], *, first_arm: Arm | None = None, ended_early: str = "", by: User
) -> None:
    """`tests` has one for each of the session's. With `ended_early`, it ends in the last that has anything."""
    with changing(session.subject.study, by):
        session = Session.objects.select_related("subject__study").get(pk=session.pk)
        if problem := why_no_grid(session):
            raise InputError(problem)
        if not any(test.readings for test in tests):
            raise InputError("The grid holds no reading.")
        if first_arm:
            set_first_arm(session, first_arm, by=by)
        filled = [index for index, test in enumerate(tests) if test.readings or test.cut_short]
        last = filled[-1] if ended_early else len(tests) - 1
        for index, test in enumerate(tests[: last + 1]):
            for reading in test.readings:
                with _naming(f"{session.test.title}, {session.script.label(reading.letter, reading.step)}"):
                    _enter(session, reading, by)
            with _naming(session.test.title):
                if index < last:
                    _require_end(session, test.cut_short)
                    go_to_next_test(session, after=index, reason=test.cut_short, by=by)
                else:
                    reason = "; ".join(filter(None, (test.cut_short, ended_early)))
                    _require_end(session, reason)
                    finish_session(session, reason=reason, by=by)


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{place}: {problem}" for problem in error.problems)) from error


def _enter(session: Session, reading: PaperReading, by: User) -> None:
    turn, time, pressures = _turn_of(session, reading), reading.time, reading.pressures
    if reading.letter == "T":
        pressure = pressures[0] if pressures else None
        entries.enter_test(session, turn, pressure, failure=reading.failure, noted=reading.noted, time=time, by=by)
        return
    if session.subject.study.uses_observers:
        entries.transcribe_readings(session, turn, dict(enumerate(pressures, 1)), time=time, by=by)
    else:
        entries.enter_cuff_reference(session, turn, pressures[0], time=time, cuff=reading.cuff, by=by)
    if reading.failure:
        exclude(session.references.get(position=turn.position), reason=reading.failure, by=by)


def _turn_of(session: Session, reading: PaperReading) -> Turn:
    now, script = current_turn(session), session.script
    turns = [each for each in (now, onward_turn(session, now)) if isinstance(each, Turn)]
    for turn in turns:
        if (turn.letter, turn.step) == (reading.letter, reading.step):
            return turn
    if now is Stop.CAPPED:
        raise InputError("All the pairs that the protocol allows are used before this reading.")
    own = script.steps.index(script.find(reading.letter, reading.step))
    if turns and script.steps.index(script.find(turns[-1].letter, turns[-1].step)) < own:
        raise InputError(f"{script.label(turns[-1].letter, turns[-1].step)} comes before it, and is empty.")
    raise InputError("It is repeated, but its first attempt stands. Say why that one failed.")


def _require_end(session: Session, reason: str) -> None:
    turn = current_turn(session)
    if isinstance(turn, Turn) and not reason:
        lack = "failed, and has no repeat" if turn.is_repeat else "is empty"
        label = session.script.label(turn.letter, turn.step)
        raise InputError(f"{label} {lack}. Fill it in, or say why the test was cut short.")
