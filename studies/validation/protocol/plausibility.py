"""Checks on a pressure while its owner is still in the chair."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from studies.errors import InputError
from studies.validation.protocol.records import Pressure, inconsistency_in

_POSSIBLE_MMHG = {"SBP": (40, 300), "DBP": (15, 200)}
_USUAL_MMHG = {"SBP": (80, 200), "DBP": (40, 120), "The pulse pressure": (20, 100)}
_USUAL_CHANGE_MMHG = {"SBP": 30, "DBP": 20}
_USUAL_GAP = timedelta(hours=2)
_LONGEST_SLEEP = timedelta(hours=16)


def why_impossible(sbp: float, dbp: float) -> str:
    for name, value in (("SBP", sbp), ("DBP", dbp)):
        least, most = _POSSIBLE_MMHG[name]
        if not least <= value <= most:
            return f"{name} {value:g} is outside {least} to {most}. Is a digit missing, or one too many?"
    return f"{problem.cause}. Are they swapped?" if (problem := inconsistency_in(sbp, dbp)) else ""


def why_unusual(sbp: float, dbp: float, previous: Pressure | None = None) -> str:
    """`previous` must be the same person's own last entry, or the answer would unblind them."""
    for name, value in (("SBP", sbp), ("DBP", dbp), ("The pulse pressure", sbp - dbp)):
        least, most = _USUAL_MMHG[name]
        if not least <= value <= most:
            return f"{name} is unusually {'low' if value < least else 'high'}."
    for name, value, before in (("SBP", sbp, previous and previous.sbp), ("DBP", dbp, previous and previous.dbp)):
        if before and abs(value - before) > _USUAL_CHANGE_MMHG[name]:
            return f"{name} is far from your last entry."
    return ""


def why_out_of_turn(time: datetime, previous: datetime | None) -> str:
    """`previous` is that of the session's reading before. Times are typed to the minute."""
    if previous and time < previous - timedelta(minutes=1):
        return "This is before the reading that it follows."
    return "This is hours after the reading before it." if previous and time > previous + _USUAL_GAP else ""


def check_sleep(spans: Sequence[tuple[datetime, datetime]]) -> None:
    if not all(asleep < awake <= asleep + _LONGEST_SLEEP for asleep, awake in spans):
        raise InputError("Waking must come after falling asleep, and within 16 hours of it.")
    if any(first[1] > second[0] for first, second in pairwise(sorted(spans))):
        raise InputError("Two of the times asleep overlap.")
