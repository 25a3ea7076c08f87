"""The ledger: one row for every attempt at a test reading, with its test, its calibration and its fate."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from studies.validation.ledger.columns import Columns, columns_of
from studies.validation.ledger.origins import find_origins
from studies.validation.ledger.pairing import attempts_in
from studies.validation.ledger.rows import MethodRecord, Pair, Row, fill_in, mark_duplicates, pairs_in, pass_over_series
from studies.validation.ledger.slots import Fate, Slot
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.records import StudyRecord


@dataclass(frozen=True)
class Ledger:
    study: StudyRecord
    method: MethodRecord
    rows: Sequence[Row]
    scored: Columns

    @property
    def pairs(self) -> Sequence[Pair]:
        return self.scored.pairs

    @cached_property
    def slots(self) -> list[Slot]:
        return [row.slot for row in self.rows]

    @cached_property
    def fates(self) -> dict[Fate, int]:
        counts = Counter(row.fate for row in self.rows)
        return {fate: counts[fate] for fate in Fate if counts[fate] or fate is Fate.SCORED}

    @cached_property
    def left_out(self) -> list[Row]:
        return [row for row in self.rows if row.fate is not Fate.SCORED]

    @cached_property
    def excluded(self) -> list[Row]:
        """Pairs that were lost."""
        return [row for row in self.left_out if not row.fate.is_by_design]

    @cached_property
    def not_scored(self) -> list[Row]:
        """Readings that were never meant to be scored."""
        return [row for row in self.left_out if row.fate.is_by_design]

    @property
    def has_follow_ups(self) -> bool:
        """A cuff has none, only second sessions."""
        cuffless = self.method.cuffless
        return self.scored.basis.is_calibration if cuffless is None else cuffless

    @cached_property
    def static_test(self) -> np.ndarray:
        """Its pairs, or all pairs where the study has none."""
        scored = self.scored
        static = scored.of_kind(Kind.STATIC)
        if not self.has_follow_ups:
            unnamed = np.array([not pair.slot.measurement.test for pair in scored.pairs], dtype=bool)
            static |= scored.of_kind(Kind.FOLLOW_UP) & unnamed
        return static if static.any() else scored.everything

    def pairs_in(self, mask: np.ndarray) -> list[Pair]:
        return [self.pairs[row] for row in np.flatnonzero(mask).tolist()]

    def weighing_subjects_equally(self) -> "Ledger":
        return replace(self, scored=replace(self.scored, weighs_subjects_equally=True))


def ledger_of(
    study: StudyRecord, method: MethodRecord, slots: Sequence[Slot] | None = None, *, sbp_only: bool = False
) -> Ledger:
    """Several methods of one study can share its `slots`."""
    rows = fill_in(attempts_in(study) if slots is None else slots, method.outcomes, sbp_only=sbp_only)
    pass_over_series(rows)
    mark_duplicates(rows, method.windows)
    pairs = pairs_in(rows)
    has_dbp = not sbp_only and bool(pairs) and pairs[0].has_dbp
    return Ledger(
        study, method, rows, columns_of(study, pairs, find_origins(study, rows, pairs, method), has_dbp=has_dbp)
    )
