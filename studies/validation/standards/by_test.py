"""The result of each test, judged by ISO 81060-2's criteria and by any pass marks of the study's own."""

from dataclasses import dataclass

from studies.validation.ledger.book import Ledger
from studies.validation.protocol.kinds import PROCEDURES, Kind
from studies.validation.protocol.plans import PlannedTest
from studies.validation.protocol.records import without_float_noise
from studies.validation.standards.iso_81060_2.criteria import criterion_1, criterion_2
from studies.validation.standards.requirement import Requirement, all_met, rounded
from studies.validation.statistics.accuracy import Accuracy, accuracies
from studies.validation.statistics.responses import Response, dips_in, responses_to, series_in


@dataclass(frozen=True, slots=True)
class ResultOfTest:
    test: PlannedTest
    subjects: int
    pairs: int
    sbp: Accuracy
    dbp: Accuracy | None
    change: list[Response]
    criteria: list[Requirement]
    own_criteria: list[Requirement]

    @property
    def met(self) -> bool | None:
        return all_met(self.criteria)

    @property
    def own_marks_met(self) -> bool | None:
        return all_met(self.own_criteria)

    @property
    def judged_by(self) -> str:
        if self.test.kind is Kind.AWAKE_ASLEEP:
            return "ISO 81060-2's criterion 1, on the errors of the change"
        return f"ISO 81060-2's {'criteria 1 and 2' if len(self.criteria) > 2 else 'criterion 1'}"

    @property
    def judged(self) -> list[Accuracy]:
        """The errors that its verdict is about."""
        if self.test.kind is Kind.AWAKE_ASLEEP:
            return [Accuracy(each.pressure, each.subjects, each.mean_error, each.sd_error) for each in self.change]
        return [each for each in (self.sbp, self.dbp) if each and each.pairs]


def results_by_test(ledger: Ledger) -> list[ResultOfTest]:
    """For every test that is planned or has an attempt, in the order of their kinds."""
    tests = dict(ledger.study.plan.tests)
    for name, kind in dict.fromkeys((slot.test, slot.kind) for slot in ledger.slots if slot.is_an_attempt_at_a_test):
        tests.setdefault(name, PlannedTest(name, kind))
    in_order = sorted(tests.values(), key=lambda test: list(PROCEDURES).index(test.kind))
    return [_result(ledger, test) for test in in_order if test.kind is not Kind.CALIBRATION]


def _result(ledger: Ledger, test: PlannedTest) -> ResultOfTest:
    scored = ledger.scored
    mask = scored.in_test(test.name)
    sbp, dbp = accuracies(scored, mask)
    subjects, both = scored.count_subjects(mask), [sbp, dbp or Accuracy("dbp")]
    if test.kind is Kind.AWAKE_ASLEEP:
        change = dips_in(series_in(ledger, test.name))
        subjects = change[0].subjects if change else subjects
        found = {
            each.pressure: Accuracy(each.pressure, each.subjects, each.mean_error, each.sd_error) for each in change
        }
        both = [found.get(name, Accuracy(name)) for name in ("sbp", "dbp")]
    else:
        change = responses_to(scored, mask)
    criteria = [criterion_1(each) for each in both]
    if test.kind is Kind.STATIC and not ledger.study.population.supplements_general_study:
        criteria += [criterion_2(each) for each in both]
    return ResultOfTest(test, subjects, int(mask.sum()), sbp, dbp, change, criteria, _own_criteria(test, both))


def _own_criteria(test: PlannedTest, both: list[Accuracy]) -> list[Requirement]:
    if test.most_mean_error is None or test.most_sd is None:
        return []
    required = f"mean error within ±{test.most_mean_error:g}, SD at most {test.most_sd:g} mmHg"
    criteria = []
    for each in both:
        observed, met = "no data", None
        if each.mean_error is not None and each.sd_error is not None:
            observed = f"mean error {rounded(each.mean_error, 2)}, SD {rounded(each.sd_error, 2)} mmHg"
            mean, sd = abs(without_float_noise(each.mean_error)), without_float_noise(each.sd_error)
            met = mean <= test.most_mean_error and sd <= test.most_sd
        criteria.append(
            Requirement(f"own_{each.pressure}", f"{test.title}: {each.pressure.upper()}", required, observed, met)
        )
    return criteria
