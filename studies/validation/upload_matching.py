"""Which measurements a step and a time could mean. An upload is matched only if there is exactly one."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from studies.validation.guide import Entry, entries_of
from studies.validation.protocols import Protocol
from studies.validation.records import MeasurementRecord, SessionRecord

_NEAR = timedelta(minutes=1)
_FARTHEST = timedelta(minutes=5)


def measurements_named(
    sessions: Iterable[SessionRecord], protocol: Protocol, *, step: int | None, time: datetime | None
) -> list[int]:
    return [
        measurement.key
        for session in sessions
        for before, measurement, after in _with_neighbours(session)
        if step in (None, measurement.step)
        and (
            time is None
            or _fits_time(measurement, time, *((before, after) if protocol.alternates else (None, None)), step)
        )
    ]


def _with_neighbours(session: SessionRecord) -> Iterator[tuple[Entry | None, MeasurementRecord, Entry | None]]:
    entries: list[Entry | None] = [None, *entries_of(session), None]
    for before, entry, after in zip(entries, entries[1:], entries[2:], strict=False):
        if isinstance(entry, MeasurementRecord):
            yield before, entry, after


def _fits_time(
    measurement: MeasurementRecord, time: datetime, before: Entry | None, after: Entry | None, step: int | None
) -> bool:
    """Between the readings around it, where they have times; else within a minute of its own."""
    own = measurement.time
    if own is None:
        return step is not None
    reach = _NEAR if step is None else _FARTHEST
    earliest = max(before.time, own - _FARTHEST) if before and before.time and before.time < own else own - reach
    latest = min(after.time, own + _FARTHEST) if after and after.time and after.time > own else own + reach
    return earliest < time < latest
