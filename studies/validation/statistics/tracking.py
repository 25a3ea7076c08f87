"""Whether a method follows changes in pressure, or only repeats its calibration.

No standard sets a pass mark for this. The limits here are the project's own: see docs/statistics.md.
"""

from dataclasses import dataclass
from enum import StrEnum
from math import sqrt

import numpy as np

from studies.validation.ledger.ages import SPANS, span_of
from studies.validation.ledger.columns import Columns, PressureColumns, numbered
from studies.validation.ledger.rests import NONE
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.plans import title_of
from studies.validation.protocol.records import FLOAT_NOISE_MMHG
from studies.validation.statistics.agreement import BySubject
from studies.validation.statistics.gain import Gain, GainModel
from studies.validation.statistics.uncertainty import (
    Estimated,
    Interval,
    clustered_mean,
    clustered_share,
    clustered_slope,
    mean_and_sd,
)

ZONE_MMHG = 5  # a smaller change of the reference has no direction to agree with
LEAST_CHANGE_SD_MMHG = {"sbp": 5, "dbp": 3}
LEAST_GAIN, MOST_GAIN = 0.5, 1.5
_NO_GAIN = 0.2
_LEAST_IDENTICAL_READINGS = 4  # with fewer, a working method is too often still by chance
_LEAST_MOVEMENT_MMHG = 1
_MOST_VISITS = 12


class Behaviour(StrEnum):
    """From worst to best."""

    REPEATS = "repeats_calibration"
    DAMPED = "follows_under_half"
    OVERSHOOTS = "overshoots"
    UNCLEAR = "not_shown"
    TOO_LITTLE_CHANGE = "too_little_change"
    FOLLOWS = "follows"

    @property
    def met(self) -> bool | None:
        if self in (Behaviour.UNCLEAR, Behaviour.TOO_LITTLE_CHANGE):
            return None
        return self is Behaviour.FOLLOWS


@dataclass(frozen=True, slots=True)
class Errors:
    mean_error: float
    sd_error: float | None
    mae: float


@dataclass(frozen=True, slots=True)
class Span:
    title: str
    subjects: int
    pairs: int
    method: Errors
    carried_forward: Errors


@dataclass(frozen=True, slots=True)
class GainInTest:
    name: str
    title: str
    gain: Gain
    behaviour: Behaviour
    counts: bool  # towards the method's gain


@dataclass(frozen=True, slots=True)
class Following:
    """What the verdict rests on."""

    pressure: str
    behaviour: Behaviour
    gain: Gain | None
    reference_noise_sd: float | None
    by_test: list[GainInTest]


@dataclass(frozen=True, slots=True)
class Tracking:
    """The changes from the calibration as they were observed, noise and all."""

    pressure: str
    subjects: int
    pairs: int
    reference_change_rms: float
    reference_change_sd: float
    method_change_rms: float
    slope: float | None
    intercept: float | None
    slope_interval: Interval | None
    within_slope: float | None  # among pairs on one calibration
    within_slope_interval: Interval | None
    outside_zone: int
    concordance: float | None
    concordance_interval: Interval | None
    method: Errors
    carried_forward: Errors
    mae_difference_interval: Interval | None
    by_time: list[Span]

    @property
    def beats_carried_forward(self) -> bool:
        return self.mae_difference_interval is not None and self.mae_difference_interval[1] < 0


def following_of(columns: Columns) -> list[Following]:
    """For each pressure that has a change to follow."""
    return [_following(columns, each) for each in columns.pressures if not np.isnan(each.reference_change).all()]


def _following(columns: Columns, values: PressureColumns) -> Following:
    model, pressure = GainModel(columns, values), values.pressure
    # Moving the sensor is not meant to change the pressure.
    masks = {
        (name, kind): columns.test == index
        for index, (name, kind) in enumerate(columns.tests)
        if kind is not Kind.POSITION
    }
    gains = {test: gain for test, mask in masks.items() if (gain := model.fit(mask))}
    changed = [test for test, gain in gains.items() if gain.true_change_sd >= LEAST_CHANGE_SD_MMHG[pressure]]
    counted = [test for test in changed if not columns.resting[masks[test]].all()] or changed
    gain = model.fit(np.logical_or.reduce([masks[test] for test in counted])) if counted else None
    behaviour = _behaviour(pressure, gain)
    if behaviour.met is None and _stands_still(columns, values):
        behaviour = Behaviour.REPEATS
    by_test = [
        GainInTest(test[0], title_of(*test), each, _behaviour(pressure, each), test in counted)
        for test, each in gains.items()
    ]
    return Following(pressure, behaviour, gain, model.noise_sd, by_test)


