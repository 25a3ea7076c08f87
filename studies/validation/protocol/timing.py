"""Rest and gaps between readings, judged by the times at which they were saved."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from studies.validation.protocol.guide import Entry, entries_of, letter_of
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


def pause_before(
    letter: str, step: int | None, previous: Entry | None, seated_at: datetime | None, protocol: Protocol
) -> Pause | None:
    if previous is None:
        return Pause(seated_at, _SEATED_REST) if seated_at else None
    if previous.time is None:
        return None
    is_repeat = (letter, step) == (letter_of(previous), previous.step)
    if protocol.name == BRACKETED.name and not is_repeat:
        starts_round = letter == letter_of(previous) == "R"
        return (
            Pause(previous.time, _BETWEEN_ROUNDS) if starts_round else Pause(previous.time, most=_LONGEST_IN_A_BRACKET)
        )
    taken_together = not protocol.alternates and letter == "T"
    return None if taken_together else Pause(previous.time, _BETWEEN_READINGS)


def timing_breaches(session: SessionRecord, protocol: Protocol) -> dict[int, str]:
    """By position. A table's times may be those of a visit, so only too short a gap in a sequence shows in them."""
    if not (session.seated_at or protocol.excludes_unstable):
        return {}
    entries = entries_of(session)
    breaches = {}
    for previous, entry in zip([None, *entries], entries, strict=False):
        pause = pause_before(letter_of(entry), entry.step, previous, session.seated_at, protocol)
        if pause and entry.time and (breach := pause.breach(entry.time)):
            breaches[entry.position] = breach
    return breaches


def _clock(span: timedelta) -> str:
    minutes, seconds = divmod(int(span.total_seconds()), 60)
    return f"{minutes}:{seconds:02}"
