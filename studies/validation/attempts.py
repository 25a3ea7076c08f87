"""Readings whose times contradict the numbers that make them repeats or a pair."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from studies.validation.pairing import Slot, Status, last_attempts
from studies.validation.scoring import Scoring

LONGEST_GAP = timedelta(hours=6)


def elapsed(first: datetime | None, second: datetime | None) -> timedelta:
    """Nothing, unless both are known. Subtracting them would overlook a change of the clocks."""
    return timedelta(seconds=second.timestamp() - first.timestamp() if first and second else 0)


def mismatched(scoring: Scoring) -> Iterator[Slot]:
    """Of a table's rows. Reading a table refuses these, but an export or an earlier release may have stored them."""
    for slot in (each.slot for each in scoring.not_scored if each.slot.status is Status.REPLACED):
        attempt = slot.measurement
        repeat = last_attempts(slot.session.measurements)[attempt.step or 0]
        if attempt.row and not timedelta() <= elapsed(attempt.time, repeat.time) <= LONGEST_GAP:
            yield slot
    for slot in (pair.slot for pair in scoring.pairs):
        test, reference = slot.measurement, slot.references[0]
        if test.row and test.time != reference.time and abs(elapsed(test.time, reference.time)) > LONGEST_GAP:
            yield slot
