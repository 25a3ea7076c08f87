"""Methods side by side, on the same pairs."""

from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from estimation.estimators.comparison.significance import RankTests, rank_tests
from studies.validation.ledger.columns import values_of
from studies.validation.ledger.rows import fill_in, mark_duplicates, pairs_in
from studies.validation.ledger.slots import Fate, Slot
from studies.validation.protocol.records import Outcome
from studies.validation.statistics.accuracy import Accuracy, accuracy
from studies.validation.statistics.agreement import BySubject
from studies.validation.statistics.comparison import MaeDifference, mae_difference
from studies.validation.statistics.uncertainty import LEAST_SUBJECTS

# One method that seldom gives an estimate must not shrink everyone's pairs to its own few.
LEAST_COMMON_SHARE = 0.75


@dataclass(frozen=True, slots=True)
class Entrant:
    key: int  # unique among the methods
    title: str
    outcomes: Mapping[int, Outcome]
    is_baseline: bool = False
    only_for: int | None = None  # a baseline that was given one method's cuff readings is the rival of no other
    is_carried_forward: bool = False
    may_be_calibrated: bool = False  # then it could beat every other baseline by repeating its calibration


class Scored:
    def __init__(self, entrant: Entrant, slots: list[Slot], windows: Container[int]) -> None:
        rows = fill_in(slots, entrant.outcomes)
        if not entrant.is_baseline:
            mark_duplicates(rows, windows)
        self.pairs = {pair.slot.key: pair for pair in pairs_in(rows)}
        self.entrant, self.has_dbp = entrant, any(pair.has_dbp for pair in self.pairs.values())
        self.held_back = {row.slot.key for row in rows if row.fate.is_by_design or row.fate is Fate.DUPLICATE}
        self.reasons = {row.slot.key: row.reason for row in rows if row.fate in (Fate.NO_VALUE, Fate.NO_DBP)}
        self.coverage = len(self.pairs) / max(len(slots) - len(self.held_back), 1)

    def why_missing(self, keys: Sequence[int]) -> str:
        reasons = Counter(self.reasons[key] for key in keys if key in self.reasons)
        return reasons.most_common(1)[0][0] if reasons else "its pairs are held back to calibrate other methods"


@dataclass(frozen=True, slots=True)
class Row:
    entrant: Entrant
    coverage: float | None  # of the pairs that it does not hold back, the share estimated; None for a baseline
    accuracy: Accuracy
    r: float | None
    rmse: float
    rival: str = ""  # the best baseline
    difference: MaeDifference | None = None
    lacks_carried_forward: bool = False

    @property
    def beats_rival(self) -> bool | None:
        """None where it cannot be told."""
        if not (self.difference and self.difference.interval):
            return None
        return None if self.difference.is_better and self.lacks_carried_forward else self.difference.is_better

    @property
    def figures(self) -> dict[str, float | None]:
        credence = self.accuracy.credence
        return {
            "mean_error": self.accuracy.mean_error,
            "sd_error": self.accuracy.sd_error,
            "mae": self.accuracy.mae,
            "r": self.r,
            "rmse": self.rmse,
            "pte": credence.pte if credence else None,
            "cda": credence.cda if credence else None,
        }

    @property
    def verdict(self) -> str:
        if self.entrant.is_baseline:
            return "Baseline"
        if self.difference is None:
            return "No baseline to compare with"
        if self.difference.interval is None:
            return f"Cannot tell with under {LEAST_SUBJECTS} subjects"
        if self.difference.is_better:
            return "Beats the best baseline" if self.beats_rival else "Cannot tell without calibration readings"
        return "Worse than the best baseline" if self.difference.interval[0] > 0 else "Does not beat the best baseline"


@dataclass(frozen=True, slots=True)
class Table:
    pressure: str
    rows: list[Row]  # by MAE
    tests: RankTests | None

    @property
    def finding(self) -> str:
        methods = [row for row in self.rows if not row.entrant.is_baseline]
        winners = sum(row.beats_rival is True for row in methods)
        if len(methods) == 1 or all(row.beats_rival is None for row in methods):
            return f"{methods[0].verdict}."
        return f"{winners or 'None'} of {len(methods)} beat{'s' * (winners < 2)} the best baseline."

    @property
    def best_baseline(self) -> str:
        """Of those that are every method's rivals."""
        shared = (row.entrant for row in self.rows if row.entrant.is_baseline and row.entrant.only_for is None)
        return next((each.title for each in shared), "")


@dataclass(frozen=True, slots=True)
class Unranked:
    entrant: Entrant
    coverage: float
    reason: str


