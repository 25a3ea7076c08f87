"""ISO 81060-2's study-design requirements for a general population, judged on the scored pairs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from studies.validation.limb_sizes import limb_size_requirements
from studies.validation.pairing import why_void
from studies.validation.protocols import (
    ISO_OBSERVER_TOLERANCE_MMHG,
    MOST_DBP_SPREAD_MMHG,
    MOST_SBP_SPREAD_MMHG,
)
from studies.validation.records import (
    ReferenceKind,
    SessionRecord,
    StudyRecord,
    SubjectRecord,
    without_float_noise,
)
from studies.validation.requirement import Requirement, least_share
from studies.validation.scoring import Scoring

LEAST_SUBJECTS = 85
LEAST_PAIRS = 255
MOST_ATTEMPTS = 8
OLDEST_CHILD_YEARS = 12


@dataclass(frozen=True, slots=True)
class Quota:
    pressure: str
    side: str  # "below" or "above"; the threshold itself counts
    threshold_mmhg: int
    percent: int

    @property
    def id(self) -> str:
        return f"{self.pressure}_at_or_{self.side}_{self.threshold_mmhg}"

    @property
    def title(self) -> str:
        return f"{self.pressure.upper()} at or {self.side} {self.threshold_mmhg} mmHg"

    def includes(self, mmhg: float) -> bool:
        mmhg = without_float_noise(mmhg)
        return mmhg <= self.threshold_mmhg if self.side == "below" else mmhg >= self.threshold_mmhg


QUOTAS = (
    Quota("sbp", "below", 100, percent=5),
    Quota("sbp", "above", 140, percent=20),
    Quota("sbp", "above", 160, percent=5),
    Quota("dbp", "below", 60, percent=5),
    Quota("dbp", "above", 85, percent=20),
    Quota("dbp", "above", 100, percent=5),
)


def design_requirements(study: StudyRecord, scoring: Scoring) -> list[Requirement]:
    analysed = scoring.subjects
    subjects = [subject for subject in study.subjects if subject.code in analysed]
    cuffs = {subject.cuff for subject in study.subjects if subject.cuff}
    return [
        *_sample_size(scoring),
        *_sex(subjects),
        _age(subjects),
        *(_quota(quota, scoring) for quota in QUOTAS),
        *limb_size_requirements(subjects, cuffs),
        *_reference_readings(scoring),
        *_procedure(study, scoring),
    ]


def _sample_size(scoring: Scoring) -> list[Requirement]:
    pairs_of = Counter(pair.slot.subject for pair in scoring.pairs)
    subjects, pairs = len(pairs_of), len(scoring.pairs)
    with_three = sum(count >= 3 for count in pairs_of.values())
    return [
        Requirement("subjects", "Subjects", f"at least {LEAST_SUBJECTS}", str(subjects), subjects >= LEAST_SUBJECTS),
        Requirement("pairs", "Valid pairs", f"at least {LEAST_PAIRS}", str(pairs), pairs >= LEAST_PAIRS),
        least_share("three_pairs", "Three pairs each", percent=90, count=with_three, total=subjects, confirmed=False),
    ]


def _sex(subjects: Sequence[SubjectRecord]) -> list[Requirement]:
    counts = Counter(subject.sex for subject in subjects)
    return [
        least_share(
            f"sex_{word}",
            word.title(),
            percent=30,
            count=counts[code],
            total=len(subjects),
            unknown=counts[None],
        )
        for code, word in (("M", "male"), ("F", "female"))
    ]


def _age(subjects: Sequence[SubjectRecord]) -> Requirement:
    required = f"all older than {OLDEST_CHILD_YEARS} years"
    ages = [subject.age for subject in subjects if subject.age is not None]
    if not ages:
        return Requirement("age", "Age", required, "no data", None)
    unknown = len(subjects) - len(ages)
    observed = f"{min(ages):g} to {max(ages):g} years" + (f", {unknown} unknown" if unknown else "")
    met = False if min(ages) <= OLDEST_CHILD_YEARS else None if unknown else True
    return Requirement("age", "Age", required, observed, met)


def _quota(quota: Quota, scoring: Scoring) -> Requirement:
    values = [getattr(pair.reference, quota.pressure) for pair in scoring.pairs]
    return least_share(
        quota.id,
        quota.title,
        percent=quota.percent,
        count=sum(value is not None and quota.includes(value) for value in values),
        total=len(values),
        unknown=values.count(None),
        of="pairs",
    )


def _reference_readings(scoring: Scoring) -> list[Requirement]:
    references = [reference for pair in scoring.pairs for reference in pair.slot.references]
    by_observers = [reference for reference in references if reference.observers]
    all_by_observers = bool(references) and len(by_observers) == len(references)

    singles = {reference.kind for reference in references if not reference.observers}
    kinds = ["two observers"] * bool(by_observers) + sorted(
        f"one value ({kind.replace('_', ' ') if kind else 'kind not given'})" for kind in singles
    )
    automatic = bool(singles & {ReferenceKind.ARM_CUFF, ReferenceKind.WRIST_CUFF})
    method = Requirement(
        "reference_method",
        "Reference method",
        "auscultation by two observers",
        ", ".join(kinds) or "no data",
        True if all_by_observers else False if automatic else None,
        note="The standard has other rules for an arterial line; they are not applied here."
        if ReferenceKind.ARTERIAL_LINE in singles
        else "",
    )

    apart = sum(
        any(each.observers and why_void(each, ISO_OBSERVER_TOLERANCE_MMHG) for each in pair.slot.references)
        for pair in scoring.pairs
    )
    agreement = Requirement(
        "observer_agreement",
        "Observer agreement",
        f"within {ISO_OBSERVER_TOLERANCE_MMHG:g} mmHg in every scored pair",
        f"{apart} of {len(scoring.pairs)} pairs beyond it" if by_observers else "no observer readings",
        False if apart else True if all_by_observers else None,
    )
    return [method, agreement]


def _procedure(study: StudyRecord, scoring: Scoring) -> list[Requirement]:
    id, title = "reference_stability", "Reference stability"
    required = f"references within {MOST_SBP_SPREAD_MMHG}/{MOST_DBP_SPREAD_MMHG} mmHg in each session"
    if not study.protocol.excludes_unstable:
        return [Requirement(id, title, required, f"not checked by the {study.protocol.name} protocol", None)]
    if not scoring.pairs:
        return [Requirement(id, title, required, "no data", None)]
    has_dbp = all(pair.reference.dbp is not None for pair in scoring.pairs)
    observed = "unstable pairs are excluded" if has_dbp else "checked for SBP only"
    sessions = {pair.slot.session.key: pair.slot.session for pair in scoring.pairs}
    most = max(map(_attempted_pairs, sessions.values()))
    return [
        Requirement(id, title, required, observed, True if has_dbp else None),
        Requirement(
            "attempts",
            "Pairs attempted",
            f"at most {MOST_ATTEMPTS} in a session, repeats included",
            f"up to {most}",
            most <= MOST_ATTEMPTS,
        ),
    ]


def _attempted_pairs(session: SessionRecord) -> int:
    """R0 and T0 aside; n pairs take n + 1 references."""
    tests = sum(bool(measurement.step) for measurement in session.measurements)
    return max(tests, sum(bool(reference.step) for reference in session.references) - 1)
