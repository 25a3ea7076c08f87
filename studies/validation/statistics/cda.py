"""Probability of tolerable error (PTE) and credence of device acceptability (CDA).

A reconstruction from Yu and Lowe's (2026) description, fitted to their Table 3: see docs/statistics.md.
"""

from dataclasses import dataclass
from functools import cache
from math import erf, exp, isfinite, pi, sqrt

import numpy as np
from scipy import optimize, special

from studies.errors import InputError

TOLERABLE_ERROR_MMHG = 10
POPULATIONS_MMHG = {"sbp": (130, 20), "dbp": (80, 13)}  # mean and SD
_LEAST_TOLERABLE_SHARE = 0.78
_CONFIDENCE = 0.95

# A fine fixed grid, since a narrow sample makes the integrand too peaked for Gaussian quadrature.
_GRID_SDS = np.linspace(-7, 7, 5601)
_GRID_WEIGHTS = np.exp(-(_GRID_SDS**2) / 2) / np.exp(-(_GRID_SDS**2) / 2).sum()


@dataclass(frozen=True, slots=True)
class Credence:
    pte: float
    cda: float

    @property
    def reading(self) -> str:
        pte = "acceptable" if self.pte >= 0.85 else "below 0.85"
        cda = "confirmatory" if self.cda >= 0.95 else "promising" if self.cda >= 0.5 else "below 0.5"
        return f"PTE {pte}, CDA {cda}"


def credence(
    pressure: str,
    *,
    subjects: int,
    mean_error: float,
    sd_error: float,
    bp_mean: float,
    bp_sd: float,
    correlation: float = 0.0,
) -> Credence:
    """PTE and CDA for "sbp" or "dbp"; `correlation` is that of the error with the reference."""
    _check(pressure, subjects, mean_error, sd_error, bp_mean, bp_sd)
    if not -1 <= correlation <= 1:
        raise InputError(f"correlation is {correlation:g}; it must be from -1 to 1")
    population_mean, population_sd = POPULATIONS_MMHG[pressure]
    distance = (population_mean + population_sd * _GRID_SDS - bp_mean) / bp_sd
    mean = mean_error + correlation * sd_error * distance
    residual = sd_error**2 * max(1 - correlation**2, 0.0) + mean_error**2
    sd = np.sqrt(residual * (1 + 1 / subjects + distance**2 / (subjects - 1)))
    pte = float(np.clip(_GRID_WEIGHTS @ share_tolerable(mean, sd), 0, 1))
    return Credence(pte=pte, cda=_share_above(_threshold(subjects), subjects, pte))


def share_tolerable(mean: np.ndarray | float, sd: np.ndarray | float) -> np.ndarray:
    """P(|error| <= 10 mmHg) for a normal error, whose SD may be zero."""
    safe_sd = np.maximum(sd, 1e-12)
    normal = special.ndtr((TOLERABLE_ERROR_MMHG - mean) / safe_sd) - special.ndtr(
        (-TOLERABLE_ERROR_MMHG - mean) / safe_sd
    )
    return np.where(np.greater(sd, 0), normal, np.abs(mean) <= TOLERABLE_ERROR_MMHG)


def mean_and_sd_from_range(bp_min: float, bp_max: float, subjects: int) -> tuple[float, float]:
    """Hozo, Djulbegovic and Hozo (2005)."""
    if not bp_max > bp_min:
        raise InputError(f"bp_max ({bp_max:g}) must be above bp_min ({bp_min:g})")
    divisor = sqrt(12) if subjects <= 15 else 4 if subjects <= 70 else 6
    return (bp_min + bp_max) / 2, (bp_max - bp_min) / divisor


def sd_from_rmse(rmse: float, mean_error: float) -> float:
    _check_spread("rmse", rmse, mean_error)
    return sqrt(rmse**2 - mean_error**2)


def sd_from_mad(mad: float, mean_error: float) -> float:
    """The SD of the normal errors whose mean absolute value this is."""
    _check_spread("mad", mad, mean_error)
    bias = abs(mean_error)
    if mad - bias < 1e-9:
        return 0.0

    def excess(sd: float) -> float:
        return sd * sqrt(2 / pi) * exp(-((bias / sd) ** 2) / 2) + bias * erf(bias / sd / sqrt(2)) - mad

    return optimize.brentq(excess, 1e-12, 2 * mad)


def _check_spread(name: str, value: float, mean_error: float) -> None:
    if not 0 <= value <= 1e9:
        raise InputError(f"{name} is {value:g}; it must be a pressure in mmHg, and not negative")
    if not abs(mean_error) <= value:
        raise InputError(f"{name} is {value:g}; it cannot be less than the size of mean_error ({mean_error:g})")


def _share_above(level: float, subjects: int, share: float) -> float:
    if share <= 0 or share >= 1:
        return share
    return float(special.betaincc(subjects * share, subjects * (1 - share), level))


@cache
def _threshold(subjects: int) -> float:
    """The least share at which this many subjects show, with 95 % confidence, a true share over 0.78."""
    return optimize.brentq(lambda share: _share_above(_LEAST_TOLERABLE_SHARE, subjects, share) - _CONFIDENCE, 0.5, 1)


def _check(pressure: str, subjects: int, mean_error: float, sd_error: float, bp_mean: float, bp_sd: float) -> None:
    if pressure not in POPULATIONS_MMHG:
        raise InputError(f"pressure is {pressure!r}; it must be sbp or dbp")
    if not 2 <= subjects <= 10**7:
        raise InputError(f"subjects is {subjects}; it must be from 2 to 10,000,000")
    figures = {"mean_error": mean_error, "sd_error": sd_error, "bp_mean": bp_mean, "bp_sd": bp_sd}
    for name, value in figures.items():
        if not isfinite(value) or abs(value) > 1e9:
            raise InputError(f"{name} is {value:g}; it must be a pressure in mmHg")
    if sd_error < 0:
        raise InputError(f"sd_error is {sd_error:g}; it cannot be negative")
    if bp_sd < 1e-6:
        raise InputError(f"bp_sd is {bp_sd:g}; it must be above 0")
