"""The figures given for any group of pairs: a test, a bin of change, a subgroup."""

from dataclasses import dataclass

import numpy as np

from studies.validation.ledger.columns import Columns, PressureColumns
from studies.validation.statistics.accuracy import WITHIN_MMHG, bhs_grade
from studies.validation.statistics.uncertainty import Interval, clustered_mean, mean_and_sd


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


def summarise(columns: Columns, values: PressureColumns, mask: np.ndarray) -> Summary | None:
    errors = values.error[mask]
    if not len(errors):
        return None
    sizes, weights = np.abs(errors), columns.weights(mask)
    mean, sd = mean_and_sd(errors, weights)
    mae = clustered_mean(sizes, columns.subject[mask], weights)
    interval = mae.interval
    counts = [int(np.count_nonzero(sizes <= limit)) for limit in WITHIN_MMHG]
    return Summary(
        pressure=values.pressure,
        subjects=mae.subjects,
        pairs=len(errors),
        mean_error=mean,
        sd_error=sd,
        mae=mae.value,
        mae_interval=interval and (max(interval[0], 0.0), interval[1]),
        mae_upper_90=mae.quantile(0.9) if interval else None,
        mapd=float(np.mean(100 * sizes / values.reference[mask])),
        within=tuple(count / len(errors) for count in counts),
        bhs_grade=bhs_grade(counts, len(errors)),
    )


def group_of(title: str, columns: Columns, mask: np.ndarray) -> Group:
    return Group(title, [each for values in columns.pressures if (each := summarise(columns, values, mask))])
