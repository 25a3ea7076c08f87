"""A rule of the form "so many must be like this". The report judges by it, and recruitment aims at it."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from math import ceil
from operator import attrgetter

from studies.validation.protocol.plentiful import plentiful
from studies.validation.protocol.records import Pressure, SubjectRecord, without_float_noise
from studies.validation.standards.requirement import Requirement, rounded


@plentiful
class Case:
    """A subject or, with its reference, one of their pairs."""

    subject: SubjectRecord
    reference: Pressure | None = None


@dataclass(frozen=True)
class Cohort:
    subjects: Sequence[Case]
    pairs: Sequence[Case]

    @cached_property
    def by_pressure(self) -> dict[str, list[tuple[Case, int]]]:
        """For each value of the references' SBP, and of their DBP: one pair that has it, and how many do."""
        grouped = {}
        for pressure in ("sbp", "dbp"):
            values = [*map(attrgetter(f"reference.{pressure}"), self.pairs)]
            examples = dict(zip(values, self.pairs, strict=True))
            grouped[pressure] = [(examples[value], count) for value, count in Counter(values).items()]
        return grouped


@dataclass(frozen=True, slots=True)
class Tally:
    count: int
    unknown: int
    total: int


def everyone(_: Case) -> bool:
    return True


@dataclass(frozen=True, slots=True)
class Quota:
    id: str
    title: str
    wanted: str  # completes "3 more subjects ..."
    matches: Callable[[Case], bool | None]
    percent: float = 0
    least: int = 0
    counts_pairs: bool = False
    among: Callable[[Case], bool] = everyone
    of: str = "subjects"
    planned_total: int = 0  # how many it will be judged on, in a study of the least size
    confirmed: bool = True
    reads_only: str = ""  # the reference's pressure, if that is all that it looks at

    def tally(self, cohort: Cohort) -> Tally:
        cases = cohort.pairs if self.counts_pairs else cohort.subjects
        if self.among is everyone and self.matches is everyone:
            return Tally(len(cases), 0, len(cases))
        if self.among is everyone and self.reads_only:  # far fewer values than pairs
            counts: Counter[bool | None] = Counter()
            for case, count in cohort.by_pressure[self.reads_only]:
                counts[self.matches(case)] += count
            return Tally(counts[True], counts[None], len(cases))
        results = list(map(self.matches, cases if self.among is everyone else filter(self.among, cases)))
        return Tally(results.count(True), results.count(None), len(results))

    def needed(self, total: int) -> int:
        return _needed(total, self.percent, self.least)

    def judge(self, cohort: Cohort) -> Requirement:
        result = judge_tally(
            self.id, self.title, self.tally(cohort), percent=self.percent, least=self.least, of=self.of
        )
        return replace(result, confirmed=self.confirmed)


def judge_tally(
    id: str, title: str, tally: Tally, *, percent: float = 0, least: int = 0, of: str = "subjects"
) -> Requirement:
    """It stays open while those who are unknown could change the answer."""
    count, needed = tally.count, _needed(tally.total, percent, least)
    met = True if count >= needed else False if count + tally.unknown < needed else None
    required, observed = f"at least {needed}", str(count)
    if percent:
        required = f"at least {percent:.3g} % of {of}"
        if tally.unknown == tally.total:
            return Requirement(id, title, required, "no data", None)
        # A share that falls short is never rounded up to the mark.
        most_shown = 100 if count >= needed else rounded(percent, 2) - Decimal("0.01")
        required += f" ({needed})"
        observed += f" of {tally.total} ({min(rounded(100 * count / tally.total, 2), most_shown):.2f} %)"
    if tally.unknown:
        observed += f", {tally.unknown} unknown"
    return Requirement(id, title, required, observed, met, count=count, needed=needed)


def _needed(total: int, percent: float, least: int) -> int:
    return max(least, ceil(without_float_noise(percent * total / 100)))
