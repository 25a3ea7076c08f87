"""Methods side by side, on the same pairs."""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from estimation.estimators.comparison.significance import RankTests, rank_tests
from studies.validation.ledger.columns import values_of
from studies.validation.ledger.rows import fill_in, mark_duplicates, pairs_in
from studies.validation.ledger.slots import Fate, Slot
from studies.validation.protocol.records import Outcome
from studies.validation.statistics.accuracy import Accuracy, accuracy
from studies.validation.statistics.agreement import BySubject
from studies.validation.statistics.comparison import MaeDifference, mae_difference, rate_doubt
from studies.validation.statistics.uncertainty import LEAST_SUBJECTS

# One method that seldom gives an estimate must not shrink everyone's pairs to its own few.
LEAST_COMMON_SHARE = 0.75
# Nor may one that needs more calibration readings than the others. They differ a little in what is usable.
_MOST_EXTRA_SHARE = 0.05


@dataclass(frozen=True, slots=True)
class Entrant:
    key: int  # unique among the methods
    title: str
    outcomes: Mapping[int, Outcome]
    is_baseline: bool = False
    only_for: int | None = None  # a baseline that was given one method's cuff readings is the rival of no other
    is_carried_forward: bool = False
    may_be_calibrated: bool = False  # then it could beat every other baseline by repeating its calibration
    ill_conditioned: int = 0  # subjects whose calibration is
    hindsight: Callable[[], Mapping[int, Outcome]] = dict  # its best curve in heart rate; read only if it wins


class Scored:
    def __init__(self, entrant: Entrant, slots: list[Slot], windows: Container[int]) -> None:
        rows = fill_in(slots, entrant.outcomes)
        if not entrant.is_baseline:
            mark_duplicates(rows, windows)
        self.pairs = {pair.slot.key: pair for pair in pairs_in(rows)}
        self.entrant, self.has_dbp = entrant, any(pair.has_dbp for pair in self.pairs.values())
        self.held_back = {row.slot.key for row in rows if row.fate.is_by_design or row.fate is Fate.DUPLICATE}
        self.calibrates_on = sum(row.fate is Fate.HELD_BACK for row in rows)
        self.reasons = {row.slot.key: row.reason for row in rows if row.fate in (Fate.NO_VALUE, Fate.NO_DBP)}
        self.coverage = len(self.pairs) / max(len(slots) - len(self.held_back), 1)

    def why_missing(self, keys: Sequence[int]) -> str:
        reasons = Counter(self.reasons[key] for key in keys if key in self.reasons)
        if not reasons:
            return "its pairs are held back to calibrate other methods"
        reason, count = reasons.most_common(1)[0]
        return (
            f"{reason} for {count} of {len(keys)} pairs" if self.entrant.is_baseline and count < len(keys) else reason
        )


