"""The figures given for any group of pairs: a test, a bin of change, a subgroup."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy import special

from studies.validation.ledger.columns import Columns, PressureColumns
from studies.validation.statistics.accuracy import WITHIN_MMHG, bhs_grade
from studies.validation.statistics.agreement import Interval
from studies.validation.statistics.comparison import LEAST_SUBJECTS


@dataclass(frozen=True, slots=True)
class Summary:
    pressure: str
    subjects: int
    pairs: int
    mean_error: float
    sd_error: float | None
    mae: float  # IEEE 1708 calls it MAD
    mae_interval: Interval | None
    mae_upper_90: float | None  # one-sided
    mapd: float  # percent
    within: tuple[float, ...]  # shares, in the order of WITHIN_MMHG
    bhs_grade: str


@dataclass(frozen=True, slots=True)
class Group:
    title: str
    summaries: list[Summary]  # SBP, then DBP; empty without pairs


@dataclass(frozen=True, slots=True)
class Estimated:
    """A figure whose uncertainty counts subjects, not pairs, since a subject's errors go together."""

    value: float
    standard_error: float
    subjects: int

    def quantile(self, share: float) -> float:
        return self.value + float(special.stdtrit(self.subjects - 1, share)) * self.standard_error

    @property
    def interval(self) -> Interval | None:
        return (self.quantile(0.025), self.quantile(0.975)) if self.subjects >= LEAST_SUBJECTS else None


def clustered(value: float, influences: np.ndarray, subject: np.ndarray) -> Estimated:
    """The sandwich estimate, from each pair's first-order contribution to the value."""
    k = int(np.count_nonzero(np.bincount(subject)))
    variance = float(np.sum(np.bincount(subject, influences) ** 2)) * k / max(k - 1, 1)
    return Estimated(value, sqrt(variance), k)


def clustered_mean(values: np.ndarray, subject: np.ndarray) -> Estimated:
    mean = float(values.mean())
    return clustered(mean, (values - mean) / len(values), subject)


def summarise(columns: Columns, values: PressureColumns, mask: np.ndarray) -> Summary | None:
    errors = values.error[mask]
    if not len(errors):
        return None
    sizes = np.abs(errors)
    mae = clustered_mean(sizes, columns.subject[mask])
    interval = mae.interval
    counts = [int(np.count_nonzero(sizes <= limit)) for limit in WITHIN_MMHG]
    return Summary(
        pressure=values.pressure,
        subjects=mae.subjects,
        pairs=len(errors),
        mean_error=float(errors.mean()),
        sd_error=float(errors.std(ddof=1)) if len(errors) > 1 else None,
        mae=mae.value,
        mae_interval=interval and (max(interval[0], 0.0), interval[1]),
        mae_upper_90=mae.quantile(0.9) if interval else None,
        mapd=float(np.mean(100 * sizes / values.reference[mask])),
        within=tuple(count / len(errors) for count in counts),
        bhs_grade=bhs_grade(counts, len(errors)),
    )


def group_of(title: str, columns: Columns, mask: np.ndarray) -> Group:
    return Group(title, [each for values in columns.pressures if (each := summarise(columns, values, mask))])
