"""Who was enrolled, who was analysed, and what they were like."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from studies.validation.ledger.book import Ledger
from studies.validation.ledger.rows import Row
from studies.validation.ledger.slots import Fate
from studies.validation.protocol.records import Pressure, SubjectRecord


@dataclass(frozen=True, slots=True)
class Flow:
    enrolled: int
    analysed: int
    subjects_left_out: dict[str, int]  # by reason
    pairs_excluded: dict[str, int]
    not_scored: dict[str, int]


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
    left_out = Counter(
        f"subject excluded: {each.excluded_reason}"
        if each.excluded_reason
        else first_reasons.get(each.code, "no reading to score")
        for each in ledger.study.subjects
        if each.code not in analysed
    )
    counts = (left_out, Counter(kind for _, kind in kinds), Counter(row.fate.words for row in ledger.not_scored))
    return Flow(len(ledger.study.subjects), len(analysed), *(dict(each.most_common()) for each in counts))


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
