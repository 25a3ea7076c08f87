"""Pairs at rest, by how long after the calibration they were taken."""

from dataclasses import dataclass

import numpy as np

from studies.validation.ledger.columns import AFTER_TIME_CONDITIONS, DAY_S, STATIC, Columns
from studies.validation.protocol.claims import Claims

NEAR_THE_END = 0.9  # of the time that a calibration lasts: a visit cannot be made on the stroke of it


@dataclass(frozen=True, slots=True)
class FollowUps:
    """Three masks with no pair in common. Pooled with earlier ones, the last follow-up's errors would be diluted."""

    static: np.ndarray
    earlier: np.ndarray
    last: np.ndarray


def follow_ups(columns: Columns, claims: Claims) -> FollowUps:
    """The last is the one at the end of the calibration's stated life; without that or times, a subject's last."""
    at_rest, untimed = columns.under(STATIC), np.isnan(columns.elapsed_s)
    if claims.calibration_free:
        return FollowUps(at_rest, *np.zeros((2, len(at_rest)), dtype=bool))
    marked = columns.under(*AFTER_TIME_CONDITIONS)
    later = marked | (at_rest & np.where(untimed, columns.other_visit, columns.elapsed_s > DAY_S))
    last_visit = np.full(len(columns.subjects), -1)
    np.maximum.at(last_visit, columns.subject[later], columns.visit[later])
    last = later & (columns.visit == last_visit[columns.subject])
    if claims.calibration_days is not None:
        is_due = (at_rest | marked) & (columns.elapsed_s >= NEAR_THE_END * claims.calibration_days * DAY_S)
        last = np.where(untimed, last, is_due)
    return FollowUps(at_rest & ~later & ~last, later & ~last, last)
