"""The order of a subject's visits, which decides which one is the first."""

from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter

from studies.validation.protocol.records import SessionRecord


def in_visit_order(sessions: Iterable[SessionRecord]) -> tuple[SessionRecord, ...]:
    sessions_of: dict[str, list[SessionRecord]] = defaultdict(list)
    for session in sessions:
        sessions_of[session.subject].append(session)
    return tuple(session for own in sessions_of.values() for session in _ordered(own))


def _ordered(sessions: list[SessionRecord]) -> list[SessionRecord]:
    """By time where every visit has one, else by label where all are numbers, else as given."""
    if all(each.start_s is not None for each in sessions):
        return sorted(sessions, key=attrgetter("start_s"))
    if len(sessions) > 1 and all(each.label.isdecimal() for each in sessions):
        return sorted(sessions, key=lambda each: int(each.label))
    return sessions
