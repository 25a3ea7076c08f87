"""What a pilot's figures promise for a full study, if errors are normal and each subject gives three pairs."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy import special

from studies.errors import InputError
from studies.validation.protocol.populations import PAIRS_EACH
from studies.validation.standards.iso_81060_2.criteria import MOST_MEAN_ERROR_MMHG, MOST_SD_MMHG, subject_sd_limit
from studies.validation.statistics.cda import credence

CONFIRMATORY_CDA = 0.95
MOST_SUBJECTS = 100_000
_QUANTILES = (np.arange(4000) + 0.5) / 4000
_DRAWS = 200_000

# The criteria are judged on rounded figures, so each limit reaches half a last digit further.
_MEANS = np.arange(-10 * MOST_MEAN_ERROR_MMHG, 10 * MOST_MEAN_ERROR_MMHG + 1) / 10
_MEAN_EDGES = np.append(_MEANS - 0.05, _MEANS[-1] + 0.05)
_SUBJECT_SD_LIMITS = np.array([float(subject_sd_limit(mean) or 0) + 0.005 for mean in _MEANS])
_SD_LIMIT = MOST_SD_MMHG + 0.05


@dataclass(frozen=True, slots=True)
class Pilot:
    mean_error: float
    sd_error: float
    subject_sd: float  # of the subjects' mean errors

    def __post_init__(self) -> None:
        if not (self.sd_error > 0 and self.subject_sd > 0):
            raise InputError("Both SDs must be above 0.")
        # Only the different divisors of the two SDs can put the subjects' one ahead, and never by more than this.
        if self.subject_sd > 1.3 * self.sd_error:
            raise InputError(
                f"The SD of subjects' mean errors ({self.subject_sd:g}) cannot be so far above "
                f"the SD of all errors ({self.sd_error:g})."
            )

    @property
    def within_variance(self) -> float:
        return max((self.sd_error**2 - self.subject_sd**2) * PAIRS_EACH / (PAIRS_EACH - 1), 1e-12)


@dataclass(frozen=True, slots=True)
class Chance:
    criterion_1: float
    criterion_2: float
    both: float

    @property
    def in_words(self) -> list[str]:
        """A model of a study is never certain of it."""
        shares = (self.criterion_1, self.criterion_2, self.both)
        return [
            "over 99 %" if each > 0.99 else "under 1 %" if each < 0.01 else f"{100 * each:.0f} %" for each in shares
        ]


def chance_of_meeting(pilot: Pilot, subjects: int) -> Chance:
    """Taking the pilot's figures as the truth. The mean and the two sums of squares are independent."""
    means = np.diff(special.ndtr((_MEAN_EDGES - pilot.mean_error) * np.sqrt(subjects) / pilot.subject_sd))
    subject_variances = pilot.subject_sd**2 * special.chdtri(subjects - 1, _QUANTILES) / (subjects - 1)
    room = np.maximum(_room_within(subject_variances, subjects), 0)
    sd_is_within = special.chdtr(subjects * (PAIRS_EACH - 1), room / pilot.within_variance)
    second = means @ (subject_variances < _SUBJECT_SD_LIMITS[:, None] ** 2)
    return Chance(float(means.sum() * sd_is_within.mean()), float(second.mean()), float((second * sd_is_within).mean()))


def assurance(pilot: Pilot, subjects: int, pilot_subjects: int) -> Chance:
    """The same chance, averaged over the truths that a pilot of this size leaves open (Jeffreys priors)."""
    rng = np.random.default_rng(0)

    def scatter(degrees: int) -> np.ndarray:
        return rng.chisquare(degrees, _DRAWS) / degrees

    within_each = PAIRS_EACH - 1
    true_subject = pilot.subject_sd**2 / scatter(pilot_subjects - 1)
    true_within = pilot.within_variance / scatter(pilot_subjects * within_each)
    means = rng.normal(pilot.mean_error, np.sqrt(true_subject * (1 / pilot_subjects + 1 / subjects)))
    subject_variances = true_subject * scatter(subjects - 1)
    within_squares = true_within * rng.chisquare(subjects * within_each, _DRAWS)
    limits = np.pad(_SUBJECT_SD_LIMITS, 1)[np.searchsorted(_MEAN_EDGES, means)]  # 0 beyond the table
    first = (limits > 0) & (within_squares < _room_within(subject_variances, subjects))
    second = subject_variances < limits**2
    return Chance(float(first.mean()), float(second.mean()), float((first & second).mean()))


def _room_within(subject_variances: np.ndarray, subjects: int) -> np.ndarray:
    """The sum of squares within subjects at which the SD of all errors reaches its limit."""
    return _SD_LIMIT**2 * (subjects * PAIRS_EACH - 1) - PAIRS_EACH * (subjects - 1) * subject_variances


def subjects_for_cda(pressure: str, *, mean_error: float, sd_error: float, bp_mean: float, bp_sd: float) -> int | None:
    """The fewest with which these figures give a confirmatory CDA; None if no study is large enough."""

    def is_enough(subjects: int) -> bool:
        result = credence(
            pressure, subjects=subjects, mean_error=mean_error, sd_error=sd_error, bp_mean=bp_mean, bp_sd=bp_sd
        )
        return result.cda >= CONFIRMATORY_CDA

    sizes = range(2, MOST_SUBJECTS + 1)
    index = bisect_left(sizes, True, key=is_enough)
    return sizes[index] if index < len(sizes) else None
