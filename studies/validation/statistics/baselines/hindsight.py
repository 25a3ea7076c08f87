"""The best curve in the heart rate, fitted to the very pairs that it is scored on.

A baseline has to learn its curve from other subjects, so a method that already has the right one beats it with no
sensor. This fit flatters itself, so it can only deny a win: no method is ranked against it, or called worse.
"""

from math import nan

import numpy as np

from studies.validation.protocol.records import NoEstimate, Outcome, Pressure
from studies.validation.statistics.baselines.cohort import Cohort, Rows
from studies.validation.statistics.regression.scaling import standardised

HINDSIGHT = "heart-rate-hindsight"
HINDSIGHT_TITLE = "The best curve in heart rate, in hindsight"
_NO_RATE = NoEstimate("no heart rate, or none at its calibration")


def in_hindsight(cohort: Cohort) -> dict[int, Outcome]:
    """Empty where no rate is known. A missing rate is never filled in, since the method may have known it."""
    if not cohort.has_rates:
        return {}
    wanted, terms = cohort.wanted, _terms(cohort.wanted)
    if cohort.is_calibrated:
        latest, all_so_far = (
            each.means(np.column_stack([each.pressures, _terms(each)]))[wanted.group]
            for each in (cohort.in_force, cohort.given)
        )
        level, terms, others = latest[:, :2], terms - latest[:, 2:], all_so_far - latest
    else:
        level, others = np.zeros((len(terms), 2)), cohort.facts[cohort.member_of_wanted]

    estimates, is_rated = np.full_like(level, nan), np.isfinite(terms[:, 0])
    for column, changes in enumerate((cohort.references - level).T):
        if (known := is_rated & np.isfinite(changes)).any():
            inputs = np.column_stack([standardised(np.column_stack([terms, others]), known), np.ones(len(terms))])
            fitted = inputs @ np.linalg.lstsq(inputs[known], changes[known], rcond=None)[0]
            estimates[is_rated, column] = (level[:, column] + fitted)[is_rated]
    return {key: each if isinstance(each, Pressure) else _NO_RATE for key, each in cohort.outcomes(estimates).items()}


def _terms(rows: Rows) -> np.ndarray:
    """The rate's logarithm, the rate and its square."""
    return np.column_stack([rows.rate_terms, rows.rate_terms[:, 1] ** 2])
