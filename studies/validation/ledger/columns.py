"""The scored pairs as arrays, so that a test or a subgroup is only a mask. NaN marks what is unknown."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from itertools import compress, repeat
from typing import Any, TypeVar

import numpy as np

from studies.validation.ledger.origins import Basis, Origins
from studies.validation.ledger.rests import NONE, rests_of
from studies.validation.ledger.rows import Pair
from studies.validation.ledger.slots import Slot
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.records import DAY_S, Pressure, StudyRecord, SubjectRecord


@dataclass(frozen=True, slots=True)
class PressureColumns:
    pressure: str
    reference: np.ndarray
    estimate: np.ndarray
    error: np.ndarray
    reference_change: np.ndarray  # from the calibration, or what stands in for it
    estimate_change: np.ndarray


@dataclass(frozen=True, slots=True)
class Columns:
    pairs: Sequence[Pair]
    subjects: Sequence[SubjectRecord]  # those with a scored pair
    subject: np.ndarray  # an index into `subjects`
    visit: np.ndarray  # in each subject's own order
    tests: Sequence[tuple[str, Kind]]
    test: np.ndarray  # an index into `tests`
    conditions: Sequence[str]
    condition: np.ndarray  # an index into `conditions`
    resting: np.ndarray
    arm: np.ndarray  # the same number for references on one arm
    pressures: Sequence[PressureColumns]
    basis: Basis
    period: np.ndarray  # the same number for pairs on one calibration; NONE where that is not known
    calibration_readings: np.ndarray
    age_s: np.ndarray  # of the calibration or, without any, since the subject's first reading
    is_late: np.ndarray  # over a day after that or, without times, at another visit
    state: np.ndarray  # the same number for replicates: one subject, calibration, visit, test and condition
    rest: np.ndarray  # the state from which the pair's change is counted, or NONE
    references_each: int  # that a pair is compared with
    shares_a_reference: np.ndarray  # with the next pair of its state
    weighs_subjects_equally: bool = False

    @property
    def everything(self) -> np.ndarray:
        return np.ones(len(self.pairs), dtype=bool)

    @property
    def induced_change(self) -> np.ndarray:
        return ~self.resting

    def of_kind(self, *kinds: Kind) -> np.ndarray:
        return np.array([kind in kinds for _, kind in self.tests], dtype=bool)[self.test]

    def in_test(self, name: str) -> np.ndarray:
        return np.array([each == name for each, _ in self.tests], dtype=bool)[self.test]

    def of_subjects(self, chosen: Iterable[bool]) -> np.ndarray:
        return np.fromiter(chosen, dtype=bool)[self.subject]

    def pairs_each(self, mask: np.ndarray) -> np.ndarray:
        return np.bincount(self.subject[mask], minlength=len(self.subjects))

    def count_subjects(self, mask: np.ndarray) -> int:
        return int(np.count_nonzero(self.pairs_each(mask)))

    def weights(self, mask: np.ndarray) -> np.ndarray | None:
        """Of the pairs in the mask; None if each counts once."""
        return 1 / self.pairs_each(mask)[self.subject[mask]] if self.weighs_subjects_equally else None

    def only(self, mask: np.ndarray) -> "Columns":
        """Each pair keeps its calibration and its test."""
        pairs, part = list(compress(self.pairs, mask.tolist())), _masked(self, mask)
        present, subject = np.unique(part.subject, return_inverse=True)
        state = combined(part.state)
        return replace(
            part,
            pairs=pairs,
            subjects=[self.subjects[each] for each in present.tolist()],
            subject=subject,
            pressures=[_masked(each, mask) for each in self.pressures],
            state=state,
            rest=rests_of([pair.slot for pair in pairs], state, part.period, part.is_late),
        )

    def from_rest(self, values: np.ndarray) -> np.ndarray:
        """Each pair's value less the mean of the resting pairs that it is counted from."""
        means = np.bincount(self.state, values) / np.bincount(self.state)
        return np.where(self.rest == NONE, np.nan, values - means[self.rest])


_Arrays = TypeVar("_Arrays", Columns, PressureColumns)


