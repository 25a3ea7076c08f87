"""Whether a method follows changes in pressure, or only repeats its calibration.

No standard sets a pass mark for this. The limits here are the project's own: see docs/statistics.md.
"""

from dataclasses import dataclass
from enum import StrEnum
from math import inf, sqrt

import numpy as np

from studies.validation.ledger.columns import DAY_S, Columns, PressureColumns, numbered
from studies.validation.protocol.records import FLOAT_NOISE_MMHG
from studies.validation.statistics.agreement import BySubject, Interval
from studies.validation.statistics.summary import Estimated, clustered, clustered_mean

ZONE_MMHG = 5  # a smaller change of the reference has no direction to agree with
LEAST_CHANGE_SD_MMHG = {"sbp": 8, "dbp": 6}  # below this, the reference's own noise flattens any slope
_STILL_RATIO = 1 / 3
_FLAT_SLOPE, HALF_SLOPE = 0.2, 0.5
_LEAST_READINGS, _LEAST_IDENTICAL_READINGS = 10, 4  # with fewer, a working method is too often still by chance
_LEAST_MOVEMENT_MMHG = 1
_MOST_VISITS = 12

# Each span ends before its number of days. The weekly ones are centred on Liu's follow-up visits.
_SPANS = {
    "Under 1 h": 1 / 24,
    "1 to 24 h": 1,
    "Days 1 to 3": 3.5,
    **{f"Day {day} ± 3": day + 3.5 for day in (7, 14, 21, 28)},
    "Days 32 to 90": 90.5,
    "Over 90 days": inf,
}


class Behaviour(StrEnum):
    """From worst to best."""

    REPEATS = "repeats_calibration"
    DAMPED = "follows_under_half"
    UNCLEAR = "not_shown"
    TOO_LITTLE_CHANGE = "too_little_change"
    FOLLOWS = "follows"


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
class Tracking:
    pressure: str
    subjects: int
    pairs: int
    reference_change_rms: float
    reference_change_sd: float
    method_change_rms: float
    slope: float | None
    intercept: float | None
    slope_interval: Interval | None
    within_slope: float | None  # among pairs with one origin, so free of the origin's own error
    within_slope_interval: Interval | None
    outside_zone: int
    concordance: float | None
    method: Errors
    carried_forward: Errors
    mae_difference_interval: Interval | None
    behaviour: Behaviour
    by_time: list[Span]

    @property
    def beats_carried_forward(self) -> bool:
        return _is_below_zero(self.mae_difference_interval)


class _Within:
    """The origin's own error is in both changes, and alone can give a slope. Among its pairs it cancels."""

    def __init__(self, columns: Columns, values: PressureColumns, known: np.ndarray) -> None:
        references, estimates = (
            BySubject(each[known], columns.origin[known]) for each in (values.reference, values.estimate)
        )
        self.readings = references.n - references.k
        self.reference_sd, self.method_sd = sqrt(references.within_variance), sqrt(estimates.within_variance)
        shared = references.each(references.counts) > 1
        x, y = ((each.values - each.each(each.means))[shared] for each in (references, estimates))
        self.slope = _slope(x, y, columns.subject[known][shared]) if self.readings > 1 else None
        # Half of the slope that a perfect method would show against a reference this noisy.
        noise_mmhg = LEAST_CHANGE_SD_MMHG[values.pressure] / 2
        self.half_slope = HALF_SLOPE * (1 - (noise_mmhg / max(self.reference_sd, noise_mmhg)) ** 2)

    @property
    def is_still(self) -> bool:
        return _is_still(self.method_sd, self.reference_sd, self.readings)

    @property
    def follows(self) -> bool | None:
        if not (self.slope and self.slope.interval):
            return None
        low, high = self.slope.interval
        return True if low > self.half_slope else False if high < self.half_slope else None


def track(columns: Columns) -> list[Tracking]:
    """For each pressure that has a change to follow."""
    spans = _spans(columns)
    return [_track(columns, each, spans) for each in columns.pressures if not np.isnan(each.reference_change).all()]


