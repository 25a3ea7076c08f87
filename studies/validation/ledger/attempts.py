"""Readings whose times contradict the numbers that make them repeats or a pair."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta

from studies.validation.ledger.pairing import Slot, Status
from studies.validation.ledger.scoring import Scoring
from studies.validation.protocol.references import last_attempts

LONGEST_GAP = timedelta(hours=6)


def elapsed(first: datetime | None, second: datetime | None) -> timedelta:
    """Nothing, unless both are known; midnight stands for a date alone."""
    if not (first and second) or (first.date() == second.date() and time.min in (first.time(), second.time())):
        return timedelta()
    return timedelta(seconds=second.timestamp() - first.timestamp())  # subtraction overlooks a change of the clocks


def are_too_far_apart(first: datetime | None, second: datetime | None) -> bool:
    return first != second and abs(elapsed(first, second)) > LONGEST_GAP


def mismatched(scoring: Scoring) -> Iterator[Slot]:
    """Of a table's rows. Reading a table refuses these, but an export or an earlier release may have stored them."""
    for slot in (each.slot for each in scoring.not_scored if each.slot.status is Status.REPLACED):
        attempt = slot.measurement
        repeat = last_attempts(slot.session.measurements)[attempt.step or 0]
        if attempt.row and not timedelta() <= elapsed(attempt.time, repeat.time) <= LONGEST_GAP:
            yield slot
    for slot in (pair.slot for pair in scoring.pairs):
        test = slot.measurement
        if test.row and test.time and any(are_too_far_apart(test.time, each.time) for each in slot.references):
            yield slot
