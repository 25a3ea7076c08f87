"""What an estimator may know of a measurement. A case holds no reference, so an estimate cannot depend on its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from math import isnan, nan

import numpy as np

from estimation.estimators.clips import Clip
from estimation.estimators.pulse_channel import ANY_PULSE, channel_of, counterpart
from estimation.signals.catalogue import FEATURE_ORDER
from studies.formats.tables.headers import COVARIATE
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.protocol.records import Pressure, SubjectRecord
from studies.validation.statistics.baselines.cohort import fact_of

_FACTS = ("age", "sex", "bmi", "height_cm", "hypertension")


@lru_cache(maxsize=256)
def _places(names: tuple[str, ...]) -> np.ndarray:
    """A name that is no feature gets the spare place at the end of a row."""
    return np.array([FEATURE_ORDER.get(name, -1) for name in names], dtype=int)


def feature_row(features: Mapping[str, float | None]) -> FloatArray:
    """In the catalogue's order, NaN where missing. A large study's dictionaries would take ten times the memory."""
    row = np.full(len(FEATURE_ORDER) + 1, nan)
    row[_places(tuple(features))] = np.fromiter(features.values(), float, len(features))
    row[-1] = nan
    return row


NO_FEATURES = feature_row({})


@dataclass(frozen=True, slots=True)
class Signals:
    """What a measurement's recordings gave."""

    features: FloatArray  # from feature_row
    problem: str = ""
    start_s: float | None = None  # of its window in a longer recording
    clips: tuple[Clip, ...] = ()  # the usable ones, and only for a network


@dataclass(frozen=True, slots=True)
class Case:
    key: int  # the measurement's
    subject: SubjectRecord
    features: FloatArray
    covariates: Mapping[str, float] = field(default_factory=dict)
    clips: tuple[Clip, ...] = ()
    pulse_channel: str = ""  # the subject's; empty for a recording by itself

    def value(self, name: str) -> float:
        """A feature, `covariate_` and a covariate's name, or a fact of the subject such as `bmi`. NaN where missing."""
        if name.startswith(ANY_PULSE):
            name = counterpart(name.removeprefix(ANY_PULSE), self.pulse_channel or channel_of([self.features]))
        if name in FEATURE_ORDER:
            return float(self.features[FEATURE_ORDER[name]])
        if name.startswith(COVARIATE):
            return self.covariates.get(name.removeprefix(COVARIATE), nan)
        fact = fact_of(self.subject, name)
        return nan if fact is None else fact


@dataclass(frozen=True, slots=True)
class Reading:
    """A case with a reference that may be learned from."""

    case: Case
    pressure: Pressure
    period: int = 0  # of a calibration reading: those with one number are one calibration


@dataclass(frozen=True, slots=True)
class Need:
    """An input without which there is no estimate. Any one of `names` supplies it."""

    words: str
    names: tuple[str, ...]

    def is_met(self, case: Case) -> bool:
        return any(not isnan(case.value(name)) for name in self.names)


def table(cases: Sequence[Case], names: Sequence[str]) -> FloatArray:
    """A row for each case and a column for each name."""
    places = _places(tuple(names))
    values = np.empty((len(cases), len(names)))
    for row, case in zip(values, cases, strict=True):
        case.features.take(places, out=row, mode="wrap")  # "wrap" spares a buffer
    for column in np.flatnonzero(places < 0).tolist():
        name = names[column]
        if name in _FACTS:
            one_each = {id(case.subject): case for case in cases}
            known = {subject: case.value(name) for subject, case in one_each.items()}
            values[:, column] = [known[id(case.subject)] for case in cases]
        else:
            values[:, column] = [case.value(name) for case in cases]
    return values


def cases_of(readings: Sequence[Reading]) -> list[Case]:
    return [reading.case for reading in readings]


def latest_of(readings: Sequence[Reading]) -> list[Reading]:
    """Those of the last calibration among them."""
    return [each for each in readings if each.period == readings[-1].period]


def pressures_in(readings: Sequence[Reading]) -> FloatArray:
    """A row of SBP and DBP for each; a missing DBP is NaN."""
    return np.array([(each.pressure.sbp, each.pressure.dbp) for each in readings], dtype=float).reshape(-1, 2)
