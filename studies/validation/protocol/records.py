"""What happened in a study, as plain values. A table and the database both reduce to these."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum
from operator import attrgetter
from typing import NamedTuple

from studies.validation.protocol.participation import NOTHING_RECORDED, Participation
from studies.validation.protocol.plans import NO_PLAN, Plan
from studies.validation.protocol.plentiful import plentiful
from studies.validation.protocol.populations import GENERAL, Population
from studies.validation.protocol.protocols import Protocol
from studies.validation.protocol.trial import NO_TRIAL, TrialRecord

SBP_RANGE_MMHG = (30, 350)
DBP_RANGE_MMHG = (10, 250)
RANGES_MMHG = {"sbp": SBP_RANGE_MMHG, "dbp": DBP_RANGE_MMHG, "map": (DBP_RANGE_MMHG[0], SBP_RANGE_MMHG[1])}
FLOAT_NOISE_MMHG = 5e-10  # what without_float_noise takes away
DAY_S = 86_400
BY_POSITION = attrgetter("position")


class Role(StrEnum):
    TEST = "test"
    CALIBRATION = "calibration"


class Arm(StrEnum):
    LEFT = "left"
    RIGHT = "right"

    @property
    def other(self) -> "Arm":
        return Arm.LEFT if self is Arm.RIGHT else Arm.RIGHT


class ReferenceKind(StrEnum):
    AUSCULTATION = "auscultation"
    ARM_CUFF = "arm_cuff"
    WRIST_CUFF = "wrist_cuff"
    FINGER_CUFF = "finger_cuff"
    ARTERIAL_LINE = "arterial_line"


def without_float_noise(mmhg: float) -> float:
    """128.3 - 124.3 must count as exactly 4 when it meets a limit."""
    return round(float(mmhg), 9)


@plentiful
class Pressure:
    sbp: float
    dbp: float | None = None
    map: float | None = None  # as measured, never derived from the other two

    def __str__(self) -> str:
        text = f"{round(self.sbp, 1):g}" if self.dbp is None else f"{round(self.sbp, 1):g}/{round(self.dbp, 1):g}"
        return text if self.map is None else f"{text} ({round(self.map, 1):g})"


@plentiful
class Carried(Pressure):
    """A calibration reading carried forward."""

    source: int = 0  # the measurement at which it was taken; of several that are averaged, the last


class Inconsistency(NamedTuple):
    pressure: str  # the one to point at
    cause: str


def inconsistency_in(sbp: float | None, dbp: float | None, map: float | None = None) -> Inconsistency | None:
    """How the values of one reading contradict each other, if they do."""
    if sbp is not None and dbp is not None and sbp <= dbp:
        return Inconsistency("sbp", f"SBP {sbp:g} is not above DBP {dbp:g}")
    if map is not None and sbp is not None and map > sbp:
        return Inconsistency("map", f"MAP {map:g} is above SBP {sbp:g}")
    if map is not None and dbp is not None and map < dbp:
        return Inconsistency("map", f"MAP {map:g} is below DBP {dbp:g}")
    return None


def mean_pressure(pressures: list[Pressure] | tuple[Pressure, ...]) -> Pressure:
    """The mean has a DBP or a MAP only if every reading has one."""
    if len(pressures) == 1:
        return pressures[0]
    if len(pressures) == 2:  # nearly every call, so it is worth its own path
        a, b = pressures
        return Pressure(
            (a.sbp + b.sbp) / 2,
            None if a.dbp is None or b.dbp is None else (a.dbp + b.dbp) / 2,
            None if a.map is None or b.map is None else (a.map + b.map) / 2,
        )
    dbps = [pressure.dbp for pressure in pressures if pressure.dbp is not None]
    maps = [pressure.map for pressure in pressures if pressure.map is not None]
    return Pressure(
        sum(pressure.sbp for pressure in pressures) / len(pressures),
        *(sum(each) / len(each) if len(each) == len(pressures) else None for each in (dbps, maps)),
    )


def spread(pressures: list[Pressure] | tuple[Pressure, ...]) -> Pressure:
    """Highest minus lowest, for SBP and DBP apart."""
    sbps = [pressure.sbp for pressure in pressures]
    dbps = [pressure.dbp for pressure in pressures if pressure.dbp is not None]
    return Pressure(
        sbp=without_float_noise(max(sbps) - min(sbps)),
        dbp=without_float_noise(max(dbps) - min(dbps)) if dbps else None,
    )


@dataclass(frozen=True, slots=True)
class CuffRecord:
    name: str
    range_cm: tuple[float, float] | None = None

    def fits(self, arm_cm: float) -> bool:
        return self.range_cm is not None and self.range_cm[0] <= arm_cm <= self.range_cm[1]


@dataclass(frozen=True, slots=True)
class SubjectRecord:
    code: str
    sex: str | None = None  # "F", "M" or "X"
    age: float | None = None
    height_cm: float | None = None
    weight_kg: float | None = None
    arm_cm: float | None = None
    cuff: CuffRecord | None = None
    hypertension: bool | None = None
    excluded_reason: str = ""
    skin_tone: str | None = None  # on the study's own scale
    pre_eclampsia: bool | None = None
    participation: Participation = NOTHING_RECORDED
    site: str | None = None


@plentiful
class ReferenceRecord:
    """Two observers' readings, or one value, or the reason why there is neither."""

    position: int
    step: int | None
    observers: tuple[Pressure, ...] = ()
    value: Pressure | None = None
    missing_reason: str = ""
    kind: ReferenceKind | None = None
    role: Role = Role.TEST
    time: datetime | None = None
    row: int | None = None
    excluded_reason: str = ""
    key: int | None = None  # of the stored row
    test: str = ""  # its name; empty if the reading names none
    arm: Arm | None = None

    @property
    def awaits_observer(self) -> bool:
        return len(self.observers) == 1

    @property
    def pressure(self) -> Pressure | None:
        return mean_pressure(self.observers) if len(self.observers) == 2 else self.value


