"""ISO 81060-2's two accuracy criteria."""

from dataclasses import replace
from decimal import Decimal

import numpy as np

from studies.validation.protocol.populations import Population
from studies.validation.protocol.records import without_float_noise
from studies.validation.standards.requirement import Requirement, rounded
from studies.validation.statistics.accuracy import Accuracy
from studies.validation.statistics.summary import Summary
from studies.validation.statistics.uncertainty import LEAST_SUBJECTS

MOST_MEAN_ERROR_MMHG = 5
MOST_SD_MMHG = 8

# The standard's Table 1, for a mean error of 0.0, 0.1 ... 5.0. No formula reproduces its second decimals.
_MOST_SUBJECT_SD_MMHG = """
    6.95 6.95 6.95 6.95 6.93 6.92 6.91 6.90 6.89 6.88
    6.87 6.86 6.84 6.82 6.80 6.78 6.76 6.73 6.71 6.68
    6.65 6.62 6.58 6.55 6.51 6.47 6.43 6.39 6.34 6.30
    6.25 6.20 6.14 6.09 6.03 5.97 5.89 5.83 5.77 5.70
    5.64 5.56 5.49 5.41 5.33 5.25 5.16 5.08 5.01 4.90
    4.79
"""


def subject_sd_limit(mean_error: float) -> Decimal | None:
    """Criterion 2's limit; None where the mean error is already over 5.0 mmHg."""
    limits = _MOST_SUBJECT_SD_MMHG.split()
    tenths = int(abs(rounded(mean_error, 1)) * 10)
    return Decimal(limits[tenths]) if tenths < len(limits) else None


def all_criteria(sbp: Accuracy, dbp: Accuracy | None, population: Population) -> list[Requirement]:
    """Without DBP its criteria are listed as not assessed, so the whole is never met."""
    both = (sbp, dbp or Accuracy("dbp"))
    if population.supplements_general_study:
        return [replace(criterion_1(each), confirmed=False) for each in both]  # criterion 2 is not asked of these
    return [rule(each) for each in both for rule in (criterion_1, criterion_2)]


def criterion_1(accuracy: Accuracy) -> Requirement:
    id, title = f"{accuracy.pressure}_criterion_1", f"{accuracy.pressure.upper()} criterion 1"
    required = f"mean error within ±{MOST_MEAN_ERROR_MMHG:.1f}, SD at most {MOST_SD_MMHG:.1f} mmHg"
    mean, sd = accuracy.mean_error, accuracy.sd_error
    if mean is None or sd is None:
        return Requirement(id, title, required, "only one pair" if accuracy.pairs else "no pairs", None)
    met = abs(rounded(mean, 1)) <= MOST_MEAN_ERROR_MMHG and rounded(sd, 1) <= MOST_SD_MMHG
    met_unrounded = _mean_is_within(mean) and without_float_noise(sd) <= MOST_SD_MMHG
    note = f"Met only after rounding: mean error {mean:.3f}, SD {sd:.3f}." if met != met_unrounded else ""
    observed = f"mean error {rounded(mean, 1)}, SD {rounded(sd, 1)} mmHg"
    return Requirement(id, title, required, observed, met, note=note)


def criterion_1_in_a_group(summary: Summary) -> Requirement:
    judged = criterion_1(Accuracy(summary.pressure, summary.pairs, summary.mean_error, summary.sd_error))
    return judged if summary.subjects >= LEAST_SUBJECTS else replace(judged, met=None, note="")


def criterion_2(accuracy: Accuracy) -> Requirement:
    id, title = f"{accuracy.pressure}_criterion_2", f"{accuracy.pressure.upper()} criterion 2"
    mean, subject_sd = accuracy.mean_error, accuracy.subject_sd
    if mean is None or subject_sd is None:
        required = "SD of subjects' mean errors within the limit for the mean error"
        return Requirement(id, title, required, "only one subject" if accuracy.pairs else "no pairs", None)
    observed = f"subject SD {rounded(subject_sd, 2)} at mean error {rounded(mean, 1)} mmHg"
    limit = subject_sd_limit(mean)
    if limit is None:
        return Requirement(id, title, "no subject SD passes at a mean error beyond ±5.0 mmHg", observed, False)
    met = rounded(subject_sd, 2) <= limit
    met_unrounded = _mean_is_within(mean) and without_float_noise(subject_sd) <= float(limit)
    note = (
        f"Met only after rounding: subject SD {subject_sd:.4f}, mean error {mean:.3f}." if met != met_unrounded else ""
    )
    between = _interpolated_limit(mean)
    if not note and met != (without_float_noise(subject_sd) <= between):
        note = f"Rounding changes this: at the unrounded mean error {mean:.3f} the limit would be {between:.3f}."
    return Requirement(id, title, f"subject SD at most {limit} mmHg", observed, met, note=note)


def _interpolated_limit(mean_error: float) -> float:
    limits = [float(each) for each in _MOST_SUBJECT_SD_MMHG.split()]
    return without_float_noise(np.interp(10 * abs(mean_error), range(len(limits)), limits))


def _mean_is_within(mean: float) -> bool:
    return abs(without_float_noise(mean)) <= MOST_MEAN_ERROR_MMHG
