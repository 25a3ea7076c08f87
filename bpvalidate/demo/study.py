"""A simulated study of a cuff, as the table and recordings that a team would import."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from bpvalidate.demo.signals import simulate_signals
from studies.formats.tables.headers import COLUMNS

_SEED = 81060
_FIRST_VISIT = datetime(2026, 3, 2, 9)
_CUFFS = (("Medium 22-32 cm", 22, 32), ("Large 32-42 cm", 32, 42))

# What goes wrong, by subject number, so that the report has each kind of exclusion to show.
_UNSTABLE, _DRIFTS_LATE, _DISAGREE_AND_REPEAT, _DISAGREE = (17, 58, 83), (9, 44), (5, 31, 66, 92), (73,)
_DEVICE_FAILS, _SENSOR_OFF = (27,), (38,)

_Row = dict[str, object]


@dataclass(frozen=True, slots=True)
class SimulatedStudy:
    table: bytes
    recordings: dict[str, bytes]


def simulate_study(subjects: int = 100, *, with_recordings: bool = True) -> SimulatedStudy:
    rng = np.random.default_rng(_SEED)
    # Evenly spread and then shuffled, as a team that recruits to the quotas would end up.
    levels, arms = (rng.permutation(np.linspace(0.005, 0.995, subjects)) for _ in range(2))
    table = io.StringIO()
    writer = csv.DictWriter(table, COLUMNS)
    writer.writeheader()
    recordings: dict[str, bytes] = {}
    for number, (level, arm) in enumerate(zip(levels, arms, strict=True), 1):
        writer.writerows(_Visit(rng, number, level, 22 + 20 * arm).rows(recordings if with_recordings else None))
    return SimulatedStudy(table.getvalue().encode(), recordings)


class _Visit:
    def __init__(self, rng: np.random.Generator, number: int, level: float, arm_cm: float) -> None:
        self.rng, self.number, self.code = rng, number, f"SIM-{number:03}"
        self.sbp = float(np.interp(level, (0, 0.12, 0.62, 0.88, 1), (88, 102, 136, 158, 184)))
        self.dbp = float(np.interp(level, (0, 0.12, 0.62, 0.88, 1), (52, 62, 83, 98, 110))) + rng.normal(0, 3)
        self.device_offset = rng.normal((1.2, -0.8), (4, 3))
        self.pat_ms = 250 - 0.7 * (self.sbp - 120) + rng.normal(0, 15)
        self.hr_bpm = rng.uniform(56, 88)
        height_cm = rng.normal(177 if number % 2 else 164, 6)
        self.person: _Row = {
            "sex": "M" if number % 2 else "F",
            "age": round(float(np.clip(30 + 38 * level + rng.normal(0, 13), 18, 88))),
            "height_cm": round(height_cm),
            "weight_kg": round((0.85 * arm_cm + rng.normal(0, 1.5)) * (height_cm / 100) ** 2),
            "arm_cm": round(arm_cm, 1),
            "skin_tone": f"Monk {('1-3', '4-6', '7-10')[number % 3]}",
            "cuff": next(name for name, _, most in _CUFFS if round(arm_cm, 1) < most or most == _CUFFS[-1][2]),
        }

    def rows(self, recordings: dict[str, bytes] | None) -> Iterator[_Row]:
        start = _FIRST_VISIT + timedelta(days=self.number // 5, hours=self.number % 5)
        for index, row in enumerate(self._readings(recordings)):
            when = start + timedelta(minutes=2 * index)
            yield {
                "subject": self.code,
                "time": f"{when:%Y-%m-%d %H:%M}",
                **row,
                **(self.person if not index else {}),
            }

    def _readings(self, recordings: dict[str, bytes] | None) -> Iterator[_Row]:
        for step in range(5):
            if step == 2 and self.number in _DISAGREE_AND_REPEAT:
                yield self._reference(step, apart=8)
            yield self._reference(step, apart=6 if step == 4 and self.number in _DISAGREE else None)
            if step < 4:
                yield self._test(step, recordings)

    def _true_pressure(self, step: float) -> np.ndarray:
        rise = 9 * step if self.number in _UNSTABLE else 18 * (step == 4 and self.number in _DRIFTS_LATE)
        return np.array([self.sbp + rise, self.dbp + rise / 2]) + self.rng.normal(0, (1.8, 1.2))

    def _reference(self, step: int, apart: int | None) -> _Row:
        first = 2 * np.rint((self._true_pressure(step) + self.rng.normal(0, 0.8, 2)) / 2)
        second = first + self.rng.choice([-4, -2, 0, 2, 4], 2, p=[0.04, 0.24, 0.44, 0.24, 0.04])
        if apart:
            second[0] = first[0] + apart
        columns = ("obs1_sbp", "obs1_dbp", "obs2_sbp", "obs2_dbp")
        return {"step": f"R{step}", **dict(zip(columns, map(int, [*first, *second]), strict=True))}

    def _test(self, step: int, recordings: dict[str, bytes] | None) -> _Row:
        true = self._true_pressure(step + 0.5)
        row: _Row = {"step": f"T{step}"}
        if recordings is not None:
            row["recording"] = name = f"simulated-{self.number:03}-T{step}.csv"
            recordings[name] = self._recording(step, true)
        if not (step == 3 and self.number in _DEVICE_FAILS):
            shown = np.rint(true + self.device_offset + self.rng.normal(0, (3.5, 2.8)))
            row |= {"device_sbp": int(shown[0]), "device_dbp": int(shown[1])}
        return row

    def _recording(self, step: int, true: np.ndarray) -> bytes:
        signals = simulate_signals(
            self.rng,
            pat_ms=self.pat_ms * np.exp((self.sbp - true[0]) / 190) + self.rng.normal(0, 3),
            hr_bpm=self.hr_bpm + self.rng.normal(0, 2),
            reflection=float(np.clip(0.4 - (self.sbp - 90) / 400 + self.rng.normal(0, 0.08), 0.05, 0.5)),
        )
        if step == 2 and self.number in _SENSOR_OFF:
            signals.ppg[:] = 0
        return signals.as_csv()
