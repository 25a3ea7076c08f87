"""What recalibration bought: the error with it and without, and how often the cuff was needed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from estimation.estimators.comparison.significance import PairedTest, paired_t_test
from estimation.estimators.recalibration import Course
from studies.validation.ledger.slots import Slot
from studies.validation.protocol.records import Outcome, Pressure
from studies.validation.statistics.agreement import BySubject

_MOST_STEPS = 25


@dataclass(frozen=True, slots=True)
class Point:
    """A scored measurement's absolute errors in mmHg, by pressure."""

    key: int
    subject: str
    number: int  # among the subject's, from 1
    minutes: float | None
    recalibrated: dict[str, float]
    without: dict[str, float]


@dataclass(frozen=True, slots=True)
class Gain:
    """Two ways on the same pairs. As in Seo, an MAE is the mean of the subjects' own."""

    pressure: str
    subjects: int
    first_mae: float
    second_mae: float
    test: PairedTest | None


@dataclass(frozen=True, slots=True)
class Step:
    at: float
    recalibrated: float
    without: float


@dataclass(frozen=True, slots=True)
class Drift:
    points: list[Point]
    updates_min: dict[str, list[float | None]]  # by subject

    @property
    def updates(self) -> int:
        return sum(map(len, self.updates_min.values()))

    @property
    def updates_each(self) -> float:
        return self.updates / len(self.updates_min)

    @property
    def median_gap_min(self) -> float | None:
        """Between a subject's updates, the first being counted from the first calibration."""
        times = ([0.0, *(each for each in own if each is not None)] for own in self.updates_min.values())
        gaps = [later - earlier for own in times for earlier, later in pairwise(own)]
        return median(gaps) if gaps else None

    @property
    def has_clock(self) -> bool:
        return all(point.minutes is not None for point in self.points)

    @property
    def gains(self) -> list[Gain]:
        """With recalibration, against without."""
        return _gains([(point.subject, point.recalibrated, point.without) for point in self.points])

    def against(self, other: "Drift") -> list[Gain]:
        theirs = {point.key: point.recalibrated for point in other.points}
        return _gains(
            [(each.subject, each.recalibrated, theirs[each.key]) for each in self.points if each.key in theirs]
        )

    def over_time(self, pressure: str) -> list[Step]:
        """The MAE by minutes or, without a clock, by the measurement's number."""
        points, has_clock = [each for each in self.points if pressure in each.recalibrated], self.has_clock
        at = np.array([each.minutes if has_clock else each.number for each in points], dtype=float)
        steps = (
            at
            if len(set(at)) <= _MOST_STEPS
            else np.digitize(at, np.linspace(at.min(), at.max(), _MOST_STEPS + 1)[:-1])
        )
        series = (at, [each.recalibrated[pressure] for each in points], [each.without[pressure] for each in points])
        return [
            Step(*map(float, step)) for step in zip(*(BySubject(each, steps).means for each in series), strict=True)
        ]


def drift_of(courses: Mapping[str, Course], slots: Sequence[Slot]) -> Drift:
    slot_of, points = {slot.key: slot for slot in slots}, []
    for subject, course in courses.items():
        for number, (key, outcome) in enumerate(course.outcomes.items(), 1):
            if slot_of[key].pressure is None:  # one of an unpaired series
                continue
            first, second = (_errors(each, slot_of[key].reference) for each in (outcome, course.without[key]))
            if first and first.keys() == second.keys():
                points.append(Point(key, subject, number, course.minutes[key], first, second))
    return Drift(points, {subject: course.updates_min for subject, course in courses.items()})


def _errors(outcome: Outcome, reference: Pressure) -> dict[str, float]:
    if not isinstance(outcome, Pressure):
        return {}
    both = {"sbp": (outcome.sbp, reference.sbp), "dbp": (outcome.dbp, reference.dbp)}
    return {name: abs(one - other) for name, (one, other) in both.items() if one is not None and other is not None}


def _gains(rows: list[tuple[str, dict[str, float], dict[str, float]]]) -> list[Gain]:
    gains = []
    for pressure in ("sbp", "dbp"):
        if known := [(code, a[pressure], b[pressure]) for code, a, b in rows if pressure in a and pressure in b]:
            subjects, *errors = zip(*known, strict=True)
            first, second = (BySubject(each, subjects).means for each in errors)
            gains.append(
                Gain(pressure, len(first), float(first.mean()), float(second.mean()), paired_t_test(first, second))
            )
    return gains