def _behaviour(pressure: str, gain: Gain | None) -> Behaviour:
    if gain is None or gain.value is None or gain.true_change_sd < LEAST_CHANGE_SD_MMHG[pressure]:
        return Behaviour.TOO_LITTLE_CHANGE
    if not (gain.interval and gain.is_change_shown):
        return Behaviour.UNCLEAR
    low, high = gain.interval
    if high < LEAST_GAIN:
        return Behaviour.REPEATS if gain.value < _NO_GAIN else Behaviour.DAMPED
    if low > MOST_GAIN:
        return Behaviour.OVERSHOOTS
    return Behaviour.FOLLOWS if low > LEAST_GAIN and gain.value <= MOST_GAIN else Behaviour.UNCLEAR


def _stands_still(columns: Columns, values: PressureColumns) -> bool:
    """It shows one value on each calibration, and that value gains nothing on the calibration or is everyone's."""
    known = columns.period != NONE
    references, estimates = (
        BySubject(each[known], columns.period[known]) for each in (values.reference, values.estimate)
    )
    changed = ~np.isnan(values.reference_change)
    is_the_calibration = changed.sum() >= _LEAST_IDENTICAL_READINGS and not values.estimate_change[changed].any()
    if is_the_calibration and _rms(values.reference_change[changed]) >= _LEAST_MOVEMENT_MMHG:
        return True
    if (
        references.n - references.k < _LEAST_IDENTICAL_READINGS
        or sqrt(references.within_variance) < _LEAST_MOVEMENT_MMHG
        or estimates.within_variance > FLOAT_NOISE_MMHG
    ):
        return False
    error_in_change = np.abs(values.estimate_change - values.reference_change)[changed].mean()
    gains_nothing = error_in_change >= np.abs(values.reference_change[changed]).mean() / 2
    return bool(gains_nothing or (np.ptp(values.estimate) == 0 and references.k > 1))


def worst_behaviour(following: list[Following]) -> Behaviour | None:
    return next((each for each in Behaviour if any(one.behaviour is each for one in following)), None)


def track(columns: Columns) -> list[Tracking]:
    spans = spans_of(columns)
    return [_track(columns, each, spans) for each in columns.pressures if not np.isnan(each.reference_change).all()]


def _track(columns: Columns, values: PressureColumns, spans: dict[str, np.ndarray]) -> Tracking:
    known = ~np.isnan(values.reference_change)
    x, y, subject = values.reference_change[known], values.estimate_change[known], columns.subject[known]
    slope, within = clustered_slope(x, y, subject), _within_slope(columns, values, known)
    gap = clustered_mean((np.abs(values.error[known]) - np.abs(x)).round(9), subject)
    outside = np.abs(x) >= ZONE_MMHG
    agrees = (x * y > 0)[outside]
    return Tracking(
        pressure=values.pressure,
        subjects=gap.subjects,
        pairs=len(x),
        reference_change_rms=_rms(x),
        reference_change_sd=mean_and_sd(x)[1] or 0.0,
        method_change_rms=_rms(y),
        slope=slope.value if slope else None,
        intercept=float(y.mean() - slope.value * x.mean()) if slope else None,
        slope_interval=slope.interval if slope else None,
        within_slope=within.value if within else None,
        within_slope_interval=within.interval if within else None,
        outside_zone=len(agrees),
        concordance=float(agrees.mean()) if len(agrees) else None,
        concordance_interval=clustered_share(agrees, subject[outside]) if len(agrees) else None,
        method=_errors(values.error[known]),
        carried_forward=_errors(-x),
        mae_difference_interval=gap.interval,
        by_time=[
            Span(
                title,
                columns.count_subjects(mask),
                int(mask.sum()),
                _errors(values.error[mask]),
                _errors(-values.reference_change[mask]),
            )
            for title, span in spans.items()
            if (mask := span & known).any()
        ],
    )


def _within_slope(columns: Columns, values: PressureColumns, known: np.ndarray) -> Estimated | None:
    sides = [BySubject(each[known], columns.period[known]) for each in (values.reference, values.estimate)]
    shared = sides[0].each(sides[0].counts) > 1
    x, y = ((each.values - each.each(each.means))[shared] for each in sides)
    return clustered_slope(x, y, columns.subject[known][shared])


def spans_of(columns: Columns) -> dict[str, np.ndarray]:
    """By time where it is known. A visit's label says nothing of days, so it is given as it is."""
    untimed, index = np.isnan(columns.age_s), span_of(columns.age_s)
    spans = {title: index == number for number, title in enumerate(SPANS)}
    if untimed.any():
        labels, visit = numbered(pair.slot.session.label for pair in columns.pairs)
        if len(labels) > _MOST_VISITS:
            return spans | {"Time unknown": untimed}
        in_order = sorted(labels, key=int) if all(map(str.isdecimal, labels)) else labels
        spans |= {f"Visit {label}": untimed & (visit == labels.index(label)) for label in in_order}
    return spans


def _errors(errors: np.ndarray) -> Errors:
    return Errors(*mean_and_sd(errors), float(np.abs(errors).mean()))


def _rms(values: np.ndarray) -> float:
    return sqrt(float(np.mean(values**2)))
