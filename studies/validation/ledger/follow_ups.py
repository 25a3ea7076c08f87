"""The visit of each test that is furthest over the limits. Pooled over weeks, good visits could hide it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from studies.validation.ledger.ages import resting_by_age, span_of
from studies.validation.ledger.columns import Columns, combined, numbered
from studies.validation.protocol.claims import Claims
from studies.validation.protocol.kinds import Kind

_LIMITS_MMHG = np.array([5, 8, 7])  # of the mean error and the SD in ISO 81060-2, and of the MAE in IEEE 1708
_STANDARD_ERRORS = np.array([1, 0.71, 0.6])  # of the same three, as multiples of SD / √subjects
_LEAST_SUBJECTS = 5
_LARGE_SHARE = 0.25  # of a test's subjects; a smaller visit must be over a limit by more than chance
_BY_CHANCE = 2  # standard errors
_OVER_TIME = (Kind.FOLLOW_UP, Kind.RECALIBRATION, Kind.TREATMENT, Kind.CONTINUOUS)


def beside_the_worst_visits(columns: Columns, claims: Claims) -> np.ndarray:
    """The other pairs of each test in which a visit is over a limit."""
    at_rest = resting_by_age(columns, replace(claims, calibrated=None))  # one without calibration can drift too
    later = at_rest.earlier | at_rest.after_time | columns.of_kind(*_OVER_TIME)
    # No one of these tells visits apart where calibrations are renewed, visits are missed or times are unknown.
    labels = numbered(pair.slot.session.label for pair in columns.pairs)[1]
    groupings = (span_of(columns.age_s), labels, columns.visit)
    others = np.zeros(len(later), dtype=bool)
    for test in np.unique(columns.test[later]):
        own = later & (columns.test == test)
        large = _LARGE_SHARE * columns.count_subjects(own)
        visits = [(own & at_rest.after_time, 0)]
        visits += [
            (mask, _BY_CHANCE * (subjects < large))
            for grouping in groupings
            for mask, subjects in _groups(columns, own, grouping)
        ]
        excesses = [(_excess(columns, mask, own), mask, least) for mask, least in visits if mask.any()]
        if over := [(excess, mask) for excess, mask, least in excesses if excess > least]:
            others |= own & ~max(over, key=lambda each: each[0])[1]
    return others


def _groups(columns: Columns, among: np.ndarray, grouping: np.ndarray) -> Iterator[tuple[np.ndarray, int]]:
    """Those with enough subjects, and how many each has."""
    firsts = np.unique(combined(grouping[among], columns.subject[among]), return_index=True)[1]
    subjects = np.bincount(grouping[among][firsts])
    for group in np.flatnonzero(subjects >= _LEAST_SUBJECTS):
        yield among & (grouping == group), int(subjects[group])


def _excess(columns: Columns, visit: np.ndarray, test: np.ndarray) -> float:
    """By how many standard errors the visit's worst figure is over its limit."""
    excesses = []
    for each in columns.pressures:
        errors = each.error[visit]
        figures = np.array([abs(errors.mean()), errors.std(ddof=len(errors) > 1), np.abs(errors).mean()])
        sd = max(each.error[test].std(), 1)  # the whole test's, which is the steadier
        excesses.append((figures - _LIMITS_MMHG) / (_STANDARD_ERRORS * sd / np.sqrt(columns.count_subjects(visit))))
    return float(np.max(excesses))
