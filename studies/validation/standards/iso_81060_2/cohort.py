"""ISO 81060-2's quotas for size, sex, age and pressure."""

from dataclasses import dataclass

from studies.validation.ledger.scoring import Scoring
from studies.validation.protocol.populations import PAIRS_EACH, Population
from studies.validation.protocol.records import FLOAT_NOISE_MMHG, StudyRecord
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


def cohort_of(study: StudyRecord, scoring: Scoring) -> Cohort:
    """Only subjects with a scored pair count."""
    subjects = {subject.code: subject for subject in study.subjects}
    return Cohort(
        subjects=[Case(subjects[code]) for code in scoring.subjects],
        pairs=[Case(subjects[pair.slot.subject], pair.reference) for pair in scoring.pairs],
    )


def quotas_of(study: StudyRecord) -> list[Quota]:
    population = study.population
    size = [
        Quota("subjects", "Subjects", "in all", everyone, least=population.subjects),
        Quota("pairs", "Valid pairs", "with three pairs", everyone, least=population.pairs, counts_pairs=True),
    ]
    if population.supplements_general_study:
        return size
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
    exempts_children = bool(population.children)
    return [
        Quota(
            band.id,
            f"{band.words} mmHg",
            f"{'older than 12 ' * exempts_children}with {band.words}",
            band.includes,
            band.percent,
            counts_pairs=True,
            among=(lambda case: _is_older(case) is not False) if exempts_children else everyone,
            of="pairs from those over 12" if exempts_children else "pairs",
            planned_total=PAIRS_EACH * (population.subjects - population.children),
            confirmed=not exempts_children,
            reads_only=band.pressure,
        )
        for band in BANDS
    ]
