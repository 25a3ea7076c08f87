"""A simulated cuffless study in progress. Its watch is right at rest, and sees only a part of an exercise's rise."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

import numpy as np

from bpvalidate.demo.signals import simulate_signals
from bpvalidate.demo.study import SimulatedStudy
from studies.formats.tables.headers import COLUMNS, COVARIATE
from studies.formats.tables.table_writer import csv_bytes
from studies.validation.protocol.kinds import ASLEEP, AWAKE, HEART_RATE, LOAD, SENSOR_HEIGHT, Kind
from studies.validation.protocol.plans import Plan, PlannedTest, Visit
from studies.validation.protocol.protocols import SEQUENTIAL
from studies.validation.protocol.scripts import Script, Step

CALIBRATION_DAYS = 28
_SEED = 1708
_DAYS_AGO = (*range(60, 29, -1), 27, 26, 21, 20, 3)  # of each first visit: the last five have visits to come


def _test(kind: Kind, pairs: int = 3, subjects: int = 0) -> PlannedTest:
    return PlannedTest(kind.value, kind, pairs, subjects=subjects)


_FIRST_TESTS = (
    _test(Kind.CALIBRATION, 2),
    _test(Kind.STATIC),
    _test(Kind.POSITION, 2, 35),
    _test(Kind.EXERCISE, 2, 35),
    _test(Kind.AWAKE_ASLEEP, subjects=35),
)
PLAN = Plan(
    (
        Visit("1", 0, _FIRST_TESTS),
        Visit("2", 21, (_test(Kind.TREATMENT, 2, 35),), window_days=3),
        Visit("3", 27, (_test(Kind.RECALIBRATION),), window_days=1),
    ),
    standards=("ieee_1708", "esh_2023"),
)
# The true change in SBP from the calibration, as mean and SD, and the share of it that the watch sees.
_CHANGES = {
    Kind.EXERCISE: (26, 10, 0.3),
    Kind.TREATMENT: (-12, 8, 0.95),
    Kind.RECALIBRATION: (-5, 6, 0.95),
    Kind.AWAKE_ASLEEP: (-14, 7, 0.9),
}
_OF_SBP = np.array([1, 0.6])
_NOTED = [COVARIATE + each.name for each in (SENSOR_HEIGHT, LOAD, HEART_RATE)]

_Row = dict[str, object]


def simulate_watch_study(today: date) -> SimulatedStudy:
    rng, recordings = np.random.default_rng(_SEED), dict[str, bytes]()
    rows = [
        row
        for number, days_ago in enumerate(_DAYS_AGO, 1)
        for row in _Subject(rng, number, recordings).rows(today - timedelta(days=days_ago), today)
    ]
    return SimulatedStudy(csv_bytes([*COLUMNS, *_NOTED], rows), recordings)


class _Subject:
    def __init__(self, rng: np.random.Generator, number: int, recordings: dict[str, bytes]) -> None:
        self.rng, self.number, self.recordings = rng, number, recordings
        self.level = np.array([134.0, 84.0]) + rng.uniform(-1, 1) * np.array([32, 20]) + rng.normal(0, (0, 2))
        self.given = self.level
        self.pat_ms, self.hr_bpm = 250 - 0.7 * (self.level[0] - 120) + rng.normal(0, 15), rng.uniform(56, 80)
        self.clock = datetime.min

    def rows(self, first_day: date, today: date) -> Iterator[_Row]:
        height_cm = self.rng.normal(177 if self.number % 2 else 164, 6)
        person = {
            "subject": f"SIM-{self.number:03}",
            "sex": "M" if self.number % 2 else "F",
            "age": int(self.rng.integers(24, 76)),
            "height_cm": round(height_cm),
            "weight_kg": round(self.rng.uniform(21, 32) * (height_cm / 100) ** 2),
            "skin_tone": f"Monk {self.number % 10 + 1}",
        }
        for visit in (each for each in PLAN.visits if first_day + timedelta(days=each.day) < today):
            self.clock = datetime.combine(first_day + timedelta(days=visit.day), time(9))
            for test in visit.tests:
                rows = self._guided(test) if test.procedure.is_guided else self._day_and_night()
                yield from (person | {"session": visit.name, "test": test.name} | row for row in rows)

    def _change(self, kind: Kind) -> tuple[np.ndarray, float]:
        mean, sd, gain = _CHANGES.get(kind, (0, 1, 1.0))
        return self.rng.normal(mean, sd) * _OF_SBP, gain

    def _guided(self, test: PlannedTest) -> Iterator[_Row]:
        (change, gain), references = self._change(test.kind), []
        self.clock += timedelta(minutes=5)
        for step in Script(SEQUENTIAL, test).steps:
            self.clock += timedelta(minutes=2)
            row: _Row = {"time": self.clock, "step": f"{step.letter}{step.number}"}
            if step.letter == "R":
                first = 2 * np.rint((self.level + change + self.rng.normal(0, (1.8, 1.2))) / 2)
                second = first + self.rng.choice([-2, 0, 2], 2)
                references.append((first + second) / 2)
                yield row | _cells("obs1", first) | _cells("obs2", second)
            elif test.kind is Kind.CALIBRATION:
                self.given = np.mean(references, axis=0).round()
                yield row | _cells("device", self.given) | self._recording(test, step, change)
            else:
                yield row | self._shown(gain * change) | self._recording(test, step, change)

    def _shown(self, change: np.ndarray) -> _Row:
        return _cells("device", self.given + change + self.rng.normal(0, (3.2, 2.4)))

    def _recording(self, test: PlannedTest, step: Step, change: np.ndarray) -> _Row:
        if not step.number:
            return {}
        hr_bpm = self.hr_bpm + self.rng.normal(0, 2) + (self.rng.uniform(20, 40) if test.kind is Kind.EXERCISE else 0)
        pat_ms = self.pat_ms * np.exp(-change[0] / 190) + self.rng.normal(0, 3)
        name = f"simulated-{self.number:03}-{test.name}-T{step.number}.csv"
        self.recordings[name] = simulate_signals(self.rng, pat_ms=pat_ms, hr_bpm=hr_bpm).as_csv()
        noted = {
            Kind.POSITION: {SENSOR_HEIGHT: -30},
            Kind.EXERCISE: {LOAD: 75, HEART_RATE: round(hr_bpm)},
        }.get(test.kind, {})
        return {"recording": name, **{COVARIATE + each.name: value for each, value in noted.items()}}

    def _day_and_night(self) -> Iterator[_Row]:
        """The monitor and the watch each measure every 40 minutes, but never together."""
        (dip, gain), start = self._change(Kind.AWAKE_ASLEEP), self.clock + timedelta(minutes=15)
        for minutes in sorted([*range(0, 1440, 40), *range(10, 1440, 40)]):
            at = start + timedelta(minutes=minutes)
            is_asleep = not 7 <= at.hour < 23
            change = dip * is_asleep + self.rng.normal(0, 4) * _OF_SBP
            row: _Row = {"time": at, "condition": ASLEEP if is_asleep else AWAKE}
            if minutes % 40:
                yield row | self._shown(gain * change)
            else:
                yield row | {"ref_kind": "arm_cuff"} | _cells("ref", self.level + change + self.rng.normal(0, (4, 3)))


def _cells(source: str, mmhg: np.ndarray) -> _Row:
    return {f"{source}_sbp": round(mmhg[0]), f"{source}_dbp": round(mmhg[1])}