def columns_of(study: StudyRecord, pairs: Sequence[Pair], origins: Origins, *, has_dbp: bool) -> Columns:
    slots = [pair.slot for pair in pairs]
    records = {subject.code: subject for subject in study.subjects}
    codes, subject = numbered(slot.session.subject for slot in slots)
    conditions, condition = numbered(slot.condition for slot in slots)
    tests, test = numbered((slot.test, slot.kind) for slot in slots)
    visit = np.array([slot.visit for slot in slots], dtype=np.intp)
    sides = (
        [pair.reference for pair in pairs],
        [pair.estimate for pair in pairs],
        origins.references,
        origins.estimates,
    )

    periods, period = numbered(origins.periods)
    since_s = np.array([each and each.time_s for each in periods], dtype=float)[period]
    # A run may be fitted to a later calibration.
    age_s = np.abs(np.array([slot.time_s for slot in slots], dtype=float) - since_s)
    session = np.array([slot.session.key for slot in slots], dtype=np.int64)
    since_session = np.array([each and each.session for each in periods], dtype=float)[period]
    elsewhere = np.where(np.isnan(since_session), visit > 0, session != since_session)
    is_late = np.where(np.isnan(age_s), elsewhere, age_s > DAY_S)
    readings = np.array([each.readings if each else 0 for each in periods], dtype=float)[period]
    is_unknown = np.array([each is None for each in periods], dtype=bool)[period]
    if origins.basis is Basis.MARKED:
        # Where others' calibrations are on record and this subject's are not, any visit may have had one.
        is_unrecorded = np.array([bool(each) and not each.recorded for each in periods], dtype=bool)[period]
        period = combined(period, np.where(is_unrecorded, visit, 0))
    period = np.where(is_unknown, NONE, period)
    state = combined(subject, period + 1, visit, test, condition)
    firsts = np.unique(state, return_index=True)[1]
    return Columns(
        pairs=pairs,
        subjects=[records[code] for code in codes],
        subject=subject,
        visit=visit,
        tests=tests,
        test=test,
        conditions=conditions,
        condition=condition,
        resting=np.array([slots[row].is_resting for row in firsts.tolist()], dtype=bool)[state],
        arm=numbered(slot.references[0].arm for slot in slots)[1],
        pressures=[_pressure_columns(name, sides) for name in (("sbp", "dbp") if has_dbp else ("sbp",))],
        basis=origins.basis,
        period=period,
        calibration_readings=readings,
        age_s=age_s,
        is_late=is_late,
        state=state,
        rest=rests_of(slots, state, period, is_late),
        references_each=2 if study.protocol.alternates else 1,
        shares_a_reference=_sharing(slots, state) if study.protocol.alternates else np.zeros(len(slots), dtype=bool),
    )


def _masked(columns: _Arrays, mask: np.ndarray) -> _Arrays:
    values = {each.name: getattr(columns, each.name) for each in fields(columns)}
    arrays: dict[str, Any] = {name: each[mask] for name, each in values.items() if isinstance(each, np.ndarray)}
    return replace(columns, **arrays)


def _sharing(slots: Sequence[Slot], state: np.ndarray) -> np.ndarray:
    places = [(own, slot.measurement.step) for own, slot in zip(state.tolist(), slots, strict=True)]
    taken = set(places)
    return np.array([step is not None and (own, step + 1) in taken for own, step in places], dtype=bool)


def combined(*factors: np.ndarray) -> np.ndarray:
    """A number from 0 for each combination that occurs."""
    combined = np.zeros(len(factors[0]), dtype=np.int64)
    for each in factors:
        combined = np.unique(combined * (int(each.max(initial=0)) + 1) + each, return_inverse=True)[1]
    return combined


def numbered(values: Iterable[Hashable]) -> tuple[list, np.ndarray]:
    """The distinct values in the order met, and the index of each value among them."""
    numbers: dict[Hashable, int] = {}
    indices = np.array([numbers.setdefault(value, len(numbers)) for value in values], dtype=np.intp)
    return list(numbers), indices


def values_of(pressure: str, readings: Iterable[Pressure | None]) -> np.ndarray:
    return np.fromiter(map(getattr, readings, repeat(pressure), repeat(None)), dtype=float)


def _pressure_columns(pressure: str, sides: Sequence[Sequence[Pressure | None]]) -> PressureColumns:
    reference, estimate, reference_before, estimate_before = (values_of(pressure, side) for side in sides)
    estimate_before = np.where(np.isnan(estimate_before), reference_before, estimate_before)
    # Rounded, so that a difference of exactly 5 is on its limit and not a hair over.
    differences = (estimate - reference, reference - reference_before, estimate - estimate_before)
    return PressureColumns(pressure, reference, estimate, *(each.round(9) for each in differences))
