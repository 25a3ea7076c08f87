"""The sensitivity analyses: other ledgers of the same study, on which every verdict is judged again."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from studies.validation.ledger.book import Ledger, ledger_of
from studies.validation.ledger.follow_ups import beside_the_worst_visits
from studies.validation.ledger.repeats import with_first_attempts, with_nothing_excluded
from studies.validation.ledger.rows import MethodRecord
from studies.validation.ledger.slots import Fate, Slot
from studies.validation.protocol.corrections import before_correction
from studies.validation.protocol.kinds import PROCEDURES
from studies.validation.protocol.records import Pressure, StudyRecord

ASSUMED_ERROR_MMHG = 20
_LOST_BY_A_PERSON = {Fate.REPLACED, Fate.EXCLUDED, Fate.REFERENCE_EXCLUDED, Fate.SUBJECT_EXCLUDED}


@dataclass(frozen=True, slots=True)
class Analysis:
    id: str
    title: str  # completes "Met, but not ..."
    ledger: Callable[[Ledger], Ledger | None]  # None: it would be the same ledger
    can_only_fail: bool = False  # it drops or assumes values, so only a failure that it brings out counts
    only_for: tuple[str, ...] = ()  # the kinds of verdict; empty: all
    not_for: tuple[str, ...] = ()
    takes_a_part: bool = False  # of a test, as it was recorded


def _first_attempts(ledger: Ledger) -> Ledger | None:
    study = with_first_attempts(ledger.study, ledger.method.outcomes)
    return ledger_of(study, ledger.method) if study else None


def _nothing_excluded(ledger: Ledger) -> Ledger | None:
    study = with_nothing_excluded(ledger.study, ledger.method.outcomes)
    return ledger_of(study, ledger.method) if study else None


def _before_correction(ledger: Ledger) -> Ledger | None:
    return ledger_of(*_uncorrected(ledger)) if ledger.method.corrections else None


def _uncorrected(ledger: Ledger) -> tuple[StudyRecord, MethodRecord]:
    method = ledger.method
    study, readings = before_correction(ledger.study, {} if method.is_run else method.outcomes, method.corrections)
    return study, method if method.is_run else replace(method, outcomes=readings)


def _all_restored(ledger: Ledger) -> Ledger | None:
    """Bad readings could be shared out among the three ways of losing them."""
    study, method, ways = _restored(ledger)
    return ledger_of(study, method) if ways > 1 else None


def _restored(ledger: Ledger) -> tuple[StudyRecord, MethodRecord, int]:
    """With the number of ways in which readings came back."""
    ways = int(bool(ledger.method.corrections))
    study, method = _uncorrected(ledger) if ways else (ledger.study, ledger.method)
    for restore in (with_first_attempts, with_nothing_excluded):
        if restored := restore(study, method.outcomes):
            study, ways = restored, ways + 1
    return study, method, ways


def _recorded_sbp(ledger: Ledger) -> Ledger | None:
    """One that was also repeated or excluded would be missed by every other analysis, so it comes back here."""
    without_dbp = {row.fate for row in ledger.left_out if row.estimate and row.estimate.dbp is None}
    if len(ledger.scored.pressures) > 1 and without_dbp & _LOST_BY_A_PERSON:
        return ledger_of(*_restored(ledger)[:2], sbp_only=True)
    return ledger_of(ledger.study, ledger.method, ledger.slots, sbp_only=True) if Fate.NO_DBP in ledger.fates else None


def _equal_subjects(ledger: Ledger) -> Ledger | None:
    scored = ledger.scored
    for mask in (scored.everything, *(scored.test == test for test in range(len(scored.tests)))):
        if len(set(scored.pairs_each(mask).tolist()) - {0}) > 1:
            return ledger.weighing_subjects_equally()
    return None


def _missing_as_errors(ledger: Ledger) -> Ledger | None:
    """A device that keeps its worst readings to itself needs to withhold only a few."""
    if Fate.NO_VALUE not in ledger.fates or not ledger.pairs:
        return None
    has_dbp = len(ledger.scored.pressures) > 1
    slots: list[Slot] = []
    outcomes, sign = dict(ledger.method.outcomes), 1
    for row in ledger.rows:
        slot = row.slot
        if row.fate is Fate.NO_VALUE:
            if not slot.key:
                slot = replace(slot, measurement=replace(slot.measurement, key=-len(slots) - 1))
            reference, error, sign = slot.reference, sign * ASSUMED_ERROR_MMHG, -sign
            dbp = reference.dbp + error if has_dbp and reference.dbp is not None else None
            outcomes[slot.key] = Pressure(reference.sbp + error, dbp, reference.map and reference.map + error)
        slots.append(slot)
    return ledger_of(ledger.study, replace(ledger.method, outcomes=outcomes), slots)


def _without_own_rest(ledger: Ledger) -> Ledger | None:
    changes = (kind for kind, each in PROCEDURES.items() if each.starts_from_rest)
    return _without(ledger, ledger.scored.resting & ledger.scored.of_kind(*changes))


def _worst_follow_up(ledger: Ledger) -> Ledger | None:
    return _without(ledger, beside_the_worst_visits(ledger.scored, ledger.method.claims))


def _without(ledger: Ledger, mask: np.ndarray) -> Ledger | None:
    if not mask.any():
        return None
    dropped = {pair.slot for pair in ledger.pairs_in(mask)}
    return replace(
        ledger, rows=[row for row in ledger.rows if row.slot not in dropped], scored=ledger.scored.only(~mask)
    )


ANALYSES = (
    Analysis("first_attempts", "on first attempts", _first_attempts),
    Analysis("nothing_excluded", "with nothing excluded by a person", _nothing_excluded),
    Analysis("before_correction", "on the values before correction", _before_correction),
    Analysis("all_restored", "with every repeat, exclusion and correction undone", _all_restored),
    Analysis("recorded_sbp", "with the SBPs whose DBP is missing", _recorded_sbp, can_only_fail=True),
    Analysis("equal_subjects", "with each subject weighted equally", _equal_subjects, not_for=("design",)),
    Analysis(
        "missing_as_errors",
        f"if the missing readings were {ASSUMED_ERROR_MMHG} mmHg off",
        _missing_as_errors,
        can_only_fail=True,
        only_for=("accuracy", "test", "ieee_1708", "fda_2026_draft"),
    ),
    Analysis(
        "without_own_rest",
        "without its resting pairs",
        _without_own_rest,
        can_only_fail=True,
        only_for=("test",),
        takes_a_part=True,
    ),
    Analysis(
        "worst_follow_up",
        "at the worst follow-up",
        _worst_follow_up,
        can_only_fail=True,
        only_for=("test", "ieee_1708", "fda_2026_draft", "iso_81060_3"),
        takes_a_part=True,
    ),
)
