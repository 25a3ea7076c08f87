"""The order of a subject's visits, which decides which one is the first."""

from collections import defaultdict
from collections.abc import Iterable

from studies.validation.protocol.records import SessionRecord


def in_visit_order(sessions: Iterable[SessionRecord]) -> tuple[SessionRecord, ...]:
    sessions_of: dict[str, list[SessionRecord]] = defaultdict(list)
    for session in sessions:
        sessions_of[session.subject].append(session)
    return tuple(session for own in sessions_of.values() for session in _ordered(own))


def _ordered(sessions: list[SessionRecord]) -> list[SessionRecord]:
    """By time where every visit has one, else by label where all are numbers, else as given."""
    if len(sessions) > 1:
        times = {each.key: times_of(each) for each in sessions}
        if all(times.values()):
            return sorted(sessions, key=lambda each: min(times[each.key]))
        if all(each.label.isdecimal() for each in sessions):
            return sorted(sessions, key=lambda each: int(each.label))
    return sessions


def times_of(session: SessionRecord) -> list[float]:
    times = [each.time for each in session.references] + [each.time for each in session.measurements]
    return [time.timestamp() for time in times if time]
