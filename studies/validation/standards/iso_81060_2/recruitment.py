"""What a study still needs, and whether a candidate would help."""

from dataclasses import dataclass
from itertools import count

from studies.validation.protocol.populations import PAIRS_EACH
from studies.validation.protocol.records import CuffRecord, Pressure, StudyRecord, SubjectRecord
from studies.validation.standards.iso_81060_2.cohort import is_too_young
from studies.validation.standards.iso_81060_2.limb_sizes import cuff_ranges
from studies.validation.standards.quota import Case, Cohort, Quota, everyone

_OUT_OF_REACH = 10_000


@dataclass(frozen=True, slots=True)
class Need:
    quota: Quota
    have: int
    target: int
    more_subjects: int

    @property
    def words(self) -> str:
        if self.more_subjects >= _OUT_OF_REACH:
            return f"every subject must be {self.quota.wanted}"
        return f"{self.more_subjects} more subject{'s' * (self.more_subjects > 1)} {self.quota.wanted}"

    def is_helped_by(self, candidate: Case) -> bool:
        return bool(self.more_subjects and self.quota.among(candidate) and self.quota.matches(candidate))


def need_of(quota: Quota, cohort: Cohort) -> Need:
    """Shares are of the planned study or, once it is larger, of the study with the newcomers in it."""
    tally, each = quota.tally(cohort), PAIRS_EACH if quota.counts_pairs else 1

    def target(newcomers: int) -> int:
        return quota.needed(max(quota.planned_total, tally.total + each * newcomers))

    more = next(n for n in count() if tally.count + each * n >= target(n) or n == _OUT_OF_REACH)
    return Need(quota, tally.count, target(more % _OUT_OF_REACH), more)


@dataclass(frozen=True, slots=True)
class Assessment:
    obstacles: list[str]
    helps: list[Need]  # the open quotas, apart from the study's size
    adds_to_size: bool


def assess_candidate(
    study: StudyRecord,
    needs: list[Need],
    *,
    sex: str,
    age: float | None,
    arm_cm: float | None,
    sbp: float | None,
    dbp: float | None,
) -> Assessment:
    cuffs = cuff_ranges(study)
    fitting = [cuff for cuff in cuffs if arm_cm and cuff.fits(arm_cm)]
    obstacles = ["No cuff of this study fits this arm."] * bool(cuffs and arm_cm and not fitting)
    if age is not None and not study.population.supplements_general_study and is_too_young(age, study.population):
        obstacles.append("They are too young for this study's population.")
    choices: list[CuffRecord | None] = [*fitting] or [None]
    reference = Pressure(sbp, dbp) if sbp else None
    cases = [Case(SubjectRecord("", sex or None, age, arm_cm=arm_cm, cuff=cuff), reference) for cuff in choices]
    helped = [need for need in needs if any(map(need.is_helped_by, cases))]
    return Assessment(obstacles, [need for need in helped if need.quota.matches is not everyone], bool(helped))
