"""The two editions of IEEE 1708, each as its own table of rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

from studies.validation.protocol.records import without_float_noise
from studies.validation.statistics.pressure_classes import ACC_AHA_2017, JNC_7, Classes

LEAST_SUBJECTS = 85
FAILING_GRADE = "D"


@dataclass(frozen=True, slots=True)
class Grade:
    letter: str
    most_mad: float
    most_mean_error: float = inf
    includes_limit: bool = True


@dataclass(frozen=True, slots=True)
class ChangeBin:
    """It holds its lower edge; the last one holds its upper edge too."""

    low: int
    high: int
    percent: float
    subjects: int = 0


@dataclass(frozen=True, slots=True)
class Edition:
    id: str
    title: str
    grades: tuple[Grade, ...]
    bins: Mapping[str, tuple[ChangeBin, ...]]  # by pressure
    classes: Classes
    bins_are_graded: bool = False
    each_sex: int | None = None  # None: the edition's quota is not known
    ages: tuple[int, int] | None = None
    each_class: int | None = None
    most_mad_in_a_class: float | None = None  # in all but the highest
    size_grows_with_correlation: bool = False

    def grade(self, mad: float, mean_error: float) -> str:
        mad, size = without_float_noise(mad), abs(without_float_noise(mean_error))
        for each in self.grades:
            if (mad < each.most_mad or (each.includes_limit and mad == each.most_mad)) and size <= each.most_mean_error:
                return each.letter
        return FAILING_GRADE


def _normal_bins(width: int) -> tuple[ChangeBin, ...]:
    shares = zip(range(-2, 2), (13.6, 34.1, 34.1, 13.6), strict=True)
    return tuple(ChangeBin(start * width, (start + 1) * width, percent) for start, percent in shares)


_BINS_2025 = (
    ChangeBin(-20, -10, percent=10, subjects=9),
    ChangeBin(-10, -5, percent=20, subjects=17),
    ChangeBin(-5, 5, percent=0),
    ChangeBin(5, 15, percent=20, subjects=17),
    ChangeBin(15, 25, percent=25, subjects=22),
)

IEEE_2019 = Edition(
    id="ieee_2019",
    title="IEEE 1708a-2019",
    # Accounts differ on a MAD of exactly 7, so it takes the worse grade.
    grades=(Grade("A", 5), Grade("B", 6), Grade("C", 7, includes_limit=False)),
    bins={"sbp": _normal_bins(15), "dbp": _normal_bins(10)},
    classes=JNC_7,
    each_sex=26,
    ages=(21, 50),
    each_class=21,
)
IEEE_2025 = Edition(
    id="ieee_2025",
    title="IEEE 1708-2025",
    grades=(Grade("A", 5), Grade("B", 6, most_mean_error=5), Grade("C", 7, most_mean_error=5)),
    bins={"sbp": _BINS_2025, "dbp": _BINS_2025},
    classes=ACC_AHA_2017,
    bins_are_graded=True,
    most_mad_in_a_class=6,
    size_grows_with_correlation=True,
)
EDITIONS = (IEEE_2025, IEEE_2019)
