"""Each session's tests, and how far they have come."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from django.db.models import Count, Q

from studies.models import Measurement, Reference, Session, Study
from studies.validation.protocol.kinds import Kind

_EXCLUDED_FROM_A_SERIES = Q(step=None) & ~Q(excluded_reason="")


@dataclass(frozen=True, slots=True)
class StateOfTest:
    title: str
    words: str
    mark: str  # "done", "now", "waits" or nothing


@dataclass(frozen=True, slots=True)
class SessionState:
    session: Session
    tests: list[StateOfTest]

    @property
    def words(self) -> str:
        if self.session.is_open:
            return "In progress"
        return "Finished" if self.session.finished_at else "Imported"

    @property
    def waiting(self) -> list[StateOfTest]:
        return [each for each in self.tests if each.mark == "waits"]


@dataclass(slots=True)
class _Counts:
    references: int = 0
    device_readings: int = 0
    without_condition: int = 0
    steps: int = 0


def states_of(study: Study, sessions: Sequence[Session]) -> list[SessionState]:
    counts: dict[int, dict[str, _Counts]] = defaultdict(lambda: defaultdict(_Counts))
    references = Reference.objects.filter(session__in=sessions).values_list("session", "test")
    for key, test, count in references.annotate(count=Count("pk", filter=~_EXCLUDED_FROM_A_SERIES)):
        counts[key][test].references = count
    measurements = Measurement.objects.filter(session__in=sessions).values_list("session", "test")
    for key, test, steps, readings, blank in measurements.annotate(
        steps=Count("step", distinct=True, filter=Q(step__gt=0)),
        readings=Count("pk", distinct=True, filter=Q(estimates__method__kind="device")),
        blank=Count("pk", distinct=True, filter=Q(condition="")),
    ):
        own = counts[key][test]
        own.steps, own.device_readings, own.without_condition = steps, readings, blank
    return [SessionState(each, _tests(study, each, counts[each.pk])) for each in sessions]


def _tests(study: Study, session: Session, counts: dict[str, _Counts]) -> list[StateOfTest]:
    found = (study.plan.find_test(name) for name in counts if name)
    tests = session.tests if session.planned_tests else [each for each in found if each]
    states = []
    for index, test in enumerate(tests):
        own, reached = counts[test.name], session.test_index
        if session.is_open and index >= (reached or 0):
            words, mark = ("running", "now") if index == reached else ("to come", "")
        elif test.kind is Kind.AWAKE_ASLEEP and (own.references or own.device_readings or index == reached):
            lacks = {
                "the monitor's file": not own.references,
                "the device's readings": not own.device_readings,
                "the diary": not session.sleep and (own.without_condition or not own.references),
            }
            missing = [name for name, is_missing in lacks.items() if is_missing]
            words, mark = (f"waits for {', '.join(missing)}", "waits") if missing else ("done", "done")
        elif not own.references:
            words, mark = "not taken", ""
        elif session.started_at and test.kind is not Kind.CALIBRATION and own.steps < test.pairs + test.rest_pairs:
            words, mark = "ended early", ""
        else:
            words, mark = "done", "done"
        states.append(StateOfTest(test.title, words, mark))
    return states
