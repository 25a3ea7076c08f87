"""Join one method's pressures to the paired references."""

from collections.abc import Mapping
from dataclasses import dataclass

from studies.validation.ledger.pairing import Slot, Status
from studies.validation.protocol.plentiful import plentiful
from studies.validation.protocol.records import NoEstimate, Outcome, Pressure

NO_READING = NoEstimate("no test reading")


@plentiful
class Pair:
    slot: Slot
    reference: Pressure
    estimate: Pressure

    @property
    def has_dbp(self) -> bool:
        return self.reference.dbp is not None and self.estimate.dbp is not None


@plentiful
class LeftOut:
    slot: Slot
    reason: str
    outcome: Outcome | None = None


@dataclass(frozen=True, slots=True)
class Scoring:
    """Every measurement of the study is in exactly one of the three."""

    pairs: tuple[Pair, ...]
    excluded: tuple[LeftOut, ...]
    not_scored: tuple[LeftOut, ...]  # by design: entry and calibration readings, replaced attempts

    @property
    def has_dbp(self) -> bool:
        return bool(self.pairs) and self.pairs[0].has_dbp

    @property
    def subjects(self) -> set[str]:
        return {pair.slot.session.subject for pair in self.pairs}


def score(slots: list[Slot], outcomes: Mapping[int, Outcome]) -> Scoring:
    pairs: list[Pair] = []
    excluded: list[LeftOut] = []
    not_scored: list[LeftOut] = []
    for slot in slots:
        outcome = outcomes.get(slot.measurement.key, NO_READING)
        if slot.status is not Status.SCORED:
            (excluded if slot.status is Status.EXCLUDED else not_scored).append(LeftOut(slot, slot.reason, outcome))
        elif isinstance(outcome, NoEstimate):
            (not_scored if outcome.by_design else excluded).append(LeftOut(slot, outcome.reason))
        else:
            pairs.append(Pair(slot, slot.reference, outcome))

    # SBP and DBP are judged on the same pairs, so that one count of pairs holds for both.
    if len({pair.has_dbp for pair in pairs}) > 1:
        excluded += [
            LeftOut(
                pair.slot,
                f"the {'reference' if pair.reference.dbp is None else 'test reading'} has no DBP",
                pair.estimate,
            )
            for pair in pairs
            if not pair.has_dbp
        ]
        pairs = [pair for pair in pairs if pair.has_dbp]
    return Scoring(tuple(pairs), tuple(excluded), tuple(not_scored))
