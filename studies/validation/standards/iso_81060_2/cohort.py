"""ISO 81060-2's quotas for size, sex, age and pressure."""

from collections.abc import Sequence
from dataclasses import dataclass

from studies.validation.ledger.rows import Pair
from studies.validation.protocol.populations import Population
from studies.validation.protocol.records import FLOAT_NOISE_MMHG, StudyRecord, SubjectRecord
from studies.validation.standards.iso_81060_2.limb_sizes import limb_size_quotas
from studies.validation.standards.quota import Case, Cohort, Quota, everyone

YOUNGEST_CHILD_YEARS, OLDEST_CHILD_YEARS = 3, 12


@dataclass(frozen=True, slots=True)
class Band:
    pressure: str
    side: str  # "below" or "above"; the threshold itself counts
    threshold_mmhg: int
    percent: int

    @property
    def id(self) -> str:
        return f"{self.pressure}_at_or_{self.side}_{self.threshold_mmhg}"

    @property
    def words(self) -> str:
        return f"{self.pressure.upper()} at or {self.side} {self.threshold_mmhg}"

    def includes(self, case: Case) -> bool | None:
        if (mmhg := getattr(case.reference, self.pressure, None)) is None:
            return None
        beyond = self.threshold_mmhg - mmhg if self.side == "below" else mmhg - self.threshold_mmhg
        return beyond > -FLOAT_NOISE_MMHG


BANDS = (
    Band("sbp", "below", 100, percent=5),
    Band("sbp", "above", 140, percent=20),
    Band("sbp", "above", 160, percent=5),
    Band("dbp", "below", 60, percent=5),
    Band("dbp", "above", 85, percent=20),
    Band("dbp", "above", 100, percent=5),
)


def cohort_of(study: StudyRecord, pairs: Sequence[Pair]) -> Cohort:
    """Only subjects with a scored pair count."""
    subjects = {subject.code: subject for subject in study.subjects}
    return Cohort(
        subjects=[Case(subjects[code]) for code in dict.fromkeys(pair.slot.subject for pair in pairs)],
        pairs=[Case(subjects[pair.slot.subject], pair.reference) for pair in pairs],
    )


def quotas_of(study: StudyRecord) -> list[Quota]:
    population = study.population
    size = [
        Quota("subjects", "Subjects", "in all", everyone, least=population.subjects),
        Quota("pairs", "Valid pairs", "with three pairs", everyone, least=population.pairs, counts_pairs=True),
    ]
    if population.supplements_general_study:
        return size + (_pregnancy() if population.name == "pregnancy" else [])
    return [*size, *_sexes(population), *_ages(population), *_bands(population), *limb_size_quotas(study)]


def _sexes(population: Population) -> list[Quota]:
    def quota(code: str, word: str) -> Quota:
        def matches(case: Case) -> bool | None:
            return None if case.subject.sex is None else case.subject.sex == code

        return Quota(f"sex_{word}", word.title(), f"of {word} sex", matches, 30, planned_total=population.subjects)

    return [quota("M", "male"), quota("F", "female")]


def is_too_young(age: float, population: Population) -> bool:
    return age < YOUNGEST_CHILD_YEARS if population.children else not _is_past_childhood(age)


def _is_past_childhood(age: float) -> bool:
    """In completed years: a child of 12.5 is aged 12, as a table of whole years would have it."""
    return int(age) > OLDEST_CHILD_YEARS


def _is_child(case: Case) -> bool | None:
    age = case.subject.age
    return None if age is None else age >= YOUNGEST_CHILD_YEARS and not _is_past_childhood(age)


def _is_older(case: Case) -> bool | None:
    return None if case.subject.age is None else _is_past_childhood(case.subject.age)


def _ages(population: Population) -> list[Quota]:
    if not population.children:
        return []
    return [
        Quota("children", "Children aged 3 to 12", "aged 3 to 12", _is_child, least=population.children),
        Quota("older", "Older than 12", "older than 12", _is_older, least=population.subjects - population.children),
    ]


def _bands(population: Population) -> list[Quota]:
    return [
        Quota(
            band.id,
            f"{band.words} mmHg",
            f"with {band.words}",
            band.includes,
            band.percent,
            counts_pairs=True,
            of="pairs",
            planned_total=population.pairs,
            reads_only=band.pressure,
        )
        for band in BANDS
    ]


def _pregnancy() -> list[Quota]:
    def group_of(subject: SubjectRecord) -> str | None:
        if subject.pre_eclampsia:
            return "pre-eclamptic"
        if subject.hypertension is None or (subject.hypertension and subject.pre_eclampsia is None):
            return None
        return "hypertensive" if subject.hypertension else "normotensive"

    def quota(group: str) -> Quota:
        def matches(case: Case) -> bool | None:
            return None if (own := group_of(case.subject)) is None else own == group

        id = f"pregnancy_{group.replace('-', '_')}"
        return Quota(id, group.capitalize(), f"who are {group}", matches, least=15, confirmed=False)

    return [quota(group) for group in ("normotensive", "hypertensive", "pre-eclamptic")]
