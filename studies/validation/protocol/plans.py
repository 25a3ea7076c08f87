"""A study's plan: its visits, each an ordered list of tests."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from studies.errors import InputError
from studies.validation.protocol.kinds import PROCEDURES, Kind, Procedure
from studies.validation.protocol.populations import PAIRS_EACH

MOST_PAIRS = 50
MOST_DAYS = 3650
LONGEST_NAME = 40
# What a new plan starts with.
USUAL_ELIGIBILITY = (
    "Belongs to the study's population",
    "Has a regular heart rhythm",
    "Can wear the reference and the device",
)


def name_key(name: str) -> str:
    """`Follow-up` and `follow_up` are one name."""
    return re.sub(r"[\s_/-]+", "_", name.strip().casefold())


_KINDS_BY_NAME = {name_key(name): kind for kind, each in PROCEDURES.items() for name in (kind.value, each.title)}


@dataclass(frozen=True)
class PlannedTest:
    name: str  # empty in a study that was set up without a plan of tests
    kind: Kind
    pairs: int = PAIRS_EACH  # of a calibration: its references
    rest_pairs: int = 0  # that a change test opens with
    subjects: int = 0  # how many should take it; 0: all
    # The study's own pass marks, stated in advance.
    most_mean_error: float | None = None
    most_sd: float | None = None

    @property
    def procedure(self) -> Procedure:
        return PROCEDURES[self.kind]

    @property
    def title(self) -> str:
        return title_of(self.name, self.kind)


def title_of(name: str, kind: Kind) -> str:
    return PROCEDURES[kind].title if name in ("", kind.value) else name


@dataclass(frozen=True)
class Visit:
    name: str  # the label of its sessions
    day: int  # counted from the subject's first visit
    tests: tuple[PlannedTest, ...]
    window_days: int | None = None  # either way; None: any day will do

    @property
    def title(self) -> str:
        return f"Day {self.day}" if self.name == str(self.day) else f"Visit {self.name}"


@dataclass(frozen=True)
class Plan:
    visits: tuple[Visit, ...] = ()
    standards: tuple[str, ...] = ()  # those that the report leads with
    # What a subject's first session waits for.
    asks_consent: bool = False
    eligibility: tuple[str, ...] = ()  # criteria, each of which must be met

    @cached_property
    def tests(self) -> dict[str, PlannedTest]:
        """By name, in the plan's order. A name that several visits share is one test."""
        named: dict[str, PlannedTest] = {}
        for visit in self.visits:
            for test in visit.tests:
                if test.name:
                    named.setdefault(test.name, test)
        return named

    def visit(self, name: str) -> Visit | None:
        return next((each for each in self.visits if each.name == name), None)

    def find_test(self, name: str) -> PlannedTest | None:
        """By its name or title in the plan, or else by the name of a kind."""
        key = name_key(name)
        for test in self.tests.values():
            if key in (name_key(test.name), name_key(test.title)):
                return test
        kind = _KINDS_BY_NAME.get(key)
        return PlannedTest(kind.value, kind) if kind else None

    def as_json(self) -> dict[str, Any]:
        visits = [asdict(each) | {"tests": tests_as_json(each.tests)} for each in self.visits]
        screening = {"asks_consent": self.asks_consent, "eligibility": list(self.eligibility)}
        asked = {name: value for name, value in screening.items() if value}
        return {"visits": visits, "standards": list(self.standards), **asked}


NO_PLAN = Plan()


def tests_as_json(tests: Iterable[PlannedTest]) -> list[dict[str, Any]]:
    return [asdict(test) | {"kind": test.kind.value} for test in tests]


def tests_from_json(values: Iterable[dict[str, Any]]) -> tuple[PlannedTest, ...]:
    return tuple(replace(PlannedTest(**test), kind=Kind(test["kind"])) for test in values)


def plan_from_json(values: Mapping[str, Any]) -> Plan:
    def visit(each: Mapping[str, Any]) -> Visit:
        return Visit(each["name"], each["day"], tests_from_json(each["tests"]), each["window_days"])

    try:
        plan = Plan(tuple(visit(each) for each in values["visits"]), tuple(values["standards"]))
        asks_consent, criteria = values.get("asks_consent", False), values.get("eligibility", [])
        if not (isinstance(criteria, list) and all(isinstance(each, str) for each in criteria)):
            raise TypeError("eligibility is not a list of criteria")
        if not isinstance(asks_consent, bool):
            raise TypeError("asks_consent is neither true nor false")
        return replace(plan, asks_consent=asks_consent, eligibility=tuple(criteria))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the plan cannot be read: {error}") from error


def check_plan(plan: Plan) -> None:
    if problems := list(_problems(plan)):
        raise InputError(*problems)


def _problems(plan: Plan) -> Iterator[str]:
    if not plan.visits:
        yield "A plan needs a visit."
    elif plan.visits[0].day != 0:
        yield "The first visit is on day 0."
    days = [visit.day for visit in plan.visits]
    if days != sorted(days):
        yield "List the visits in the order of their days."
    if len({name_key(visit.name) for visit in plan.visits}) < len(plan.visits):
        yield "Two visits have the same name."
    first_of: dict[str, PlannedTest] = {}
    for visit in plan.visits:
        if not visit.tests:
            yield f"Visit {visit.name} has no test."
        if len({name_key(test.name) for test in visit.tests}) < len(visit.tests):
            yield f"Visit {visit.name} has two tests of the same name."
        for test in visit.tests:
            yield from _problems_of_test(test, first_of.setdefault(name_key(test.name), test))


def _problems_of_test(test: PlannedTest, namesake: PlannedTest) -> Iterator[str]:
    def shared(each: PlannedTest) -> tuple[object, ...]:
        return each.name, each.kind, each.subjects, each.most_mean_error, each.most_sd

    if shared(test) != shared(namesake):
        yield f"Tests named {test.title} are reported as one, so they need the same kind, subjects and pass marks."
    if _KINDS_BY_NAME.get(name_key(test.name), test.kind) is not test.kind:
        yield f"{test.name} is the name of another kind of test."
    if not 1 <= test.pairs <= MOST_PAIRS or not 0 <= test.rest_pairs <= MOST_PAIRS:
        yield f"{test.title} takes from 1 to {MOST_PAIRS} pairs."
    if test.rest_pairs and not test.procedure.starts_from_rest:
        yield f"{test.title} has no resting pairs of its own."
    if (test.most_mean_error is None) != (test.most_sd is None):
        yield f"Give {test.title} both pass marks, or neither."
