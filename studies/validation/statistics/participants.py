"""Who was enrolled, who was analysed, and what they were like."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from studies.validation.ledger.book import Ledger
from studies.validation.ledger.rows import Row
from studies.validation.ledger.slots import Fate
from studies.validation.protocol.participation import Status
from studies.validation.protocol.records import Pressure, StudyRecord, SubjectRecord


@dataclass(frozen=True, slots=True)
class Flow:
    enrolled: int
    analysed: int
    subjects_left_out: dict[str, int]  # by reason
    pairs_excluded: dict[str, int]
    not_scored: dict[str, int]
    screened: int
    in_screening: int
    failed_screening: dict[str, int]  # by reason
    completed: int
    withdrawn: dict[str, int]  # by reason
    lost: dict[str, int]  # by reason
    missed_visits: dict[str, int]  # by visit


@dataclass(frozen=True, slots=True)
class Characteristic:
    title: str
    known: int
    mean: float
    sd: float | None
    least: float
    most: float


@dataclass(frozen=True, slots=True)
class Share:
    title: str
    known: int
    count: int


@dataclass(frozen=True, slots=True)
class Participants:
    measures: list[Characteristic]
    shares: list[Share]


def subject_flow(ledger: Ledger) -> Flow:
    """A subject without a scored pair is counted once, under the reason for their first exclusion."""
    kinds = [(row.slot.subject, _kind_of_loss(row)) for row in ledger.excluded]
    first_reasons, analysed = dict(reversed(kinds)), {each.code for each in ledger.scored.subjects}
    subjects, statuses = ledger.study.subjects, statuses_in(ledger.study)
    enrolled = [each for each in subjects if statuses[each.code].was_enrolled]
    held = {(each.subject, each.label) for each in ledger.study.sessions if each.references or each.measurements}

    def reasons_for(status: Status) -> dict[str, int]:
        own = (each.participation for each in subjects if statuses[each.code] is status)
        return _counted(each.outcome_reason or "no reason recorded" for each in own)

    missed = (
        visit
        for each in enrolled
        for visit in sorted(each.participation.missed_visits)
        if (each.code, visit) not in held
    )
    return Flow(
        enrolled=len(enrolled),
        analysed=len(analysed),
        subjects_left_out=_counted(
            _why_left_out(each, first_reasons) for each in enrolled if each.code not in analysed
        ),
        pairs_excluded=_counted(kind for _, kind in kinds),
        not_scored=_counted(row.fate.words for row in ledger.not_scored),
        screened=len(subjects),
        in_screening=sum(each is Status.SCREENED for each in statuses.values()),
        failed_screening=reasons_for(Status.FAILED_SCREENING),
        completed=sum(each is Status.COMPLETED for each in statuses.values()),
        withdrawn=reasons_for(Status.WITHDRAWN),
        lost=reasons_for(Status.LOST),
        missed_visits=_counted(missed),
    )


def statuses_in(study: StudyRecord) -> dict[str, Status]:
    """By subject."""
    seen = {each.subject for each in study.sessions if each.references or each.measurements}
    return {each.code: each.participation.status(study.plan, has_session=each.code in seen) for each in study.subjects}


def _counted(words: Iterable[str]) -> dict[str, int]:
    return dict(Counter(words).most_common())


def _why_left_out(subject: SubjectRecord, first_reasons: Mapping[str, str]) -> str:
    if subject.participation.data_withdrawn:
        return "withdrew their data"
    if subject.excluded_reason:
        return f"subject excluded: {subject.excluded_reason}"
    return first_reasons.get(subject.code, "no reading to score")


def _kind_of_loss(row: Row) -> str:
    """A method words its own failures, with each case's figures after a colon."""
    return row.reason.partition(": ")[0] if row.fate in (Fate.NO_VALUE, Fate.NO_DBP) else row.fate.words


def describe_participants(subjects: Sequence[SubjectRecord], entry: Mapping[str, Pressure]) -> Participants:
    """What is recorded for nobody is left out."""
    pressures = [entry[each.code] for each in subjects if each.code in entry]
    measures: dict[str, list[float | None]] = {
        "Age, years": [each.age for each in subjects],
        "Height, cm": [each.height_cm for each in subjects],
        "Weight, kg": [each.weight_kg for each in subjects],
        "BMI, kg/m²": [
            each.weight_kg / (each.height_cm / 100) ** 2 for each in subjects if each.weight_kg and each.height_cm
        ],
        "Arm circumference, cm": [each.arm_cm for each in subjects],
        "Entry SBP, mmHg": [each.sbp for each in pressures],
        "Entry DBP, mmHg": [each.dbp for each in pressures],
    }
    sexes = [each.sex for each in subjects if each.sex]
    histories = [each.hypertension for each in subjects if each.hypertension is not None]
    shares = [
        Share("Female", len(sexes), sexes.count("F")),
        Share("Male", len(sexes), sexes.count("M")),
        Share("History of hypertension", len(histories), histories.count(True)),
    ]
    return Participants(
        [each for title, values in measures.items() if (each := _characteristic(title, values))],
        [each for each in shares if each.known],
    )


def _characteristic(title: str, values: Sequence[float | None]) -> Characteristic | None:
    known = np.array([value for value in values if value is not None], dtype=float)
    if not len(known):
        return None
    sd = float(known.std(ddof=1)) if len(known) > 1 else None
    return Characteristic(title, len(known), float(known.mean()), sd, float(known.min()), float(known.max()))
