"""The share of attempts at which a method gave a value. One that is silent when unsure looks better than it is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from studies.validation.ledger.ages import SPANS, span_of
from studies.validation.ledger.book import Ledger
from studies.validation.ledger.columns import numbered, values_of
from studies.validation.ledger.courses import Course
from studies.validation.ledger.rows import Row
from studies.validation.ledger.slots import Fate
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.plans import title_of

_BAND_EDGES_MMHG = (100, 140, 160)
_BANDS = ("SBP under 100", "SBP 100 to 139", "SBP 140 to 159", "SBP 160 or more")
_ASKED_OF_A_RUN = (Fate.SCORED, Fate.NO_VALUE, Fate.NO_DBP)
_NOT_ATTEMPTS = (
    Fate.CALIBRATION,
    Fate.ENTRY,
    Fate.HELD_BACK,
    Fate.UNPAIRED,
    Fate.DUPLICATE,
    Fate.SUBJECT_EXCLUDED,
    Fate.WITHDRAWN,
)


@dataclass(frozen=True, slots=True)
class Yield:
    title: str
    attempts: int
    values: int

    @property
    def share(self) -> float | None:
        return self.values / self.attempts if self.attempts else None


@dataclass(frozen=True, slots=True)
class Yields:
    overall: Yield
    by_test: dict[str, Yield]  # by the test's name
    by_period: list[Yield]
    by_pressure: list[Yield]


def yields_of(ledger: Ledger, course: Course | None) -> Yields:
    rows = [row for row in ledger.rows if _was_asked(row, ledger)]
    gave = ~np.isnan(values_of(ledger.scored.pressures[-1].pressure, (row.estimate for row in rows)))

    def parts(titles: Sequence[str], index: np.ndarray) -> list[Yield]:
        attempts, values = (np.bincount(each, minlength=len(titles)).tolist() for each in (index, index[gave]))
        return [Yield(*each) for each in zip(titles, attempts, values, strict=False) if each[1]]

    tests, test = numbered((row.slot.test, row.slot.kind) for row in rows)
    by_test = parts([title_of(*each) for each in tests], test)
    sbp = values_of("sbp", (row.slot.pressure for row in rows))
    band = np.where(np.isnan(sbp), len(_BANDS), np.searchsorted(_BAND_EDGES_MMHG, sbp, side="right"))
    if course:
        periods = dict(zip(course.rows, course.period.tolist(), strict=True))
        count = max(periods.values()) + 1
        titles = [f"Analysis period {number + 1}" for number in range(count)]
        by_period = parts(titles, np.array([periods.get(row, count) for row in rows], dtype=np.intp))
    else:
        since_s = np.array([row.slot.period and row.slot.period.time_s for row in rows], dtype=float)
        by_period = parts(list(SPANS), span_of(np.array([row.slot.time_s for row in rows], dtype=float) - since_s))
    return Yields(
        Yield("All attempts", len(rows), int(gave.sum())),
        {name: each for (name, _), each in zip(tests, by_test, strict=True)},
        by_period,
        parts(_BANDS, band),
    )


def _was_asked(row: Row, ledger: Ledger) -> bool:
    if row.fate in _ASKED_OF_A_RUN:
        return True
    slot, alternates = row.slot, ledger.study.protocol.alternates
    if ledger.method.is_run or row.fate in _NOT_ATTEMPTS or slot.kind is Kind.CALIBRATION:
        return False
    if alternates:
        return slot.measurement.step != 0 and bool(slot.key)
    # Where a pair's reference failed, the device may never have been tried.
    return row.estimate is not None or slot.pressure is not None
