"""What a reviewer asks of a Bland-Altman analysis. Every interval and test allows for repeated pairs."""

from dataclasses import dataclass
from math import exp, sqrt

import numpy as np

from studies.validation.ledger.columns import Columns, PressureColumns, combined
from studies.validation.protocol.kinds import Kind
from studies.validation.statistics.accuracy import WITHIN_MMHG
from studies.validation.statistics.agreement import BySubject
from studies.validation.statistics.uncertainty import (
    LEAST_SUBJECTS,
    Estimated,
    Interval,
    clustered_mean,
    clustered_share,
    clustered_slope,
    jackknife,
)

SIGNIFICANCE = 0.01
_REPEATABILITY = 1.96 * sqrt(2)
_NO_SPREAD = 1e-9


@dataclass(frozen=True, slots=True)
class Coefficient:
    value: float
    interval: Interval | None


@dataclass(frozen=True, slots=True)
class Diagnostics:
    """A figure that the data cannot give is None."""

    pressure: str
    mean_error_ci: Interval | None
    sd_error_ci: Interval | None
    within_ci: list[Interval | None]  # in the order of WITHIN_MMHG
    proportional_bias: Coefficient | None  # the slope of the error on the mean of method and reference
    spread_slope: Coefficient | None  # the same for the size of the error about that line
    unequal_spread: bool | None
    normality_p: float | None
    percentile_limits: Interval | None  # only where the errors are not normal, or their spread is unequal
    lin_concordance: Coefficient | None
    reference_repeatability: float | None
    method_repeatability: float | None


def diagnose(columns: Columns, values: PressureColumns) -> Diagnostics:
    errors, subject = values.error, columns.subject
    level = (values.reference + values.estimate) / 2
    bias = clustered_slope(level, errors, subject)
    residuals = errors - errors.mean() - (bias.value * (level - level.mean()) if bias else 0)
    spread = clustered_slope(level, np.abs(residuals).round(9), subject)
    is_unequal = None
    if spread and spread.interval:
        is_unequal = (
            spread.quantile(SIGNIFICANCE / 2) > _NO_SPREAD or spread.quantile(1 - SIGNIFICANCE / 2) < -_NO_SPREAD
        )
    normality_p = _normality_p(errors, subject)
    fails = is_unequal or (normality_p is not None and normality_p < SIGNIFICANCE)
    low, high = np.percentile(errors, (2.5, 97.5)).tolist()
    return Diagnostics(
        pressure=values.pressure,
        mean_error_ci=mean_interval(errors, subject),
        sd_error_ci=_sd_interval(errors, subject),
        within_ci=[clustered_share(np.abs(errors) <= limit, subject) for limit in WITHIN_MMHG],
        proportional_bias=Coefficient(bias.value, bias.interval) if bias else None,
        spread_slope=Coefficient(spread.value, spread.interval) if spread else None,
        unequal_spread=is_unequal,
        normality_p=normality_p,
        percentile_limits=(low, high) if fails else None,
        lin_concordance=_lin_concordance(values, subject),
        reference_repeatability=_repeatability(columns, values.reference),
        method_repeatability=_repeatability(columns, values.estimate),
    )


def mean_interval(errors: np.ndarray, subject: np.ndarray) -> Interval | None:
    """Student's t allows for few subjects here, so two are enough."""
    mean = clustered_mean(errors, subject)
    return (mean.quantile(0.025), mean.quantile(0.975)) if mean.subjects > 1 else None


def _transformed_back(estimated: Estimated, inverse: np.ufunc) -> Interval | None:
    return (float(inverse(ends[0])), float(inverse(ends[1]))) if (ends := estimated.interval) else None


def _sd_interval(errors: np.ndarray, subject: np.ndarray) -> Interval | None:
    if errors.std() < _NO_SPREAD:
        return None
    e = errors - errors.mean()
    log_sd = jackknife(lambda n, e, ee: np.log((ee - e * e / n) / (n - 1)) / 2, subject, e, e * e)
    return _transformed_back(log_sd, np.exp)


def _normality_p(errors: np.ndarray, subject: np.ndarray) -> float | None:
    """Jarque and Bera's test. Correlation within subjects widens the third and fourth moments by its own powers."""
    by_subject = BySubject(errors, subject)
    if by_subject.k < LEAST_SUBJECTS or errors.std() < _NO_SPREAD:
        return None
    between = max(by_subject.between_variance, 0)
    correlation = between / (between + by_subject.within_variance)
    others = float(np.sum(by_subject.counts**2)) / by_subject.n - 1
    scores = (errors - errors.mean()) / errors.std()
    skew, kurtosis = float(np.mean(scores**3)), float(np.mean(scores**4)) - 3
    statistic = skew**2 / (6 * (1 + others * correlation**3)) + kurtosis**2 / (24 * (1 + others * correlation**4))
    return exp(-by_subject.n * statistic / 2)


def _lin_concordance(values: PressureColumns, subject: np.ndarray) -> Coefficient | None:
    if values.reference.std() < _NO_SPREAD:
        return None
    x, y = (each - values.reference.mean() for each in (values.reference, values.estimate))

    def coefficient(n: np.ndarray, x: np.ndarray, y: np.ndarray, xy: np.ndarray, squares: np.ndarray) -> np.ndarray:
        return 2 * (xy - x * y / n) / (squares - 2 * x * y / n)

    terms = (x, y, x * y, x * x + y * y)
    fisher = jackknife(lambda *sums: np.arctanh(coefficient(*sums)), subject, *terms)
    return Coefficient(jackknife(coefficient, subject, *terms).value, _transformed_back(fisher, np.tanh))


def _repeatability(columns: Columns, values: np.ndarray) -> float | None:
    """Two readings at rest, in one test and on one arm, differ by less than this, 19 times in 20."""
    at_rest = columns.resting & ~columns.of_kind(Kind.CONTINUOUS)
    replicates = BySubject(values[at_rest], combined(columns.state, columns.arm)[at_rest])
    return _REPEATABILITY * sqrt(replicates.within_variance) if replicates.n > replicates.k else None
