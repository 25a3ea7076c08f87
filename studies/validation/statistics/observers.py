"""How well the two observers agreed, over every attempt."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from scipy import special

from studies.validation.protocol.records import Pressure, StudyRecord, spread
from studies.validation.protocol.references import why_apart

_EVEN_DIGITS = (0, 2, 4, 6, 8)


@dataclass(frozen=True, slots=True)
class Difference:
    """The first observer minus the second."""

    mean: float
    sd: float | None


@dataclass(frozen=True, slots=True)
class ObserverAgreement:
    readings: int
    void: int
    tolerance_mmhg: float
    sbp: Difference | None
    dbp: Difference | None


def observer_agreement(study: StudyRecord) -> ObserverAgreement | None:
    left = {each.code: each.participation for each in study.subjects if each.participation.withdrawn}
    readings = [
        each
        for session in study.sessions
        for each in session.references
        if len(each.observers) == 2 and not (session.subject in left and left[session.subject].withholds(each.time))
    ]
    if not readings:
        return None
    tolerance = study.protocol.observer_tolerance_mmhg
    both = [reading.observers for reading in readings]
    return ObserverAgreement(
        readings=len(readings),
        void=sum(bool(why_apart(observers, tolerance)) for observers in both),
        tolerance_mmhg=tolerance,
        sbp=_difference([first.sbp - second.sbp for first, second in both]),
        dbp=_difference([a.dbp - b.dbp for a, b in both if a.dbp is not None and b.dbp is not None]),
    )


def _difference(values: list[float]) -> Difference | None:
    return Difference(fmean(values), float(np.std(values, ddof=1)) if len(values) > 1 else None) if values else None


@dataclass(frozen=True, slots=True)
class ObserverQuality:
    readings: int
    repeat_share: float
    sbp: Difference | None  # this observer minus their partner
    dbp: Difference | None
    digit_shares: dict[str, float]
    preferred_digit: int | None


def observer_quality(readings: Sequence[tuple[Pressure, Pressure]], tolerance_mmhg: float) -> ObserverQuality:
    """Each reading is the observer's own and their partner's."""
    digits = Counter(round(value) % 10 for own, _ in readings for value in (own.sbp, own.dbp) if value is not None)
    shares = {str(digit): digits[digit] / digits.total() for digit in _EVEN_DIGITS}
    gaps = [spread(both) for both in readings]
    return ObserverQuality(
        readings=len(readings),
        repeat_share=fmean(max(gap.sbp, gap.dbp or 0) > tolerance_mmhg for gap in gaps),
        sbp=_difference([own.sbp - other.sbp for own, other in readings]),
        dbp=_difference([a.dbp - b.dbp for a, b in readings if a.dbp is not None and b.dbp is not None]),
        digit_shares={**shares, "odd": sum(digits[digit + 1] for digit in _EVEN_DIGITS) / digits.total()},
        preferred_digit=_preferred_digit(digits),
    )


def _preferred_digit(digits: Counter[int]) -> int | None:
    """Read to 2 mmHg, the even digits are equally likely; a chi-square test at 1 % says when they are not."""
    expected = sum(digits[digit] for digit in _EVEN_DIGITS) / len(_EVEN_DIGITS)
    if expected < 5:
        return None
    statistic = sum((digits[digit] - expected) ** 2 / expected for digit in _EVEN_DIGITS)
    is_uneven = special.chdtrc(len(_EVEN_DIGITS) - 1, statistic) < 0.01
    return max(_EVEN_DIGITS, key=lambda digit: digits[digit]) if is_uneven else None
