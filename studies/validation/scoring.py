"""Join one method's pressures to the paired references."""

from collections.abc import Mapping
from dataclasses import dataclass

from studies.validation.pairing import Slot, Status
from studies.validation.plentiful import plentiful
from studies.validation.records import NoEstimate, Outcome, Pressure

NO_READING = NoEstimate("no test reading")


@plentiful
class Pair:
    slot: Slot
    reference: Pressure
    estimate: Pressure


@plentiful
class LeftOut:
    slot: Slot
    reason: str


@dataclass(frozen=True, slots=True)
class Scoring:
    """Every measurement of the study is in exactly one of the three."""

    pairs: tuple[Pair, ...]
    excluded: tuple[LeftOut, ...]
    not_scored: tuple[LeftOut, ...]  # by design: entry and calibration readings, replaced attempts

    @property
    def has_dbp(self) -> bool:
        return bool(self.pairs) and _has_dbp(self.pairs[0])

    @property
    def subjects(self) -> set[str]:
        return {pair.slot.session.subject for pair in self.pairs}


def score(slots: list[Slot], outcomes: Mapping[int, Outcome]) -> Scoring:
    pairs: list[Pair] = []
    excluded: list[LeftOut] = []
    not_scored: list[LeftOut] = []
    for slot in slots:
        if slot.status is not Status.SCORED:
            (excluded if slot.status is Status.EXCLUDED else not_scored).append(LeftOut(slot, slot.reason))
        elif isinstance(outcome := outcomes.get(slot.key, NO_READING), NoEstimate):
            (not_scored if outcome.by_design else excluded).append(LeftOut(slot, outcome.reason))
        else:
            pairs.append(Pair(slot, slot.reference, outcome))

    # SBP and DBP are judged on the same pairs, so that one count of pairs holds for both.
    if any(map(_has_dbp, pairs)) and not all(map(_has_dbp, pairs)):
        excluded += [
            LeftOut(pair.slot, f"the {'reference' if pair.reference.dbp is None else 'test reading'} has no DBP")
            for pair in pairs
            if not _has_dbp(pair)
        ]
        pairs = list(filter(_has_dbp, pairs))
    return Scoring(tuple(pairs), tuple(excluded), tuple(not_scored))


def _has_dbp(pair: Pair) -> bool:
    return pair.reference.dbp is not None and pair.estimate.dbp is not None
