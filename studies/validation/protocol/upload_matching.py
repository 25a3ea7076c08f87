"""Which measurements a step and a time could mean. An upload is matched only if there is exactly one."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from studies.validation.protocol.guide import Entry, entries_of, letter_of
from studies.validation.protocol.protocols import Protocol
from studies.validation.protocol.records import MeasurementRecord, SessionRecord

_NEAR = timedelta(minutes=1)
_FARTHEST = timedelta(minutes=5)


def measurements_named(
    sessions: Iterable[SessionRecord], protocol: Protocol, *, step: int | None, time: datetime | None
) -> list[MeasurementRecord]:
    found = []
    for session in sessions:
        # Imported pairs may have been taken at the same moment as their references, so those bound nothing.
        has_neighbours = protocol.alternates or session.seated_at
        entries: list[Entry | None] = [None, *entries_of(session), None]
        for before, entry, after in zip(entries, entries[1:], entries[2:], strict=False):
            if not isinstance(entry, MeasurementRecord) or step not in (None, entry.step):
                continue
            if time is None or entry.time is None:
                fits = step is not None
            else:
                earliest, latest = _period(entry.time, *((before, after) if has_neighbours else (None, None)), step)
                was_given_up = session.seated_at and entry.excluded_reason  # what came after it is the repeat's
                fits = earliest < time < (entry.time if was_given_up else latest)
            found += [entry] * fits
    return found


def came_too_early(session: SessionRecord, measurement: MeasurementRecord, received_at: datetime) -> bool:
    """At the bedside, an upload may overtake the observers' typing, but not a reference that was then repeated."""
    earlier = [each for each in entries_of(session) if each.position < measurement.position]
    if not (session.seated_at and measurement in session.measurements and len(earlier) > 1):
        return False
    before, last = earlier[-2:]
    is_repeat = (letter_of(before), before.step) == (letter_of(last), last.step)
    earliest = (last if is_repeat else before).time
    return earliest is not None and received_at < earliest


def _period(own: datetime, before: Entry | None, after: Entry | None, step: int | None) -> tuple[datetime, datetime]:
    """Between the readings around it, where they have times; else close to its own."""
    reach = _NEAR if step is None else _FARTHEST
    earliest = max(before.time, own - _FARTHEST) if before and before.time and before.time < own else own - reach
    latest = min(after.time, own + _FARTHEST) if after and after.time and after.time > own else own + reach
    return earliest, latest
