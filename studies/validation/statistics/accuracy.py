"""The statistics of one pressure's errors. An error is always the method minus the reference."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from studies.validation.ledger.columns import Columns
from studies.validation.ledger.rows import Pair
from studies.validation.statistics.agreement import BySubject, Limits, limits_of_agreement
from studies.validation.statistics.cda import Credence, credence, share_tolerable
from studies.validation.statistics.uncertainty import mean_and_sd

WITHIN_MMHG = (5, 10, 15)
_BHS_LEAST_PERCENT = {"A": (60, 85, 95), "B": (50, 75, 90), "C": (40, 65, 85)}
_NO_SPREAD_MMHG = 1e-6


@dataclass(frozen=True, slots=True)
class Accuracy:
    """A figure that the data cannot give is None."""

    pressure: str  # "sbp" or "dbp"
    pairs: int = 0
    mean_error: float | None = None
    sd_error: float | None = None
    subject_sd: float | None = None
    mae: float | None = None
    within: tuple[float, ...] | None = None  # shares, in the order of WITHIN_MMHG
    bhs_grade: str | None = None
    limits: Limits | None = None
    credence: Credence | None = None
    normal_within_10: float | None = None


def accuracy_of_pairs(pressure: str, pairs: Sequence[Pair]) -> Accuracy:
    return accuracy(
        pressure,
        references_mmhg=[getattr(pair.reference, pressure) for pair in pairs],
        estimates_mmhg=[getattr(pair.estimate, pressure) for pair in pairs],
        subjects=[pair.slot.subject for pair in pairs],
    )


def accuracies(
    columns: Columns, mask: np.ndarray | None = None, *, estimates: Mapping[str, np.ndarray] | None = None
) -> tuple[Accuracy, Accuracy | None]:
    """SBP and DBP, of the method or of other `estimates` for its pairs."""
    mask = columns.everything if mask is None else mask
    results = [
        accuracy(
            each.pressure,
            references_mmhg=each.reference[mask],
            estimates_mmhg=mmhg[mask],
            subjects=columns.subject[mask],
            weights=columns.weights(mask),
        )
        for each in columns.pressures
        if not np.isnan(mmhg := estimates[each.pressure] if estimates else each.estimate).any()
    ]
    return results[0], results[1] if len(results) > 1 else None


def accuracy(
    pressure: str,
    *,
    references_mmhg: ArrayLike,
    estimates_mmhg: ArrayLike,
    subjects: ArrayLike,
    weights: np.ndarray | None = None,
) -> Accuracy:
    references = np.asarray(references_mmhg, dtype=float)
    errors = np.asarray(estimates_mmhg, dtype=float) - references
    if not len(errors):
        return Accuracy(pressure)

    by_subject = BySubject(errors, subjects)
    mean, sd = mean_and_sd(errors, weights)
    counts = [int(np.sum(np.abs(errors).round(9) <= limit)) for limit in WITHIN_MMHG]
    return Accuracy(
        pressure=pressure,
        pairs=len(errors),
        mean_error=mean,
        sd_error=sd,
        subject_sd=_subject_sd(by_subject, mean),
        mae=float(np.average(np.abs(errors), weights=weights)),
        within=tuple(count / len(errors) for count in counts),
        bhs_grade=bhs_grade(counts, len(errors)),
        limits=limits_of_agreement(errors, subjects),
        credence=_credence(pressure, references, errors, by_subject.k),
        normal_within_10=None if sd is None else float(share_tolerable(mean, sd)),
    )


def bhs_grade(counts_within: Sequence[int], pairs: int) -> str:
    for grade, least in _BHS_LEAST_PERCENT.items():
        if all(100 * count >= percent * pairs for count, percent in zip(counts_within, least, strict=True)):
            return grade
    return "D"


def _subject_sd(errors: BySubject, mean: float) -> float | None:
    """ISO 81060-2 centres the subjects' mean errors on the mean of all pairs, not on their own mean."""
    if errors.k < 2:
        return None
    return float(np.sqrt(np.sum((errors.means - mean) ** 2) / (errors.k - 1)))


def _credence(pressure: str, references: np.ndarray, errors: np.ndarray, subjects: int) -> Credence | None:
    if subjects < 2 or references.std() < _NO_SPREAD_MMHG:
        return None
    errors_vary = errors.std() >= _NO_SPREAD_MMHG
    return credence(
        pressure,
        subjects=subjects,
        mean_error=float(errors.mean()),
        sd_error=float(errors.std(ddof=1)),
        bp_mean=float(references.mean()),
        bp_sd=float(references.std(ddof=1)),
        correlation=float(np.corrcoef(errors, references)[0, 1]) if errors_vary else 0.0,
    )
