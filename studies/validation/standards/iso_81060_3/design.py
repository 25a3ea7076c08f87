"""ISO 81060-3's study-design requirements."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from studies.validation.ledger.columns import Columns
from studies.validation.protocol.claims import Claims
from studies.validation.protocol.records import SubjectRecord
from studies.validation.standards.quota import Tally, judge_tally
from studies.validation.standards.requirement import Requirement

LEAST_SUBJECTS = 30
LEAST_CHANGES = 50
_SEX_PERCENT = 30
_AGE_PERCENT = {50: 40, 60: 25, 70: 10}  # of subjects this old or older
_ADULT_YEARS = 18
# Very low, low, high and very high.
_THRESHOLDS_MMHG = {"sbp": (90, 110, 140, 160), "dbp": (50, 60, 80, 90), "map": (65, 75, 100, 115)}
_OUTER_PERCENT, _INNER_PERCENT = 5, 20

_NOT_IN_THE_DATA = {
    "line": ("Arterial line", "its dynamic response checked in each subject, and averaged over the output period"),
    "schedule": ("Stability schedule", "analysis periods up to the device's re-initialisation"),
}


def continuous_design(
    columns: Columns,
    rows: np.ndarray,
    references: Mapping[str, np.ndarray],
    changes: Mapping[str, Sequence[int]],
    *,
    is_timed: bool,
    claims: Claims,
) -> list[Requirement]:
    """`rows` are the arterial-line pairs. By pressure: their `references`, and each subject's count of `changes`."""
    numbers, counts = np.unique(columns.subject[rows], return_counts=True)
    subjects = [columns.subjects[number] for number in numbers]
    fewest, most = int(counts.min()), int(counts.max())
    interval = claims.change_interval_s
    complete = {pressure: mmhg for pressure, mmhg in references.items() if not np.isnan(mmhg).any()}
    unknown = _NOT_IN_THE_DATA | (
        {} if "map" in complete else {"bands_map": ("MAP distribution", "spread over five bands")}
    )
    return [
        judge_tally("iso_3_subjects", "Subjects", Tally(len(subjects), 0, len(subjects)), least=LEAST_SUBJECTS),
        Requirement(
            "iso_3_equal_pairs", "Pairs", "the same number from each subject", _range(fewest, most), fewest == most
        ),
        *_people(subjects),
        *(each for pressure, mmhg in complete.items() for each in _bands(pressure, mmhg.round(9))),
        *(
            Requirement(
                f"iso_3_changes_{pressure}",
                f"{pressure.upper()} changes",
                f"at least {LEAST_CHANGES} from each subject",
                _range(min(each), max(each)) + "; some readings have no time" * (not is_timed),
                True if min(each) >= LEAST_CHANGES else False if is_timed else None,
            )
            for pressure, each in changes.items()
        ),
        Requirement(
            "iso_3_interval",
            "Change interval",
            "stated by the maker",
            f"{interval:g} s" if interval else "not stated",
            True if interval else None,
        ),
        *(Requirement(f"iso_3_{id}", title, rule, "not recorded", None) for id, (title, rule) in unknown.items()),
    ]


def _range(least: int, most: int) -> str:
    return str(least) if least == most else f"{least} to {most}"


def _people(subjects: Sequence[SubjectRecord]) -> Iterator[Requirement]:
    sexes = [subject.sex for subject in subjects]
    for code, word in (("M", "male"), ("F", "female")):
        tally = Tally(sexes.count(code), sexes.count(None), len(sexes))
        yield judge_tally(f"iso_3_sex_{word}", word.title(), tally, percent=_SEX_PERCENT)
    ages = [subject.age for subject in subjects if subject.age is not None]
    for years, percent in _AGE_PERCENT.items():
        tally = Tally(sum(age >= years for age in ages), len(subjects) - len(ages), len(subjects))
        yield judge_tally(f"iso_3_age_{years}", f"Aged {years} or more", tally, percent=percent)
    if children := sum(age < _ADULT_YEARS for age in ages):
        yield Requirement("iso_3_children", "Children", "rules that are not known", f"{children} under 18", None)


def _bands(pressure: str, references: np.ndarray) -> Iterator[Requirement]:
    very_low, low, high, very_high = _THRESHOLDS_MMHG[pressure]
    for words, inside, percent in (
        (f"at or below {very_low}", references <= very_low, _OUTER_PERCENT),
        (f"at or below {low}", references <= low, _INNER_PERCENT),
        (f"between {low} and {high}", (references > low) & (references < high), _INNER_PERCENT),
        (f"at or above {high}", references >= high, _INNER_PERCENT),
        (f"at or above {very_high}", references >= very_high, _OUTER_PERCENT),
    ):
        id, title = f"iso_3_bands_{pressure}_{words.replace(' ', '_')}", f"{pressure.upper()} {words} mmHg"
        yield judge_tally(id, title, Tally(int(inside.sum()), 0, len(inside)), percent=percent, of="pairs")
