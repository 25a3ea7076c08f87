"""Results for the six tests of the ESH 2023 recommendations. Their pass marks are unconfirmed, so none is applied."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from studies.validation.ledger.columns import DAY_S, STATIC, Columns, PressureColumns
from studies.validation.ledger.follow_ups import follow_ups
from studies.validation.protocol.claims import Claims
from studies.validation.statistics.summary import Summary, group_of


@dataclass(frozen=True, slots=True)
class Response:
    """Each subject's mean under the test's condition minus their mean before it, over subjects with both."""

    pressure: str
    subjects: int
    reference_change: float
    method_change: float
    mean_error: float
    sd_error: float | None


@dataclass(frozen=True, slots=True)
class EshTest:
    id: str
    title: str
    summaries: list[Summary]  # empty: no data
    responses: list[Response]


def esh_tests(columns: Columns, claims: Claims) -> list[EshTest]:
    under, at_rest = columns.under, follow_ups(columns, claims)
    static, position, exercise = at_rest.static, under("position"), under("exercise")
    # id, title, the test's pairs, and the two states between which pressure is meant to change
    tests = (
        ("static", "Static", static, None),
        ("position", "Device position", position, (_rest_beside(columns, position, static), position)),
        ("treatment", "Treatment", under("treatment"), (static, under("treatment"))),
        ("awake_asleep", "Awake/asleep", under("awake", "asleep"), (under("awake"), under("asleep"))),
        ("exercise", "Exercise", exercise, (_rest_beside(columns, exercise, static), exercise)),
        ("recalibration", "Recalibration", at_rest.last, None),
    )
    return [
        EshTest(
            id,
            title,
            group_of(title, columns, mask).summaries,
            [each for values in columns.pressures if states and (each := _response(columns, values, *states))],
        )
        for id, title, mask, states in tests
    ]


def _rest_beside(columns: Columns, test: np.ndarray, static: np.ndarray) -> np.ndarray:
    """Pairs at rest in the test's visit, or else on its day: one from weeks later would mix drift into the response."""
    rest = columns.under(STATIC)
    same_visit = rest & np.isin(columns.visit, columns.visit[test])
    test_s = _sums(columns, test, columns.time_s) / np.maximum(_sums(columns, test), 1)
    apart_s = np.abs(columns.time_s - test_s[columns.subject])
    same_day = np.where(np.isnan(apart_s), static, rest & (apart_s <= DAY_S))
    return np.where(_sums(columns, same_visit)[columns.subject] > 0, same_visit, same_day)


def _sums(columns: Columns, mask: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
    """For each subject, over their pairs in the mask; without values, how many those are."""
    return np.bincount(columns.subject[mask], None if values is None else values[mask], len(columns.subjects))


def _response(columns: Columns, values: PressureColumns, before: np.ndarray, after: np.ndarray) -> Response | None:
    sums = partial(_sums, columns)
    both = (sums(before) > 0) & (sums(after) > 0)
    if not both.any():
        return None
    reference, method = (
        sums(after, each)[both] / sums(after)[both] - sums(before, each)[both] / sums(before)[both]
        for each in (values.reference, values.estimate)
    )
    errors = method - reference
    sd = float(errors.std(ddof=1)) if len(errors) > 1 else None
    return Response(
        values.pressure, len(errors), float(reference.mean()), float(method.mean()), float(errors.mean()), sd
    )
