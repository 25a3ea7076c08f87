"""Pairs by the age of their calibration."""

from dataclasses import dataclass
from math import inf

import numpy as np

from studies.validation.ledger.columns import Columns
from studies.validation.protocol.claims import Claims
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.records import DAY_S

NEAR_THE_END = 0.9  # of the time that a calibration lasts: a visit cannot be made on the stroke of it
_NEAR_THE_LONGEST = 0.75  # of the study's longest follow-up, where no such time is stated

# Each span ends before its number of days. The weekly ones are centred on Liu's follow-up visits.
SPANS = {
    "Under 1 h": 1 / 24,
    "1 to 24 h": 1,
    "Days 1 to 3": 3.5,
    **{f"Day {day} ± 3": day + 3.5 for day in (7, 14, 21, 28)},
    "Days 32 to 45": 45.5,
    **{f"Day {day} ± 15": day + 15.5 for day in range(60, 361, 30)},
    "Over 375 days": inf,
}


def span_of(age_s: np.ndarray) -> np.ndarray:
    """An index into SPANS; one past its end where the age is unknown."""
    return np.searchsorted(list(SPANS.values()), age_s / DAY_S, side="right")


@dataclass(frozen=True, slots=True)
class RestingPairs:
    """Three masks with no pair in common. Pooled with earlier ones, the last follow-up's errors would be diluted."""

    fresh: np.ndarray
    earlier: np.ndarray
    after_time: np.ndarray


def resting_by_age(columns: Columns, claims: Claims) -> RestingPairs:
    """The calibration's age decides. A pair's label or visit counts only where that age is unknown."""
    resting, age_s = columns.resting, columns.age_s
    if claims.calibration_free:
        return RestingPairs(resting, *np.zeros((2, len(resting)), dtype=bool))
    untimed = np.isnan(age_s)
    later = resting & (columns.is_late | (untimed & columns.of_kind(Kind.RECALIBRATION)))
    labelled = np.array([name != "static" for name in columns.conditions], dtype=bool)[columns.condition]
    later |= resting & untimed & labelled
    last_visit = np.full(len(columns.subjects), -1)
    np.maximum.at(last_visit, columns.subject[later], columns.visit[later])
    at_last_visit = later & (columns.visit == last_visit[columns.subject])
    if claims.calibration_days is not None:
        is_due = resting & (age_s >= NEAR_THE_END * claims.calibration_days * DAY_S)
    else:
        is_due = later & (age_s >= _NEAR_THE_LONGEST * _longest_follow_up_s(columns, later & ~untimed))
    after_time = np.where(untimed, at_last_visit, is_due)
    return RestingPairs(resting & ~later & ~after_time, later & ~after_time, after_time)


def _longest_follow_up_s(columns: Columns, follow_ups: np.ndarray) -> float:
    """That a tenth of the subjects reached, so that one who came late does not set it."""
    longest = np.zeros(len(columns.subjects))
    np.maximum.at(longest, columns.subject[follow_ups], columns.age_s[follow_ups])
    return float(np.quantile(longest[longest > 0], 0.9, method="higher")) if longest.any() else inf
