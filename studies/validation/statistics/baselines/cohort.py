"""All that a baseline may know of a study. A run and a device each give it the calibrations that they had."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from studies.validation.protocol.kinds import HEART_RATE
from studies.validation.protocol.records import NoEstimate, Outcome, Pressure, SubjectRecord

DEMOGRAPHICS = ("age", "sex", "bmi")
UNCALIBRATED = NoEstimate("no calibration reading")
UNKNOWN_PERIOD = NoEstimate("its calibration period is not known")
VOID_CALIBRATION = NoEstimate("its calibration is void, and ends the one before")
ALONE = NoEstimate("no other subjects to train on")
_RATE_COVARIATES = (HEART_RATE.name, "heart_rate", "hr_bpm", "hr", "pulse_bpm", "pulse_rate", "pulse")


class Point(NamedTuple):
    """A measurement without its waveform. One that is to be estimated has no pressure."""

    key: int
    rate_bpm: float
    sbp: float = nan
    dbp: float | None = None


@dataclass(frozen=True, slots=True)
class Stage:
    """Measurements that have the same calibration."""

    wanted: list[Point]
    given: Sequence[Point] = ()  # every calibration reading so far
    in_force: Sequence[Point] = ()  # those that a change is counted from
    without: NoEstimate = UNCALIBRATED  # where there are none


@dataclass(frozen=True, slots=True)
class Member:
    subject: SubjectRecord
    fold: int
    training: list[Point]  # may teach the other folds, and no one else
    calibration: list[Point]
    stages: list[Stage]
    resting: list[Point]  # of those to be estimated


class Rows:
    """Groups of points, as columns. NaN marks what is unknown."""

    def __init__(self, groups: Sequence[Sequence[Point]]) -> None:
        points = list(chain.from_iterable(groups))
        values = np.array([*zip(*points, strict=True)][1:], dtype=float).reshape(3, -1).T
        self.keys, self.groups = [each.key for each in points], len(groups)
        self.group = np.repeat(np.arange(self.groups), list(map(len, groups)))
        rates = np.where(values[:, 0] > 0, values[:, 0], nan)
        self.rate_terms, self.pressures = np.column_stack([np.log(rates), rates]), values[:, 1:]

    def counts(self, values: np.ndarray) -> np.ndarray:
        return self._sums(np.isfinite(values))

    def means(self, values: np.ndarray) -> np.ndarray:
        """A row for each group."""
        counts = self.counts(values)
        return self._sums(np.nan_to_num(values)) / np.where(counts, counts, nan)

    def _sums(self, values: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(self.group, each, self.groups) for each in values.T])


@dataclass(frozen=True)
class Cohort:
    members: list[Member]
    is_calibrated: bool
    demographics: tuple[str, ...] = DEMOGRAPHICS

    @cached_property
    def stages(self) -> list[Stage]:
        return [stage for member in self.members for stage in member.stages]

    @cached_property
    def member_of_stage(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.members)), [len(each.stages) for each in self.members])

    @cached_property
    def wanted(self) -> Rows:
        """By stage, as are the next two."""
        return Rows([stage.wanted for stage in self.stages])

    @cached_property
    def given(self) -> Rows:
        return Rows([stage.given for stage in self.stages])

    @cached_property
    def in_force(self) -> Rows:
        return Rows([stage.in_force for stage in self.stages])

    @cached_property
    def member_of_wanted(self) -> np.ndarray:
        return self.member_of_stage[self.wanted.group]

    @cached_property
    def references(self) -> np.ndarray:
        """Of the wanted measurements, for those that are scored."""
        known = dict(zip(self.training.keys, self.training.pressures.tolist(), strict=True))
        return np.array([known.get(key, (nan, nan)) for key in self.wanted.keys]).reshape(-1, 2)

    @property
    def has_rates(self) -> bool:
        return bool(np.isfinite(self.wanted.rate_terms).any())

    @cached_property
    def training(self) -> Rows:
        """By member, as are the next two."""
        return Rows([each.training for each in self.members])

    @cached_property
    def folds(self) -> np.ndarray:
        return np.array([each.fold for each in self.members], dtype=int)

    @cached_property
    def facts(self) -> np.ndarray:
        rows = [[fact_of(each.subject, name) for name in self.demographics] for each in self.members]
        return np.array(rows, dtype=float).reshape(-1, len(self.demographics))

    def outcomes(self, estimates: np.ndarray) -> dict[int, Outcome]:
        """From a row of SBP and DBP for each wanted measurement."""
        return dict(zip(self.wanted.keys, map(outcome_of, estimates.tolist()), strict=True))

    def uncalibrated(self) -> dict[int, Outcome]:
        return {each.key: stage.without for stage in self.stages if not stage.in_force for each in stage.wanted}


def outcome_of(pressures: Sequence[float]) -> Outcome:
    sbp, dbp = pressures
    return ALONE if isnan(sbp) else Pressure(sbp, None if isnan(dbp) else dbp)


def rate_of(recorded_bpm: float, covariates: Mapping[str, float]) -> float:
    """The recordings' or, without one, the one that was noted or sent."""
    if not (isnan(recorded_bpm) and covariates):
        return recorded_bpm
    noted = (covariates.get(name, nan) for name in _RATE_COVARIATES)
    return next((each for each in noted if HEART_RATE.least <= each <= HEART_RATE.most), nan)


def fact_of(subject: SubjectRecord, name: str) -> float | None:
    if name == "sex":
        return {"F": 0.0, "M": 1.0}.get(subject.sex or "")
    if name == "bmi":
        return subject.weight_kg / (subject.height_cm / 100) ** 2 if subject.weight_kg and subject.height_cm else None
    return {"age": subject.age, "height_cm": subject.height_cm, "hypertension": subject.hypertension}.get(name)
