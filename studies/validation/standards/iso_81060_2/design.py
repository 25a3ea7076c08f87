"""ISO 81060-2's study-design requirements, judged on the static test."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from studies.validation.ledger.book import Ledger
from studies.validation.ledger.rows import Pair
from studies.validation.ledger.slots import Fate
from studies.validation.protocol.guide import MOST_ATTEMPTS, attempted_pairs
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.populations import PAIRS_EACH
from studies.validation.protocol.protocols import (
    ISO_OBSERVER_TOLERANCE_MMHG,
    MOST_DBP_SPREAD_MMHG,
    MOST_SBP_SPREAD_MMHG,
    OPPOSITE_ARM_PAIRS,
)
from studies.validation.protocol.records import Arm, ReferenceKind, SessionRecord, StudyRecord, split_by_test
from studies.validation.protocol.references import why_void
from studies.validation.standards.iso_81060_2.cohort import (
    OLDEST_CHILD_YEARS,
    YOUNGEST_CHILD_YEARS,
    cohort_of,
    is_too_young,
    quotas_of,
)
from studies.validation.standards.iso_81060_2.limb_sizes import cuff_fit
from studies.validation.standards.quota import Cohort, Quota
from studies.validation.standards.requirement import Requirement

_NOT_SEATED_AT_REST = {"exercise", "position", "asleep"}
_SPECIAL_POPULATION = Requirement(
    "special_population",
    "Special population",
    "a general study that met the criteria, and the group's own distribution rules",
    "not known from this study",
    None,
)


def design_requirements(ledger: Ledger) -> list[Requirement]:
    study, pairs = ledger.study, ledger.pairs_in(ledger.static_test)
    cohort = cohort_of(study, pairs)
    has_arms = any(case.subject.arm_cm is not None for case in cohort.subjects)
    quotas = [quota for quota in quotas_of(study) if has_arms or not quota.id.startswith("limb_sizes")]
    pairs_of = Counter(pair.slot.session.subject for pair in pairs)
    is_special = study.population.supplements_general_study
    return [
        *(quota.judge(cohort) for quota in quotas),
        *([_SPECIAL_POPULATION] if is_special else [cuff_fit(study, cohort), _age(study, cohort)]),
        _three_pairs(pairs_of).judge(cohort),
        *_reference_readings(pairs, study.protocol.observer_tolerance_mmhg),
        _stability(study, pairs),
        *([_arms_swapped(pairs)] if study.protocol.swaps_arms else []),
        *_at_rest(pairs),
        *_participation(ledger, pairs, pairs_of),
    ]


def _three_pairs(pairs_of: Counter[str]) -> Quota:
    return Quota(
        "three_pairs",
        "Three pairs each",
        "",
        lambda case: pairs_of[case.subject.code] >= PAIRS_EACH,
        90,
        confirmed=False,
    )


def _age(study: StudyRecord, cohort: Cohort) -> Requirement:
    with_children = study.population.children
    required = (
        f"all at least {YOUNGEST_CHILD_YEARS} years" if with_children else f"all older than {OLDEST_CHILD_YEARS} years"
    )
    ages = [case.subject.age for case in cohort.subjects if case.subject.age is not None]
    if not ages:
        return Requirement("age", "Age", required, "no data", None)
    unknown = len(cohort.subjects) - len(ages)
    observed = f"{min(ages):g} to {max(ages):g} years" + (f", {unknown} unknown" if unknown else "")
    too_young = is_too_young(min(ages), study.population)
    return Requirement("age", "Age", required, observed, False if too_young else None if unknown else True)


def _reference_readings(pairs: Sequence[Pair], tolerance_mmhg: float) -> list[Requirement]:
    references = [reference for pair in pairs for reference in pair.slot.references]
    by_observers = [reference for reference in references if reference.observers]
    all_by_observers = bool(references) and len(by_observers) == len(references)

    singles = {reference.kind for reference in references if not reference.observers}
    kinds = ["two observers"] * bool(by_observers) + sorted(
        f"one value ({kind.replace('_', ' ') if kind else 'kind not given'})" for kind in singles
    )
    automatic = bool(singles & {ReferenceKind.ARM_CUFF, ReferenceKind.WRIST_CUFF, ReferenceKind.FINGER_CUFF})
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
        for pair in pairs
        if tolerance_mmhg > ISO_OBSERVER_TOLERANCE_MMHG  # otherwise no such pair was scored
    )
    agreement = Requirement(
        "observer_agreement",
        "Observer agreement",
        f"within {ISO_OBSERVER_TOLERANCE_MMHG:g} mmHg in every scored pair",
        f"{apart} of {len(pairs)} pairs beyond it" if by_observers else "no observer readings",
        False if apart else True if all_by_observers else None,
    )
    return [method, agreement]


def _stability(study: StudyRecord, pairs: Sequence[Pair]) -> Requirement:
    id, title = "reference_stability", "Reference stability"
    required = f"references within {MOST_SBP_SPREAD_MMHG}/{MOST_DBP_SPREAD_MMHG} mmHg in each session"
    if not (study.protocol.excludes_unstable or study.protocol.swaps_arms):
        return Requirement(id, title, required, f"not checked by the {study.protocol.name} protocol", None)
    if not pairs:
        return Requirement(id, title, required, "no data", None)
    has_dbp = all(pair.reference.dbp is not None for pair in pairs)
    observed = "unstable pairs are excluded" if has_dbp else "checked for SBP only"
    return Requirement(id, title, required, observed, True if has_dbp else None)


def _arms_swapped(pairs: Sequence[Pair]) -> Requirement:
    counts = Counter((pair.slot.subject, pair.slot.references[0].arm) for pair in pairs)
    subjects, each_side = {subject for subject, _ in counts}, OPPOSITE_ARM_PAIRS // 2
    short = sum(any(counts[subject, arm] < each_side for arm in Arm) for subject in subjects)
    observed = f"{short} of {len(subjects)} subjects have fewer" if subjects else "no data"
    met = not short if subjects else None
    return Requirement("arms_swapped", "Arms swapped", f"{each_side} references on each arm", observed, met)


def _at_rest(pairs: Sequence[Pair]) -> list[Requirement]:
    """Listed only where it is in doubt. Exercise could fill the quotas of high pressures with healthy people."""
    others = Counter(pair.slot.condition for pair in pairs if not pair.slot.is_resting)
    observed = f"{sum(others.values())} of {len(pairs)} under another condition"
    met = False if others.keys() & _NOT_SEATED_AT_REST else None
    return [Requirement("at_rest", "Pairs at rest", "every pair seated and at rest", observed, met)] * bool(others)


def _participation(ledger: Ledger, pairs: Sequence[Pair], pairs_of: Counter[str]) -> list[Requirement]:
    """A subject who is measured again and again would outweigh the others, and fill the count of pairs."""
    if not pairs_of:
        return []
    required = f"at most {MOST_ATTEMPTS} for a subject"
    if not ledger.study.protocol.excludes_unstable:
        most = max(pairs_of.values())
        return [Requirement("attempts", "Pairs for each subject", required, f"up to {most}", most <= MOST_ATTEMPTS)]
    attempts: Counter[str] = Counter()
    for sitting in _sittings_of_the_test(ledger, pairs):
        if sitting.subject in pairs_of:
            attempts[sitting.subject] += attempted_pairs(sitting)
    scored_sessions = Counter(subject for subject, _ in {(pair.slot.subject, pair.slot.session.key) for pair in pairs})
    most, again = max(attempts.values()), sum(count > 1 for count in scored_sessions.values())
    return [
        Requirement(
            "attempts", "Pairs attempted", f"{required}, repeats included", f"up to {most}", most <= MOST_ATTEMPTS
        ),
        Requirement(
            "one_session", "One session each", "no subject scored twice", f"{again} scored more than once", not again
        ),
    ]


def _sittings_of_the_test(ledger: Ledger, pairs: Sequence[Pair]) -> Iterator[SessionRecord]:
    """Each with only the steps that belong to it. One that gave no pair was an attempt too."""
    kinds = {pair.slot.kind for pair in pairs} | ({Kind.FOLLOW_UP} if not ledger.has_follow_ups else set())
    steps: dict[tuple[int, str], set[int]] = defaultdict(set)
    for slot in ledger.slots:
        if slot.kind in kinds and slot.fate is not Fate.REPLACED and slot.measurement.step is not None:
            steps[slot.session.key, slot.measurement.test].add(slot.measurement.step)
    for session in ledger.study.sessions:
        for name, part in split_by_test(session).items():
            own = steps[session.key, name]
            references = tuple(each for each in part.references if {each.step, (each.step or 0) - 1} & own)
            yield replace(
                part, references=references, measurements=tuple(each for each in part.measurements if each.step in own)
            )
