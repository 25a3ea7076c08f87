"""Every result on one ledger, each worked out when it is first asked for."""

from dataclasses import dataclass, field
from functools import cached_property

from studies.validation.ledger.book import Ledger
from studies.validation.ledger.courses import Course, course_of
from studies.validation.ledger.rows import CARRIED_FORWARD, BaselineOutcomes
from studies.validation.protocol.records import Pressure
from studies.validation.standards.by_test import ResultOfTest, results_by_test
from studies.validation.standards.ieee_1708.editions import EDITIONS
from studies.validation.standards.ieee_1708.grading import IeeeResult, assess_ieee
from studies.validation.standards.iso_81060_2.criteria import all_criteria
from studies.validation.standards.iso_81060_2.design import design_requirements
from studies.validation.standards.iso_81060_2.rules import RULES
from studies.validation.standards.iso_81060_3.criteria import ContinuousResult, assess_continuous
from studies.validation.standards.registry import STANDARDS
from studies.validation.standards.requirement import Requirement, all_met
from studies.validation.standards.rules import cited
from studies.validation.standards.standard import Result
from studies.validation.statistics.accuracy import Accuracy, accuracies
from studies.validation.statistics.comparison import (
    AgainstBaseline,
    BaselineResult,
    against_best_baseline,
    baseline_results,
    baselines_of,
)
from studies.validation.statistics.pressure_classes import entry_pressures
from studies.validation.statistics.tracking import Following, following_of, worst_behaviour
from studies.validation.statistics.yields import Yields, yields_of

TEST = "test:"  # with a test's name, the id of its verdict


@dataclass(frozen=True, slots=True)
class Judgement:
    met: bool | None
    grade: str | None = None


@dataclass(frozen=True)
class Assessment:
    ledger: Ledger
    known_entry: dict[str, Pressure] | None = field(default=None, kw_only=True)

    def again_on(self, ledger: Ledger) -> "Assessment":
        """Entry pressures follow from the record alone, so they hold for another ledger of it."""
        return Assessment(ledger, known_entry=self.entry if ledger.study is self.ledger.study else None)

    @cached_property
    def accuracies(self) -> list[Accuracy]:
        return [each for each in accuracies(self.ledger.scored) if each]

    @cached_property
    def criteria(self) -> list[Requirement]:
        sbp, *dbp = self.accuracies
        return cited(all_criteria(sbp, dbp[0] if dbp else None, self.ledger.study.population), RULES)

    @cached_property
    def requirements(self) -> list[Requirement]:
        return cited(design_requirements(self.ledger), RULES)

    @cached_property
    def tests(self) -> list[ResultOfTest]:
        return results_by_test(self.ledger)

    @cached_property
    def following(self) -> list[Following]:
        return following_of(self.ledger.scored)

    @cached_property
    def entry(self) -> dict[str, Pressure]:
        return self.known_entry or entry_pressures(self.ledger.slots)

    @cached_property
    def ieee(self) -> IeeeResult:
        """By the newest edition."""
        return assess_ieee(EDITIONS[0], self.ledger.scored, self.entry, self.ledger.method.claims)

    @cached_property
    def course(self) -> Course | None:
        return course_of(self.ledger)

    @cached_property
    def continuous(self) -> ContinuousResult | None:
        return assess_continuous(self.ledger, self.course) if self.course else None

    @cached_property
    def _baseline_outcomes(self) -> list[BaselineOutcomes]:
        return baselines_of(self.ledger)

    @cached_property
    def baselines(self) -> list[BaselineResult]:
        return baseline_results(self.ledger, self._baseline_outcomes)

    @cached_property
    def against_best_baseline(self) -> list[AgainstBaseline]:
        return against_best_baseline(self.ledger, self.baselines, self._baseline_outcomes)

    @cached_property
    def yields(self) -> Yields:
        return yields_of(self.ledger, self.course)

    @cached_property
    def named_standards(self) -> dict[str, Result]:
        """Those of the plan that have no section of their own."""
        named = (STANDARDS[id] for id in self.ledger.study.plan.standards if id in STANDARDS)
        return {each.id: each.assess(self.ledger) for each in named if each.assess}

    @property
    def lacks_carried_forward(self) -> bool:
        """A calibrated method could beat every other baseline by repeating its calibration."""
        is_missing = any(each.name == CARRIED_FORWARD and each.unavailable for each in self.baselines)
        method = self.ledger.method
        return is_missing and bool(method.claims.calibrated if method.is_run else method.may_be_calibrated)

    def judge(self, id: str) -> Judgement:
        match id:
            case "accuracy":
                return Judgement(all_met(self.criteria))
            case "design":
                return Judgement(all_met(self.requirements))
            case "tracking":
                worst = worst_behaviour(self.following)
                return Judgement(worst.met if worst else None)
            case "baseline":
                return Judgement(self._beats_baselines())
            case "ieee_1708":
                return Judgement(self.ieee.accuracy_met, self.ieee.grade)
            case "iso_81060_3":
                return Judgement(self.continuous.accuracy_met if self.continuous else None)
        if result := self.test_of(id):
            return Judgement(result.met, str(result.own_marks_met))
        return Judgement(self.named_standards[id].accuracy_met if id in self.named_standards else None)

    def test_of(self, id: str) -> ResultOfTest | None:
        return next((each for each in self.tests if TEST + each.test.name == id), None) if id.startswith(TEST) else None

    def _beats_baselines(self) -> bool | None:
        better = [each.is_better for each in self.against_best_baseline]
        if len(set(better)) != 1 or (any(better) and self.lacks_carried_forward):
            return None
        return better[0]