@plentiful
class MeasurementRecord:
    key: int  # unique in the study; estimates refer to it
    position: int
    step: int | None
    role: Role = Role.TEST
    condition: str = "static"
    time: datetime | None = None
    row: int | None = None
    excluded_reason: str = ""
    covariates: Mapping[str, float] = field(default_factory=dict)
    test: str = ""


class Window(NamedTuple):
    """Where a measurement lies in a longer recording."""

    recording: object
    start_s: float


@plentiful
class SessionRecord:
    key: int
    subject: str
    label: str
    references: tuple[ReferenceRecord, ...]
    measurements: tuple[MeasurementRecord, ...]
    seated_at: datetime | None = None
    sleep: tuple[tuple[datetime, datetime], ...] = ()  # from the diary
    start_s: float | None = field(init=False, compare=False, repr=False)  # of its earliest reading with a time

    def __post_init__(self) -> None:
        times = [each.time.timestamp() for each in self.entries if each.time]
        object.__setattr__(self, "start_s", min(times) if times else None)

    @property
    def entries(self) -> tuple[ReferenceRecord | MeasurementRecord, ...]:
        return *self.references, *self.measurements

    @property
    def first_time(self) -> datetime | None:
        return min((each.time for each in self.entries if each.time), key=datetime.timestamp, default=None)


def sleep_from_json(spans: Iterable[Sequence[str]] | None) -> tuple[tuple[datetime, datetime], ...]:
    return tuple((datetime.fromisoformat(start), datetime.fromisoformat(end)) for start, end in spans or ())


def split_by_test(session: SessionRecord) -> dict[str, SessionRecord]:
    """In the order taken. Steps are numbered within each part."""
    names = {each.test for each in session.entries}
    if len(names) <= 1:
        return dict.fromkeys(names, session)
    return {
        name: replace(
            session,
            references=tuple(each for each in session.references if each.test == name),
            measurements=tuple(each for each in session.measurements if each.test == name),
        )
        for name in dict.fromkeys(each.test for each in sorted(session.entries, key=BY_POSITION))
    }


@dataclass(frozen=True, slots=True)
class StudyRecord:
    protocol: Protocol
    subjects: tuple[SubjectRecord, ...]
    sessions: tuple[SessionRecord, ...]
    population: Population = GENERAL
    cuffs: tuple[CuffRecord, ...] = ()  # the device's cuffs, worn by a subject or not
    plan: Plan = NO_PLAN
    trial: TrialRecord = NO_TRIAL


@dataclass(frozen=True, slots=True)
class NoEstimate:
    """Why a method gave no pressure for a measurement."""

    reason: str
    by_design: bool = False  # held back for calibration, so not a failure of the method


Outcome = Pressure | NoEstimate