@dataclass(frozen=True, slots=True)
class Ranking:
    pairs: int
    subjects: int
    tables: list[Table]
    unranked: list[Unranked]


def rank(
    slots: list[Slot],
    entrants: Sequence[Entrant],
    *,
    least_share: float = LEAST_COMMON_SHARE,
    windows: Container[int] = (),
) -> Ranking:
    slots = [slot for slot in slots if slot.fate is Fate.SCORED]
    everyone, keys = [Scored(each, slots, windows) for each in entrants], [slot.key for slot in slots]
    methods = [each for each in everyone if not each.entrant.is_baseline]
    ranked, common = _admit(methods, keys, least_share)
    unranked = [Unranked(each.entrant, each.coverage, each.why_missing(keys)) for each in methods if each not in ranked]
    if not ranked:
        return Ranking(0, 0, [], unranked)

    owners = {None, *(each.entrant.key for each in ranked)}
    variants = defaultdict(list)
    for each in everyone:
        if each.entrant.is_baseline and each.entrant.only_for in owners:
            variants[each.entrant.title].append(each)
    # A few subjects without a calibration must not take away the baseline that is hardest to beat.
    for group in (each for each in variants.values() if each[0].entrant.only_for is None):
        shared = max(([key for key in common if key in each.pairs] for each in group), key=len)
        if len(shared) >= LEAST_COMMON_SHARE * len(common):
            common = shared
    baselines = []
    for group in variants.values():
        complete = [each for each in group if all(key in each.pairs for key in common)]
        baselines += complete
        if not complete:
            widest = max(group, key=lambda each: each.coverage)
            unranked.append(Unranked(widest.entrant, widest.coverage, widest.why_missing(common)))
    pressures = ["sbp", "dbp"] if any(each.has_dbp for each in ranked) else ["sbp"]
    subjects = len({ranked[0].pairs[key].slot.subject for key in common})
    return Ranking(len(common), subjects, [_table(each, ranked, baselines, common) for each in pressures], unranked)


def _admit(methods: list[Scored], keys: list[int], least_share: float) -> tuple[list[Scored], list[int]]:
    """By coverage alone: no error has a say in which pairs count."""
    ranked: list[Scored] = []
    common, open_to_all = set(keys), set(keys)
    for method in sorted(methods, key=lambda each: -each.coverage):
        shared, still_open = common & method.pairs.keys(), open_to_all - method.held_back
        if shared and (not ranked or len(shared) >= least_share * ranked[0].coverage * len(still_open)):
            ranked.append(method)
            common, open_to_all = shared, still_open
    return ranked, [key for key in keys if key in common]


def _table(pressure: str, methods: list[Scored], baselines: list[Scored], common: list[int]) -> Table:
    pairs = [methods[0].pairs[key] for key in common]
    references = values_of(pressure, (pair.reference for pair in pairs))
    subjects = np.unique([pair.slot.subject for pair in pairs], return_inverse=True)[1]
    estimates = {
        each: values_of(pressure, (each.pairs[key].estimate for key in common))
        for each in (*baselines, *methods)
        if pressure == "sbp" or each.has_dbp
    }
    errors = {each: own - references for each, own in estimates.items()}
    by_mae = sorted(errors, key=lambda each: round(float(np.abs(errors[each]).mean()), 9))
    # Runs calibrate on different readings, so a baseline can come in variants. The hardest to beat stands.
    best = {each.entrant.title: each for each in reversed(by_mae) if each.entrant.is_baseline}
    shown = [each for each in by_mae if not each.entrant.is_baseline or best[each.entrant.title] is each]

    rows = []
    for each in shown:
        rivals = [one for one in shown if one.entrant.is_baseline and one.entrant.only_for in (None, each.entrant.key)]
        rival = rivals[0] if rivals and not each.entrant.is_baseline else None
        rows.append(
            Row(
                each.entrant,
                None if each.entrant.is_baseline else each.coverage,
                accuracy(pressure, references_mmhg=references, estimates_mmhg=estimates[each], subjects=subjects),
                _correlation(estimates[each], references),
                float(np.sqrt(np.mean(errors[each] ** 2))),
                rival.entrant.title if rival else "",
                mae_difference(errors[each], errors[rival], subjects) if rival else None,
                each.entrant.may_be_calibrated and not any(one.entrant.is_carried_forward for one in rivals),
            )
        )
    return Table(
        pressure, rows, rank_tests({each.entrant.title: BySubject(errors[each], subjects).means for each in shown})
    )


def _correlation(estimates: np.ndarray, references: np.ndarray) -> float | None:
    return float(np.corrcoef(estimates, references)[0, 1]) if min(estimates.std(), references.std()) > 1e-6 else None
