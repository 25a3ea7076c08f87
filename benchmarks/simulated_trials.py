"""Simulated studies and devices whose truth is known. They test the verdicts, and say nothing of any real device."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.plans import PlannedTest
from studies.validation.protocol.protocols import PAIRED, SEQUENTIAL, Protocol
from studies.validation.protocol.records import (
    MeasurementRecord,
    Outcome,
    Pressure,
    ReferenceRecord,
    Role,
    SessionRecord,
    StudyRecord,
    SubjectRecord,
)
from studies.validation.protocol.scripts import Script

_START = datetime(2026, 3, 2, 9, tzinfo=UTC)
_DBP_SHARE = np.array([1, 0.6])  # of every change in SBP
_BETWEEN_READINGS_MMHG = 2
_DEVICE_NOISE_MMHG = 3
_WITHHELD_BEYOND_MMHG = 10


@dataclass(frozen=True, slots=True)
class Sitting:
    day: int
    kind: Kind
    mean_change: float = 0  # of the true SBP, from the calibration
    sd_change: float = 2


@dataclass(frozen=True, slots=True)
class Design:
    title: str
    protocol: Protocol
    sittings: tuple[Sitting, ...]


_STATIC, _EXERCISE, _TREATMENT = (
    Sitting(0, Kind.STATIC),
    Sitting(0, Kind.EXERCISE, 20, 10),
    Sitting(21, Kind.TREATMENT, -15, 10),
)
_FOLLOW_UPS = tuple(Sitting(day, Kind.FOLLOW_UP, 0, 7) for day in (7, 14, 21))
DESIGNS = (
    Design("Rest, exercise", PAIRED, (_STATIC, _EXERCISE)),
    Design("The same, sequential", SEQUENTIAL, (_STATIC, _EXERCISE)),
    Design("Rest, treatment", PAIRED, (_STATIC, _TREATMENT)),
    Design("Treatment alone", PAIRED, (_TREATMENT,)),
    Design("Rest, three follow-ups", PAIRED, (_STATIC, *_FOLLOW_UPS)),
    Design("Rest alone", PAIRED, (_STATIC,)),
)


@dataclass(frozen=True, slots=True)
class Truth:
    """A row of SBP and DBP for each test reading."""

    calibration: np.ndarray  # as read, noise and all
    level: np.ndarray  # the true pressure at the calibration
    change: np.ndarray
    reference: np.ndarray
    days: np.ndarray
    effort: np.ndarray  # the heart rate's rise, in mmHg: the test's mean change, and weakly the subject's own


def _with_gain(gain: float) -> Callable[[Truth], np.ndarray]:
    return lambda truth: truth.calibration + gain * truth.change


DEVICES: dict[str, Callable[[Truth], np.ndarray]] = {
    "Gain 1": _with_gain(1),
    "Gain 0.75": _with_gain(0.75),
    "Gain 0.25": _with_gain(0.25),
    "Gain 0.25, own calibration": lambda truth: truth.level + 0.25 * truth.change,
    "Gain 0": _with_gain(0),
    "Fixed value": lambda truth: np.broadcast_to((125.0, 78.0), truth.change.shape),
    "Drifting": lambda truth: truth.calibration - 0.7 * truth.days * _DBP_SHARE,
    "Heart rate only": lambda truth: truth.calibration + truth.effort * _DBP_SHARE,
    "Withholding": _with_gain(0.25),
}


def readings_of(device: str, truth: Truth, rng: np.random.Generator) -> dict[int, Outcome]:
    shown = DEVICES[device](truth) + rng.normal(0, _DEVICE_NOISE_MMHG, truth.change.shape) * _DBP_SHARE
    is_kept = np.abs(shown - truth.reference)[:, 0] <= _WITHHELD_BEYOND_MMHG
    return {
        key: Pressure(*values)
        for key, (values, kept) in enumerate(zip(shown.round().tolist(), is_kept, strict=True), 1)
        if kept or device != "Withholding"
    }


def simulate_trial(
    design: Design, subjects: int, noise_mmhg: tuple[float, float], rng: np.random.Generator
) -> tuple[StudyRecord, Truth]:
    steps = [Script(design.protocol, PlannedTest(each.kind, each.kind)).steps for each in design.sittings]
    sessions: list[SessionRecord] = []
    rows: list[tuple[np.ndarray, ...]] = []
    for number in range(subjects):
        level = np.array([130, 80]) + rng.normal(0, 15) * _DBP_SHARE + rng.normal(0, (0, 5))
        calibration = (level + rng.normal(0, noise_mmhg)).round()
        first = ReferenceRecord(1, 1, value=Pressure(*calibration.tolist()), role=Role.CALIBRATION, time=_START)
        sessions.append(SessionRecord(len(sessions), str(number), "calibration", (first,), ()))
        for hour, (sitting, own) in enumerate(zip(design.sittings, steps, strict=True), 1):
            shift, references, measurements = rng.normal(0, sitting.sd_change), [], []
            effort = sitting.mean_change + 0.2 * shift + rng.normal(0, sitting.sd_change)
            changes = (sitting.mean_change + shift + rng.normal(0, _BETWEEN_READINGS_MMHG, (len(own), 1))) * _DBP_SHARE
            if not design.protocol.alternates:
                changes[1::2] = changes[::2]
            read = (level + changes + rng.normal(0, noise_mmhg, changes.shape)).round()
            for position, step in enumerate(own):
                time = _START + timedelta(days=sitting.day, hours=hour, minutes=2 * position)
                if step.letter == "R":
                    value = Pressure(*read[position].tolist())
                    references.append(ReferenceRecord(position, step.number, value=value, time=time, test=sitting.kind))
                else:
                    rows.append(
                        (
                            calibration,
                            level,
                            changes[position],
                            read[position - 1],
                            np.array([sitting.day]),
                            np.array([effort]),
                        )
                    )
                    measurements.append(
                        MeasurementRecord(len(rows), position, step.number, condition="", time=time, test=sitting.kind)
                    )
            sessions.append(
                SessionRecord(len(sessions), str(number), str(hour), tuple(references), tuple(measurements))
            )
    people = tuple(SubjectRecord(str(number)) for number in range(subjects))
    return StudyRecord(design.protocol, people, tuple(sessions)), Truth(*map(np.array, zip(*rows, strict=True)))
