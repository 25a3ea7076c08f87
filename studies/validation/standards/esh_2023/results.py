"""Results for the six tests of the ESH 2023 recommendations. Their pass marks are unconfirmed, so none is applied."""

from dataclasses import dataclass

from studies.validation.ledger.ages import resting_by_age
from studies.validation.ledger.book import Ledger
from studies.validation.protocol.kinds import PROCEDURES, Kind
from studies.validation.statistics.responses import Response, dips_in, responses_to, series_in
from studies.validation.statistics.summary import Summary, group_of


@dataclass(frozen=True, slots=True)
class EshTest:
    id: str
    title: str
    summaries: list[Summary]
    responses: list[Response]

    @property
    def has_data(self) -> bool:
        return bool(self.summaries or self.responses)


def esh_tests(ledger: Ledger) -> list[EshTest]:
    scored, at_rest = ledger.scored, resting_by_age(ledger.scored, ledger.method.claims)
    tests = [EshTest("static", "Static", group_of("", scored, at_rest.fresh).summaries, [])]
    for kind in (Kind.POSITION, Kind.TREATMENT, Kind.AWAKE_ASLEEP, Kind.EXERCISE):
        mask = scored.of_kind(kind) & ~scored.resting
        responses = dips_in(series_in(ledger)) if kind is Kind.AWAKE_ASLEEP else responses_to(scored, mask)
        tests.append(EshTest(kind.value, PROCEDURES[kind].title, group_of("", scored, mask).summaries, responses))
    return [*tests, EshTest("recalibration", "Recalibration", group_of("", scored, at_rest.after_time).summaries, [])]