def _track(columns: Columns, values: PressureColumns, spans: dict[str, np.ndarray]) -> Tracking:
    known = ~np.isnan(values.reference_change)
    x, y, subject = values.reference_change[known], values.estimate_change[known], columns.subject[known]
    slope = _slope(x, y, subject)
    gap = clustered_mean((np.abs(values.error[known]) - np.abs(x)).round(9), subject)
    within = _Within(columns, values, known)
    outside = np.abs(x) >= ZONE_MMHG
    return Tracking(
        pressure=values.pressure,
        subjects=gap.subjects,
        pairs=len(x),
        reference_change_rms=_rms(x),
        reference_change_sd=_sd(x),
        method_change_rms=_rms(y),
        slope=slope.value if slope else None,
        intercept=float(y.mean() - slope.value * x.mean()) if slope else None,
        slope_interval=slope.interval if slope else None,
        within_slope=within.slope.value if within.slope else None,
        within_slope_interval=within.slope.interval if within.slope else None,
        outside_zone=int(outside.sum()),
        concordance=float(np.mean(x[outside] * y[outside] > 0)) if outside.any() else None,
        method=_errors(values.error[known]),
        carried_forward=_errors(-x),
        mae_difference_interval=gap.interval,
        behaviour=_behaviour(values.pressure, x, y, slope, gap, within),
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


def _behaviour(
    pressure: str, x: np.ndarray, y: np.ndarray, slope: Estimated | None, gap: Estimated, within: _Within
) -> Behaviour:
    is_better, is_wide = _is_below_zero(gap.interval), _sd(x) >= LEAST_CHANGE_SD_MMHG[pressure]
    if _is_still(_rms(y), _rms(x), len(x)):
        return Behaviour.DAMPED if slope and slope.value >= _FLAT_SLOPE else Behaviour.REPEATS
    # A method calibrated on some other cuff repeats a value that the study never saw.
    seems_to_follow = gap.value < 0 or (slope and slope.value >= HALF_SLOPE and is_wide)
    if within.is_still and (within.method_sd < FLOAT_NOISE_MMHG or not seems_to_follow):
        return Behaviour.REPEATS
    if not is_wide:
        return Behaviour.TOO_LITTLE_CHANGE
    if not (slope and slope.interval):
        return Behaviour.UNCLEAR
    low, high = slope.interval
    if high < HALF_SLOPE:
        return Behaviour.REPEATS if slope.value < _FLAT_SLOPE and not is_better else Behaviour.DAMPED
    if within.slope and within.follows is False:
        return (
            Behaviour.REPEATS if within.slope.value < _FLAT_SLOPE * within.half_slope / HALF_SLOPE else Behaviour.DAMPED
        )
    return Behaviour.FOLLOWS if is_better and low > HALF_SLOPE and within.follows else Behaviour.UNCLEAR


def _is_still(method_mmhg: float, reference_mmhg: float, readings: int) -> bool:
    if readings < (_LEAST_READINGS if method_mmhg > FLOAT_NOISE_MMHG else _LEAST_IDENTICAL_READINGS):
        return False
    return reference_mmhg >= _LEAST_MOVEMENT_MMHG and method_mmhg <= _STILL_RATIO * reference_mmhg


def _is_below_zero(interval: Interval | None) -> bool:
    return interval is not None and interval[1] < 0


def _slope(x: np.ndarray, y: np.ndarray, subject: np.ndarray) -> Estimated | None:
    x, y = x - x.mean(), y - y.mean()
    if len(x) < 3 or (squares := float(np.sum(x * x))) < 1e-6:
        return None
    slope = float(np.sum(x * y)) / squares
    return clustered(slope, x * (y - slope * x) / squares, subject)


def _spans(columns: Columns) -> dict[str, np.ndarray]:
    """By time where it is known. A visit's label says nothing of days, so it is given as it is."""
    untimed = np.isnan(columns.elapsed_s)
    index = np.searchsorted(list(_SPANS.values()), columns.elapsed_s / DAY_S, side="right")
    spans = {title: ~untimed & (index == number) for number, title in enumerate(_SPANS)}
    if untimed.any():
        labels, visit = numbered(pair.slot.session.label for pair in columns.pairs)
        if len(labels) > _MOST_VISITS:
            return spans | {"Time unknown": untimed}
        in_order = sorted(labels, key=int) if all(map(str.isdecimal, labels)) else labels
        spans |= {f"Visit {label}": untimed & (visit == labels.index(label)) for label in in_order}
    return spans


def _errors(errors: np.ndarray) -> Errors:
    sd = float(errors.std(ddof=1)) if len(errors) > 1 else None
    return Errors(float(errors.mean()), sd, float(np.abs(errors).mean()))


def _sd(values: np.ndarray) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else 0.0


def _rms(values: np.ndarray) -> float:
    return sqrt(float(np.mean(values**2)))
