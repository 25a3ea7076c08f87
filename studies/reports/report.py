"""The one report object. Pages, figures, text and JSON are views of it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from studies.validation.accuracy import Accuracy, accuracy_of_pairs
from studies.validation.comparison import MaeDifference, mae_difference
from studies.validation.criteria import all_criteria
from studies.validation.design import design_requirements
from studies.validation.observers import ObserverAgreement, observer_agreement
from studies.validation.pairing import Slot, pair_study
from studies.validation.populations import Population
from studies.validation.protocols import Protocol
from studies.validation.records import Outcome, StudyRecord
from studies.validation.requirement import Requirement, all_met
from studies.validation.scoring import Pair, Scoring, score
from studies.validation.timing import timing_breaches

STANDARD = "ISO 81060-2:2018 with Amendments 1 and 2"
SIMULATED_NOTICE = "Simulated data: not evidence of any device's accuracy."


@dataclass(frozen=True, slots=True)
class About:
    study: str
    method: str
    cuffless: bool | None = None  # None: not stated
    simulated: bool = False
    stale: bool = False
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    provenance: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class BaselineOutcomes:
    name: str
    title: str
    outcomes: Mapping[int, Outcome]


@dataclass(frozen=True, slots=True)
class BaselineResult:
    name: str
    title: str
    sbp: Accuracy | None = None
    dbp: Accuracy | None = None
    unavailable: str = ""
    pairs: tuple[Pair, ...] = ()


@dataclass(frozen=True, slots=True)
class AgainstBaseline:
    """The method against the baseline with the lowest MAE for one pressure."""

    pressure: str
    baseline: BaselineResult
    difference: MaeDifference


@dataclass(frozen=True, slots=True)
class Report:
    about: About
    protocol: Protocol
    enrolled: int
    scoring: Scoring
    sbp: Accuracy
    dbp: Accuracy | None
    criteria: list[Requirement]
    requirements: list[Requirement]
    observers: ObserverAgreement | None
    baselines: list[BaselineResult]
    population: Population
    timing_breaches: int

    @property
    def accuracies(self) -> list[Accuracy]:
        return [self.sbp, self.dbp] if self.dbp else [self.sbp]

    @property
    def against_best_baseline(self) -> list[AgainstBaseline]:
        results = []
        for pressure in (each.pressure for each in self.accuracies):
            rivals = [(getattr(each, pressure).mae, each) for each in self.baselines if getattr(each, pressure)]
            if rivals:
                _, best = min(rivals, key=lambda rival: rival[0])
                results.append(
                    AgainstBaseline(pressure, best, mae_difference(pressure, self.scoring.pairs, best.pairs))
                )
        return results

    @property
    def accuracy_met(self) -> bool | None:
        return all_met(self.criteria)

    @property
    def design_met(self) -> bool | None:
        return all_met(self.requirements)


def build_report(
    study: StudyRecord,
    outcomes: Mapping[int, Outcome],
    about: About,
    baselines: Sequence[BaselineOutcomes] = (),
) -> Report:
    scoring = score(pair_study(study), outcomes)
    sbp = accuracy_of_pairs("sbp", scoring.pairs)
    dbp = accuracy_of_pairs("dbp", scoring.pairs) if scoring.has_dbp else None
    slots = [pair.slot for pair in scoring.pairs]
    return Report(
        about=about,
        protocol=study.protocol,
        enrolled=len(study.subjects),
        scoring=scoring,
        sbp=sbp,
        dbp=dbp,
        criteria=all_criteria(sbp, dbp, study.population),
        requirements=design_requirements(study, scoring),
        observers=observer_agreement(study),
        population=study.population,
        timing_breaches=sum(len(timing_breaches(session, study.protocol)) for session in study.sessions),
        baselines=[_baseline_result(baseline, slots, scoring.has_dbp) for baseline in baselines],
    )


def _baseline_result(baseline: BaselineOutcomes, slots: list[Slot], with_dbp: bool) -> BaselineResult:
    """A baseline is compared on exactly the method's pairs, or not at all."""
    scoring = score(slots, baseline.outcomes)
    if len(scoring.pairs) < len(slots) or not slots:
        reasons = Counter(left_out.reason for left_out in scoring.excluded)
        reason, count = reasons.most_common(1)[0] if reasons else ("no pairs", 0)
        share = f" for {count} of {len(slots)} pairs" if count < len(slots) else ""
        return BaselineResult(baseline.name, baseline.title, unavailable=reason + share)
    dbp = accuracy_of_pairs("dbp", scoring.pairs) if with_dbp and scoring.has_dbp else None
    return BaselineResult(
        baseline.name, baseline.title, accuracy_of_pairs("sbp", scoring.pairs), dbp, pairs=scoring.pairs
    )
