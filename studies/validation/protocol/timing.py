"""Rest and gaps between readings, judged by the times at which they were saved."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from studies.validation.protocol.guide import Entry, entries_of, letter_of
from studies.validation.protocol.kinds import KINDS_BY_CONDITION, STATIC, Kind
from studies.validation.protocol.plans import NO_PLAN, Plan, PlannedTest
from studies.validation.protocol.protocols import BRACKETED, Protocol
from studies.validation.protocol.records import SessionRecord

_SEATED_REST = timedelta(minutes=5)
_BETWEEN_READINGS = timedelta(seconds=60)
_BETWEEN_ROUNDS = timedelta(minutes=5)
# A bracket's readings follow within 60 s; a two-minute recording and typing come on top.
_LONGEST_IN_A_BRACKET = timedelta(minutes=4)


@dataclass(frozen=True, slots=True)
class Pause:
    since: datetime
    least: timedelta = timedelta()
    most: timedelta | None = None

    @property
    def ends(self) -> datetime:
        return self.since + self.least

    def breach(self, time: datetime) -> str:
        waited = timedelta(seconds=time.timestamp() - self.since.timestamp())
        if timedelta() < waited < self.least:
            return f"taken after {_clock(waited)} of the {_clock(self.least)} rest"
        if self.most and waited > self.most:
            return f"taken {_clock(waited)} after the reading before it; the most is {_clock(self.most)}"
        return ""


class Clock:
    """The pauses of one session."""

    def __init__(
        self, session: SessionRecord, protocol: Protocol, plan: Plan, unnamed: PlannedTest | None = None
    ) -> None:
        self.session, self.protocol, self.plan = session, protocol, plan
        condition = session.measurements[0].condition if session.measurements else ""
        self.unnamed = unnamed or PlannedTest("", KINDS_BY_CONDITION.get(condition or STATIC, Kind.CHANGE))

    def pause_before(self, test_name: str, letter: str, step: int | None, previous: Entry | None) -> Pause | None:
        test = self._test(test_name)
        if previous is None or previous.test != test_name:
            return self._opening_rest(test, previous)
        if previous.time is None or not _rests_throughout(test):
            return None
        if test.kind is Kind.CALIBRATION:
            return Pause(previous.time, _BETWEEN_READINGS) if letter == "R" else None
        is_repeat = (letter, step) == (letter_of(previous), previous.step)
        if self.protocol.name == BRACKETED.name and not is_repeat:
            if letter == letter_of(previous) == "R":
                return Pause(previous.time, _BETWEEN_ROUNDS)
            return Pause(previous.time, most=_LONGEST_IN_A_BRACKET)
        taken_together = not self.protocol.alternates and letter == "T"
        return None if taken_together else Pause(previous.time, _BETWEEN_READINGS)

    def _opening_rest(self, test: PlannedTest, previous: Entry | None) -> Pause | None:
        if not (_rests_throughout(test) or test.rest_pairs):
            return None
        if previous is None:
            return Pause(self.session.seated_at, _SEATED_REST) if self.session.seated_at else None
        was_resting = _rests_throughout(self._test(previous.test))
        return Pause(previous.time, _BETWEEN_READINGS if was_resting else _SEATED_REST) if previous.time else None

    def _test(self, name: str) -> PlannedTest:
        return (self.plan.find_test(name) if name else None) or self.unnamed


def _rests_throughout(test: PlannedTest) -> bool:
    return test.procedure.at_rest or test.kind is Kind.CALIBRATION


def timing_breaches(session: SessionRecord, protocol: Protocol, plan: Plan = NO_PLAN) -> dict[int, str]:
    """By position. A table's times may be those of a visit, so only too short a gap in a sequence shows in them."""
    if not (session.seated_at or protocol.excludes_unstable):
        return {}
    clock, breaches = Clock(session, protocol, plan), {}
    entries = [each for each in entries_of(session) if each.step is not None or not each.test]
    for previous, entry in zip([None, *entries], entries, strict=False):
        pause = clock.pause_before(entry.test, letter_of(entry), entry.step, previous)
        if pause and entry.time and (breach := pause.breach(entry.time)):
            breaches[entry.position] = breach
    return breaches


def _clock(span: timedelta) -> str:
    minutes, seconds = divmod(int(span.total_seconds()), 60)
    return f"{minutes}:{seconds:02}"
