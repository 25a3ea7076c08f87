"""The scored pairs as arrays, so that a test or a subgroup is only a mask. NaN marks what is unknown."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import repeat

import numpy as np

from studies.validation.ledger.calibration import Basis, Origin, Origins
from studies.validation.ledger.scoring import Pair, Scoring
from studies.validation.protocol.records import Pressure, StudyRecord, SubjectRecord
from studies.validation.protocol.visits import times_of

STATIC = "static"
DAY_S = 86_400
_BETWEEN_VISITS_S = DAY_S / 2
KNOWN_CONDITIONS = (STATIC, "exercise", "position", "treatment", "awake", "asleep")
AFTER_TIME_CONDITIONS = ("recalibration", "after-time", "after_time", "after time", "follow-up", "follow up")


@dataclass(frozen=True, slots=True)
class PressureColumns:
    pressure: str
    reference: np.ndarray
    estimate: np.ndarray
    error: np.ndarray
    reference_change: np.ndarray  # from the pair's origin
    estimate_change: np.ndarray


@dataclass(frozen=True, slots=True)
class Columns:
    pairs: Sequence[Pair]
    subjects: Sequence[SubjectRecord]  # those with a scored pair
    subject: np.ndarray  # an index into `subjects`
    visit: np.ndarray  # rises with each of a subject's sessions, and after a long pause within one
    time_s: np.ndarray
    conditions: Sequence[str]
    condition: np.ndarray  # an index into `conditions`
    pressures: Sequence[PressureColumns]
    basis: Basis
    origin: np.ndarray  # the same number for pairs that share an origin
    elapsed_s: np.ndarray  # since the origin or, without one, since the subject's first reading
    other_visit: np.ndarray  # than that one's

    @property
    def everything(self) -> np.ndarray:
        return np.ones(len(self.pairs), dtype=bool)

    def under(self, *conditions: str) -> np.ndarray:
        return np.array([name in conditions for name in self.conditions], dtype=bool)[self.condition]

    def of_subjects(self, chosen: Iterable[bool]) -> np.ndarray:
        return np.fromiter(chosen, dtype=bool)[self.subject]

    def count_subjects(self, mask: np.ndarray) -> int:
        return int(np.count_nonzero(np.bincount(self.subject[mask])))

    @property
    def induced_change(self) -> np.ndarray:
        return ~self.under(STATIC, *AFTER_TIME_CONDITIONS)


def columns_of(study: StudyRecord, scoring: Scoring, origins: Origins) -> Columns:
    pairs, starts = scoring.pairs, origins.of_pairs
    records = {subject.code: subject for subject in study.subjects}
    codes, subject = numbered(pair.slot.session.subject for pair in pairs)
    conditions, condition = numbered(pair.slot.measurement.condition for pair in pairs)
    sides = (
        [pair.reference for pair in pairs],
        [pair.estimate for pair in pairs],
        [start.reference if start else None for start in starts],
        [start.estimate if start else None for start in starts],
    )
    pressures = [_pressure_columns(name, sides) for name in ("sbp", "dbp")[: 1 + scoring.has_dbp]]
    marks = (start and (start.session, start.time_s, start.reference.sbp) for start in starts)
    time_s = np.array([pair.slot.time_s for pair in pairs], dtype=float)
    session = np.array([pair.slot.session.key for pair in pairs], dtype=np.int64)
    since_session, since_s = _beginnings(study, pairs, starts)
    visit, origin = (
        _visits(numbered(session.tolist())[1], time_s),
        numbered(zip(subject.tolist(), marks, strict=True))[1],
    )
    first_visit = np.full(len(pairs), len(pairs))
    np.minimum.at(first_visit, origin, visit)
    return Columns(
        pairs=pairs,
        subjects=[records[code] for code in codes],
        subject=subject,
        visit=visit,
        time_s=time_s,
        conditions=conditions,
        condition=condition,
        pressures=pressures,
        basis=origins.basis,
        origin=origin,
        elapsed_s=np.abs(time_s - since_s),  # a run may be fitted to a later calibration
        other_visit=(session != since_session) | ((visit != first_visit[origin]) & ~np.isnan(time_s)),
    )


def _visits(session: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """A table may have times and no sessions."""
    order, visit = np.lexsort((time_s, session)), np.zeros_like(session)
    visit[order[1:]] = np.cumsum((np.diff(session[order]) != 0) | (np.diff(time_s[order]) > _BETWEEN_VISITS_S))
    return visit


def _beginnings(
    study: StudyRecord, pairs: Sequence[Pair], starts: Sequence[Origin | None]
) -> tuple[np.ndarray, np.ndarray]:
    """The session and time of each pair's origin. Losing a calibration must not turn follow-ups into static pairs."""
    first_visits = {session.subject: session for session in reversed(study.sessions)}

    @cache
    def first(subject: str) -> tuple[int, float | None]:
        return first_visits[subject].key, min(times_of(first_visits[subject]), default=None)

    moments = [
        (start.session, start.time_s) if start and start.session is not None else first(pair.slot.session.subject)
        for pair, start in zip(pairs, starts, strict=True)
    ]
    return np.array([key for key, _ in moments], dtype=np.int64), np.array([time for _, time in moments], dtype=float)


def numbered(values: Iterable[Hashable]) -> tuple[list, np.ndarray]:
    """The distinct values in the order met, and the index of each value among them."""
    numbers: dict[Hashable, int] = {}
    indices = np.array([numbers.setdefault(value, len(numbers)) for value in values], dtype=np.intp)
    return list(numbers), indices


def values_of(pressure: str, readings: Iterable[Pressure | None]) -> np.ndarray:
    return np.fromiter(map(getattr, readings, repeat(pressure), repeat(None)), dtype=float)


def _pressure_columns(pressure: str, sides: Sequence[Sequence[Pressure | None]]) -> PressureColumns:
    reference, estimate, reference_before, estimate_before = (values_of(pressure, side) for side in sides)
    estimate_before = np.where(np.isnan(estimate_before), reference_before, estimate_before)
    # Rounded, so that a difference of exactly 5 is on its limit and not a hair over.
    differences = (estimate - reference, reference - reference_before, estimate - estimate_before)
    return PressureColumns(pressure, reference, estimate, *(each.round(9) for each in differences))