@dataclass(frozen=True, slots=True)
class Row:
    entrant: Entrant
    coverage: float | None  # of the pairs that it does not hold back, the share estimated; None for a baseline
    accuracy: Accuracy
    r: float | None
    rmse: float
    rival: str = ""  # the best baseline
    difference: MaeDifference | None = None
    doubt: str = ""  # why a win does not count

    @property
    def beats_rival(self) -> bool | None:
        """None where it cannot be told."""
        if not (self.difference and self.difference.interval):
            return None
        return None if self.doubt else self.difference.is_better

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
            return self.doubt or "Beats the best baseline"
        return "Worse than the best baseline" if self.difference.is_worse else "Does not beat the best baseline"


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
        finding = f"{winners or 'None'} of {len(methods)} {'beats' if winners < 2 else 'beat'} the best baseline"
        if losers := sum(bool(row.difference and row.difference.is_worse) for row in methods):
            finding += f"; {losers} {'is' if losers == 1 else 'are'} worse"
        return f"{finding}."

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
    paired: int = 0  # the study's pairs, of which the ranked methods share `pairs`
    held_back: int = 0  # of those, how many some ranked method holds back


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
    greedy = _holding_back_more(methods, len(keys)) if least_share else {}
    ranked, common = _admit([each for each in methods if each not in greedy], keys, least_share)
    unranked = [
        Unranked(each.entrant, each.coverage, greedy.get(each) or each.why_missing(keys))
        for each in methods
        if each not in ranked
    ]
    if not ranked:
        return Ranking(0, 0, [], unranked, len(keys))

    owners = {None, *(each.entrant.key for each in ranked)}
    variants = defaultdict(list)
    for each in everyone:
        if each.entrant.is_baseline and each.entrant.only_for in owners:
            variants[each.entrant.title].append(each)
    # As in a run's report, a baseline is compared on all of the pairs or not at all.
    baselines, without_own = [], set()
    for group in variants.values():
        complete = [each for each in group if all(key in each.pairs for key in common)]
        baselines += complete
        if not complete:
            widest = max(group, key=lambda each: each.coverage)
            unranked.append(Unranked(widest.entrant, widest.coverage, widest.why_missing(common)))
            if widest.entrant.is_carried_forward:
                without_own.add(widest.entrant.only_for)
    pressures = ["sbp", "dbp"] if any(each.has_dbp for each in ranked) else ["sbp"]
    tables = [_table(each, ranked, baselines, common, without_own) for each in pressures]
    subjects = len({ranked[0].pairs[key].slot.subject for key in common})
    held_back = len(set().union(*(each.held_back for each in ranked)))
    return Ranking(len(common), subjects, tables, unranked, len(keys), held_back)


def _holding_back_more(methods: list[Scored], pairs: int) -> dict[Scored, str]:
    """Than is usual among the calibrated methods, with the reason in words."""
    counts = [each.calibrates_on for each in methods if each.calibrates_on]
    usual = median_low(counts) if counts else 0
    return {
        each: f"it holds back {each.calibrates_on} pairs, which would leave everyone "
        f"{pairs - each.calibrates_on} in place of {pairs - usual}"
        for each in methods
        if each.calibrates_on - usual > _MOST_EXTRA_SHARE * (pairs - usual)
    }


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


def _table(
    pressure: str, methods: list[Scored], baselines: list[Scored], common: list[int], without_own: Container[int | None]
) -> Table:
    """`without_own` has the methods whose own calibration cannot be carried forward to all of these pairs."""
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
        has_carried = any(one.entrant.is_carried_forward for one in rivals) and each.entrant.key not in without_own
        difference = mae_difference(errors[each], errors[rival], subjects) if rival else None
        rows.append(
            Row(
                each.entrant,
                None if each.entrant.is_baseline else each.coverage,
                accuracy(pressure, references_mmhg=references, estimates_mmhg=estimates[each], subjects=subjects),
                _correlation(estimates[each], references),
                float(np.sqrt(np.mean(errors[each] ** 2))),
                rival.entrant.title if rival else "",
                difference,
                _doubt(each, pressure, common, has_carried) if difference and difference.is_better else "",
            )
        )
    return Table(
        pressure, rows, rank_tests({each.entrant.title: BySubject(errors[each], subjects).means for each in shown})
    )


def _doubt(winner: Scored, pressure: str, common: list[int], has_carried: bool) -> str:
    if winner.entrant.may_be_calibrated and not has_carried:
        return "Cannot tell without calibration readings"
    doubt = rate_doubt(pressure, [winner.pairs[key] for key in common], winner.entrant.hindsight())
    if doubt is None:
        return ""
    return "Cannot tell without more heart rates" if doubt.unrated_pairs else "Not shown to beat the heart rate alone"


def _correlation(estimates: np.ndarray, references: np.ndarray) -> float | None:
    return float(np.corrcoef(estimates, references)[0, 1]) if min(estimates.std(), references.std()) > 1e-6 else None
