"""The one report object. Pages, figures, text and JSON are views of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from studies.validation.ledger.book import ledger_of
from studies.validation.ledger.columns import Columns
from studies.validation.ledger.repeats import Repeated, excluded_and_repeated
from studies.validation.ledger.rows import MethodRecord, Pair
from studies.validation.ledger.slots import Slot
from studies.validation.protocol.claims import Claims
from studies.validation.protocol.protocols import Protocol
from studies.validation.protocol.records import StudyRecord
from studies.validation.protocol.timing import timing_breaches
from studies.validation.standards.esh_2023.results import EshTest, esh_tests
from studies.validation.standards.ieee_1708.editions import EDITIONS
from studies.validation.standards.ieee_1708.grading import IeeeResult, assess_ieee
from studies.validation.standards.own.caveats import Scrutiny
from studies.validation.statistics.accuracy import Accuracy
from studies.validation.statistics.diagnostics import Diagnostics, diagnose
from studies.validation.statistics.observers import ObserverAgreement, observer_agreement
from studies.validation.statistics.participants import Flow, Participants, describe_participants, subject_flow
from studies.validation.statistics.subgroups import subgroups
from studies.validation.statistics.summary import Group, group_of
from studies.validation.statistics.tracking import Tracking, track

STANDARD = "ISO 81060-2:2018 with Amendments 1 and 2"
SIMULATED_NOTICE = "Simulated data: not evidence of any device's accuracy."


@dataclass(frozen=True, slots=True)
class About:
    study: str
    method: str
    simulated: bool = False
    stale: bool = False
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    provenance: Mapping[str, object] = field(default_factory=dict)
    hash_covers: str = "The data's SHA-256 covers the study's stored values and this method's pressures."


@dataclass(frozen=True, slots=True)
class ExcludedByHand:
    pairs: list[Pair]  # lost, or replaced by a repeat
    repeated: list[Repeated]
    accuracy_met: bool | None  # had nothing been excluded


@dataclass(frozen=True)
class Report(Scrutiny):
    """The verdicts on a study's own ledger, with what describes the study and what could overturn them."""

    about: About

    @property
    def columns(self) -> Columns:
        return self.ledger.scored

    @property
    def protocol(self) -> Protocol:
        return self.ledger.study.protocol

    @property
    def claims(self) -> Claims:
        return self.ledger.method.claims

    @property
    def cuffless(self) -> bool | None:
        return self.ledger.method.cuffless

    @property
    def sbp(self) -> Accuracy:
        return self.accuracies[0]

    @property
    def dbp(self) -> Accuracy | None:
        return self.accuracies[1] if len(self.accuracies) > 1 else None

    @property
    def accuracy_met(self) -> bool | None:
        return self.judge("accuracy").met

    @property
    def design_met(self) -> bool | None:
        return self.judge("design").met

    @cached_property
    def by_hand(self) -> ExcludedByHand | None:
        again = next((each for each in self.reanalyses if each.analysis.id == "nothing_excluded"), None)
        if again is None:
            return None
        standing = {_readings_of(pair.slot) for pair in self.ledger.pairs}
        return ExcludedByHand(
            [pair for pair in again.assessment.ledger.pairs if _readings_of(pair.slot) not in standing],
            excluded_and_repeated(self.ledger.study, self.ledger.method.outcomes),
            again.assessment.judge("accuracy").met,
        )

    @cached_property
    def ieee_editions(self) -> list[IeeeResult]:
        return [self.ieee, *(assess_ieee(each, self.columns, self.entry, self.claims) for each in EDITIONS[1:])]

    @cached_property
    def esh(self) -> list[EshTest]:
        return esh_tests(self.ledger)

    @cached_property
    def tracking(self) -> list[Tracking]:
        return track(self.columns)

    @cached_property
    def diagnostics(self) -> list[Diagnostics]:
        return [diagnose(self.columns, each) for each in self.columns.pressures if self.ledger.pairs]

    @cached_property
    def observers(self) -> ObserverAgreement | None:
        return observer_agreement(self.ledger.study)

    @cached_property
    def timing_breaches(self) -> int:
        study = self.ledger.study
        return sum(len(timing_breaches(session, study.protocol, study.plan)) for session in study.sessions)

    @cached_property
    def flow(self) -> Flow:
        return subject_flow(self.ledger)

    @cached_property
    def participants(self) -> Participants:
        return describe_participants(self.columns.subjects, self.entry)

    @cached_property
    def subgroups(self) -> dict[str, list[Group]]:
        columns = self.columns
        return {
            "All": [group_of("pairs", columns, columns.everything)],
            **subgroups(columns, self.entry, self.ledger.study.trial),
        }


def build_report(study: StudyRecord, method: MethodRecord, about: About, slots: Sequence[Slot] | None = None) -> Report:
    return Report(ledger_of(study, method, slots), about)


def _readings_of(slot: Slot) -> tuple[int, ...]:
    return slot.key, *(each.position for each in slot.references)
