"""The kinds of test. The bedside, the table reader, the board and the report all read this one table."""

from dataclasses import dataclass
from enum import StrEnum

STATIC, AWAKE, ASLEEP = "static", "awake", "asleep"


class Kind(StrEnum):
    CALIBRATION = "calibration"
    STATIC = "static"
    POSITION = "position"
    EXERCISE = "exercise"
    CHANGE = "change"
    TREATMENT = "treatment"
    AWAKE_ASLEEP = "awake_asleep"
    FOLLOW_UP = "follow_up"
    RECALIBRATION = "recalibration"
    CONTINUOUS = "continuous"


@dataclass(frozen=True, slots=True)
class Noted:
    """A number that is written down with each test reading, and stored as its covariate."""

    name: str
    title: str
    short_title: str
    least: float
    most: float


SENSOR_HEIGHT = Noted("sensor_height_cm", "Sensor above the heart, cm (below is negative)", "height", -150, 150)
LOAD = Noted("load_w", "Load, W", "load", 0, 1000)
HEART_RATE = Noted("heart_rate_bpm", "Heart rate, per minute", "heart rate", 20, 250)


@dataclass(frozen=True, slots=True)
class Procedure:
    title: str
    condition: str  # of a reading that names none
    instruction: str
    at_rest: bool = False  # it starts with a seated rest, and the 12/8 rule applies where the protocol has it
    changes_pressure: bool = False
    starts_from_rest: bool = False  # it may open with resting pairs of its own
    is_guided: bool = True  # step by step at the bedside; otherwise its readings arrive as series
    noted: tuple[Noted, ...] = ()


_SEATED = "The subject sits quietly, back and arm supported, with the sensor at heart level."
PROCEDURES = {
    Kind.CALIBRATION: Procedure(
        "Calibration",
        STATIC,
        "Take the references, calibrate the device as its maker says, and record the value that it was given.",
        noted=(HEART_RATE,),
    ),
    Kind.STATIC: Procedure("Static", STATIC, _SEATED, at_rest=True),
    Kind.POSITION: Procedure(
        "Device position",
        "position",
        "Move the sensor away from heart level and note its height. The reference cuff stays at heart level.",
        changes_pressure=True,
        starts_from_rest=True,
        noted=(SENSOR_HEIGHT,),
    ),
    Kind.EXERCISE: Procedure(
        "Exercise",
        "exercise",
        "Keep the load steady and the measured arm still. Take the readings one after another, with no rest.",
        changes_pressure=True,
        starts_from_rest=True,
        noted=(LOAD, HEART_RATE),
    ),
    Kind.CHANGE: Procedure(
        "Induced change",
        "change",
        "Keep up the manoeuvre, such as cold or handgrip. Take the readings one after another, with no rest.",
        changes_pressure=True,
        starts_from_rest=True,
        noted=(HEART_RATE,),
    ),
    Kind.TREATMENT: Procedure(
        "Treatment", "treatment", f"Do not calibrate again. {_SEATED}", at_rest=True, changes_pressure=True
    ),
    Kind.AWAKE_ASLEEP: Procedure(
        "Awake/asleep",
        "",
        "Fit the ambulatory monitor and the device for 24 hours, and hand over a sleep diary.",
        changes_pressure=True,
        is_guided=False,
    ),
    Kind.FOLLOW_UP: Procedure("Follow-up", STATIC, f"Do not calibrate again. {_SEATED}", at_rest=True),
    Kind.RECALIBRATION: Procedure(
        "Before recalibration",
        STATIC,
        f"Take these readings before the device is calibrated again. {_SEATED}",
        at_rest=True,
    ),
    Kind.CONTINUOUS: Procedure(
        "Beside an arterial line",
        STATIC,
        "Record the line and the device together, then import the table with its recordings.",
        is_guided=False,
    ),
}

# For readings that name no test. Any other condition is an induced change.
KINDS_BY_CONDITION = {
    STATIC: Kind.STATIC,
    "exercise": Kind.EXERCISE,
    "position": Kind.POSITION,
    "change": Kind.CHANGE,
    "treatment": Kind.TREATMENT,
    AWAKE: Kind.AWAKE_ASLEEP,
    ASLEEP: Kind.AWAKE_ASLEEP,
    **dict.fromkeys(("follow-up", "follow up", "follow_up"), Kind.FOLLOW_UP),
    **dict.fromkeys(("recalibration", "after-time", "after_time", "after time"), Kind.RECALIBRATION),
}
_AT_REST = frozenset(("rest", "resting", "at rest", "seated", "sitting", "baseline"))


def condition_named(name: str) -> str:
    return STATIC if name in _AT_REST else name
