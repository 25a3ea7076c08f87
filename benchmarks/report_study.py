"""Simulated cuffless studies as tables. They exercise the report, and are no evidence of any device's accuracy."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

_HEADER = (
    "subject,session,time,role,condition,sex,age,arm_cm,cuff,skin_tone,"
    "obs1_sbp,obs1_dbp,obs2_sbp,obs2_dbp,device_sbp,device_dbp"
)
# The day and condition of each test after calibration, as far as a subject's pairs reach.
_TESTS = [(0, "static"), (0, "exercise"), (7, "static"), (14, "static"), (21, "static")]
_START = datetime(2026, 3, 2, 9)


def cuffless_table(subjects: int, pairs: int, *, gain: float = 1.0, noise: float = 3.0, swing: float = 1.0) -> bytes:
    """The device shows its calibration, plus `gain` times the true change, plus noise. `swing` scales the changes."""
    rng = np.random.default_rng(1708)
    shares = np.diff(np.arange(subjects + 1) * pairs // subjects)
    rows = (row for number, share in enumerate(shares) for row in _rows(rng, number, share, gain, noise, swing))
    return "\n".join([_HEADER, *rows]).encode()


def _rows(rng: np.random.Generator, number: int, pairs: int, gain: float, noise: float, swing: float) -> Iterator[str]:
    level = np.array([130.0, 80.0]) + rng.uniform(-1, 1) * np.array([38, 24]) + rng.normal(0, (0, 2))
    arm = rng.uniform(22, 42)
    cuff = "Medium 22-32 cm" if round(arm, 1) < 32 else "Large 32-42 cm"
    person = f"{'MF'[number % 2]},{rng.integers(21, 80)},{arm:.1f},{cuff},Monk {rng.integers(1, 11)}"
    shifts = swing * np.clip(rng.normal(0, (1, 12, 7, 8, 9)), -24, 30)
    calibration = np.zeros(2)
    for index in range(pairs + 1):
        test = max(index - 1, 0) * len(_TESTS) // pairs
        day, condition = _TESTS[test]
        change = (shifts[test] * np.array([1, 0.7]) + rng.normal(0, 1.5, 2)) * (index > 0)
        first = 2 * np.rint((level + change) / 2)
        second = first + rng.choice([-2, 0, 2], 2)
        if not index:
            calibration = (first + second) / 2
        shown = np.rint(calibration + gain * change + rng.normal(0, 1, 2) * noise)
        time = _START + timedelta(days=day, minutes=3 * index)
        values = ",".join(f"{each:.0f}" for each in (*first, *second, *shown))
        role = "test" if index else "calibration"
        yield f"SIM-{number},{day},{time:%Y-%m-%d %H:%M},{role},{condition},{person},{values}"
