"""The attempts beside an arterial line as a course in time, cut into analysis periods."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from studies.validation.ledger.book import Ledger
from studies.validation.ledger.columns import numbered
from studies.validation.ledger.rows import Row
from studies.validation.ledger.slots import Fate, Slot
from studies.validation.protocol.records import ReferenceKind

MOST_PERIODS = 6
_PAUSE_S = 1800


@dataclass(frozen=True, slots=True)
class Course:
    """With the attempts that gave no value, so that silence cannot move the others into later periods."""

    rows: list[Row]
    subject: np.ndarray
    clock: np.ndarray  # the same number where times can be compared
    time_s: np.ndarray
    period: np.ndarray  # from 0
    periods_are: str  # "time", "sessions" or "order"


def is_beside_a_line(slot: Slot) -> bool:
    return bool(slot.references) and slot.references[0].kind is slot.references[-1].kind is ReferenceKind.ARTERIAL_LINE


def course_of(ledger: Ledger) -> Course | None:
    fates = (Fate.SCORED, Fate.NO_VALUE, Fate.NO_DBP)
    rows = [row for row in ledger.rows if is_beside_a_line(row.slot) and row.fate in fates]
    if not any(row.fate is Fate.SCORED for row in rows):
        return None
    slots, windows = [row.slot for row in rows], ledger.method.windows
    # Windows of one recording share its time, so they are timed by their place in it.
    uses = Counter(window.recording for slot in slots if (window := windows.get(slot.key)))
    places = [
        window
        if (window := windows.get(slot.key)) and (uses[window.recording] > 1 or not slot.time)
        else (None, slot.time_s)
        for slot in slots
    ]
    subject = numbered(slot.subject for slot in slots)[1]
    time_s = np.array([seconds for _, seconds in places], dtype=float)
    clock = numbered(
        (slot.subject, None if recording is None else (slot.session.key, recording))
        for slot, (recording, _) in zip(slots, places, strict=True)
    )[1]
    visit = np.array([slot.visit for slot in slots])
    step = np.array([slot.measurement.step or 0 for slot in slots])
    order = np.lexsort((step, visit, subject))
    if (placed_s := _placed(time_s, _of_each_subject(order, subject))) is not None:
        by_time = np.lexsort((step, placed_s, clock, visit, subject))
        if (period := _by_time(by_time, subject, clock, placed_s)) is not None:
            return Course(rows, subject, clock, time_s, period, "time")
    period, are_sessions = _by_order(order, subject, [slot.session.label for slot in slots])
    return Course(rows, subject, clock, time_s, period, "sessions" if are_sessions else "order")


def _of_each_subject(order: np.ndarray, subject: np.ndarray) -> list[np.ndarray]:
    return np.split(order, np.flatnonzero(np.diff(subject[order])) + 1)


def _placed(time_s: np.ndarray, each_subject: list[np.ndarray]) -> np.ndarray | None:
    """A row without a time lies between its neighbours. None if a subject has times for under half of theirs."""
    placed_s = time_s.copy()
    for own in each_subject:
        timed = np.flatnonzero(~np.isnan(time_s[own]))
        if 2 * len(timed) < len(own):
            return None
        placed_s[own] = np.interp(np.arange(len(own)), timed, time_s[own][timed])
    return placed_s


def _parts(each_subject: list[np.ndarray]) -> int:
    return min(MOST_PERIODS, max(1, int(np.median([len(own) for own in each_subject])) // 2))


def _by_time(order: np.ndarray, subject: np.ndarray, clock: np.ndarray, time_s: np.ndarray) -> np.ndarray | None:
    """Equal parts of the time recorded, on one scale for all, so that an early end fills no late period."""
    gaps, same_clock = np.diff(time_s[order]), np.diff(clock[order]) == 0
    if not same_clock.any() or (usual_s := float(np.median(gaps[same_clock]))) <= 0:
        return None  # the times are those of visits
    running = np.concatenate([[0], np.cumsum(np.where(same_clock & (gaps >= 0) & (gaps <= _PAUSE_S), gaps, usual_s))])
    recorded_s = np.empty(len(order))
    recorded_s[order] = running
    each_subject = _of_each_subject(order, subject)
    for own in each_subject:
        recorded_s[own] -= recorded_s[own[0]]
    whole_s = np.quantile([recorded_s[own[-1]] for own in each_subject], 0.75, method="lower") + usual_s
    parts = _parts(each_subject)
    return np.minimum((recorded_s + usual_s / 2) * parts // whole_s, parts - 1).astype(np.intp)


def _by_order(order: np.ndarray, subject: np.ndarray, labels: list[str]) -> tuple[np.ndarray, bool]:
    """The sessions; where most subjects have only one, equal parts of each subject's readings."""
    each_subject = _of_each_subject(order, subject)
    visits = [list(dict.fromkeys(labels[row] for row in own)) for own in each_subject]
    are_sessions = bool(np.median([len(each) for each in visits]) > 1)
    # Where labels are shared, a missed session must not move a subject's later ones forward.
    schedule = max(visits, key=len)
    is_shared = all([label for label in schedule if label in own] == own for own in visits)
    period, parts = np.zeros(len(subject), dtype=np.intp), _parts(each_subject)
    for own, attended in zip(each_subject, visits, strict=True):
        if are_sessions:
            period[own] = [(schedule if is_shared else attended).index(labels[row]) for row in own]
        else:
            period[own] = np.arange(len(own)) * parts // len(own)
    return period, are_sessions
