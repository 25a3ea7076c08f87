"""The scored pairs as arrays, so that a test or a subgroup is only a mask. NaN marks what is unknown."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from studies.validation.calibration import Basis, Origins
from studies.validation.records import Pressure, StudyRecord, SubjectRecord
from studies.validation.scoring import Pair, Scoring

STATIC = "static"
DAY_S = 86_400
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
    visit: np.ndarray  # rises with each of a subject's sessions
    time_s: np.ndarray
    conditions: Sequence[str]
    condition: np.ndarray  # an index into `conditions`
    pressures: Sequence[PressureColumns]
    basis: Basis
    origin: np.ndarray  # the same number for pairs that share an origin
    elapsed_s: np.ndarray  # since the origin
    other_visit: np.ndarray  # than the origin's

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
    return Columns(
        pairs=pairs,
        subjects=[records[code] for code in codes],
        subject=subject,
        visit=numbered(pair.slot.session.key for pair in pairs)[1],
        time_s=time_s,
        conditions=conditions,
        condition=condition,
        pressures=pressures,
        basis=origins.basis,
        origin=numbered(zip(subject.tolist(), marks, strict=True))[1],
        elapsed_s=time_s - np.array([start and start.time_s for start in starts], dtype=float),
        other_visit=np.array(
            [
                start is not None and start.session not in (None, pair.slot.session.key)
                for pair, start in zip(pairs, starts, strict=True)
            ],
            dtype=bool,
        ),
    )


def numbered(values: Iterable[Hashable]) -> tuple[list, np.ndarray]:
    """The distinct values in the order met, and the index of each value among them."""
    numbers: dict[Hashable, int] = {}
    indices = np.array([numbers.setdefault(value, len(numbers)) for value in values], dtype=np.intp)
    return list(numbers), indices


def values_of(pressure: str, readings: Iterable[Pressure | None]) -> np.ndarray:
    get = attrgetter(pressure)
    return np.array([each and get(each) for each in readings], dtype=float)


def _pressure_columns(pressure: str, sides: Sequence[Sequence[Pressure | None]]) -> PressureColumns:
    reference, estimate, reference_before, estimate_before = (values_of(pressure, side) for side in sides)
    estimate_before = np.where(np.isnan(estimate_before), reference_before, estimate_before)
    # Rounded, so that a difference of exactly 5 is on its limit and not a hair over.
    differences = (estimate - reference, reference - reference_before, estimate - estimate_before)
    return PressureColumns(pressure, reference, estimate, *(each.round(9) for each in differences))
