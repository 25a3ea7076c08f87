"""ISO 81060-3's accuracy, stability and change tests, for a method beside an arterial line."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from studies.validation.ledger.book import Ledger
from studies.validation.ledger.columns import values_of
from studies.validation.ledger.courses import Course, is_beside_a_line
from studies.validation.ledger.slots import Fate
from studies.validation.protocol.records import without_float_noise
from studies.validation.standards.iso_81060_3.design import continuous_design
from studies.validation.standards.iso_81060_3.rules import RULES
from studies.validation.standards.requirement import Requirement, Verdict, at_most, rounded
from studies.validation.standards.rules import cited
from studies.validation.statistics.continuous import ChangeErrors, RepeatedErrors, change_errors, repeated_errors
from studies.validation.statistics.uncertainty import mean_and_sd

TITLE = "ISO 81060-3:2022"
MOST_MEAN_ERROR_MMHG, MOST_SD_MMHG, LEAST_INDEPENDENT = 6, 10, 278
MOST_TREND_SD_MMHG = 6
LEAST_CHANGE_MMHG = {"sbp": 15, "dbp": 10, "map": 12}
MOST_P50_PERCENT, MOST_P85_PERCENT = 25, 50
DEFAULT_INTERVAL_S = 60


@dataclass(frozen=True, slots=True)
class Period:
    number: int
    errors: RepeatedErrors
    without_offset: RepeatedErrors | None  # without each subject's first period, which gives their offset


@dataclass(frozen=True, slots=True)
class PressureResult:
    pressure: str
    errors: RepeatedErrors
    periods: list[Period]
    changes: ChangeErrors


@dataclass(frozen=True, slots=True)
class ContinuousResult(Verdict):
    device_type: str  # A, the wider claim, unless T is stated
    interval_s: float
    periods_are: str
    pressures: list[PressureResult]
    criteria_by_type: dict[str, list[Requirement]]
    criteria: list[Requirement]  # those of its type
    requirements: list[Requirement]


def assess_continuous(ledger: Ledger, course: Course) -> ContinuousResult:
    """On the pairs whose reference is an arterial line."""
    columns, claims = ledger.scored, ledger.method.claims
    rows = np.flatnonzero([is_beside_a_line(pair.slot) for pair in columns.pairs])
    pairs = [columns.pairs[row] for row in rows.tolist()]
    is_scored = np.array([row.fate is Fate.SCORED for row in course.rows])
    subject, clock, time_s, period = (
        each[is_scored] for each in (course.subject, course.clock, course.time_s, course.period)
    )
    silent = sorted(set(course.period.tolist()) - set(period.tolist()))
    mask = np.isin(np.arange(len(columns.pairs)), rows)
    interval_s = claims.change_interval_s or DEFAULT_INTERVAL_S

    references = {name: values_of(name, (pair.reference for pair in pairs)) for name in LEAST_CHANGE_MMHG}

    def result(pressure: str, estimates: np.ndarray) -> PressureResult:
        errors = (estimates - references[pressure]).round(9)
        changes = change_errors(
            references[pressure],
            estimates,
            subject=subject,
            clock=clock,
            time_s=time_s,
            interval_s=interval_s,
            least_mmhg=LEAST_CHANGE_MMHG[pressure],
        )
        whole = repeated_errors(errors, subject)
        if (weights := columns.weights(mask)) is not None:
            mean, sd = mean_and_sd(errors, weights)
            whole = replace(whole, mean_error=mean, corrected_sd=sd)
        return PressureResult(pressure, whole, _stability(errors, subject, period, silent), changes)

    results, absent = [], []
    for name in references:
        estimates = values_of(name, (pair.estimate for pair in pairs))
        # All pairs or none: a device must not pass on the readings for which it chose to give a value.
        if (known := np.count_nonzero(~np.isnan(estimates - references[name]))) == len(pairs):
            results.append(result(name, estimates))
        else:
            observed = f"recorded for only {known} of {len(pairs)} pairs" if known else "not recorded"
            absent.append(Requirement(f"iso_3_{name}", name.upper(), "the same tests as SBP", observed, None))
    tests = {"A": (_accuracy, _stability_a, _changes), "T": (_stability_t, _changes)}
    counts = {each.pressure: each.changes.counts for each in results}
    criteria = {
        kind: cited([*(rule for each in results for test in own for rule in test(each)), *absent], RULES)
        for kind, own in tests.items()
    }
    device_type = claims.continuous_type or "A"
    return ContinuousResult(
        device_type,
        interval_s,
        course.periods_are,
        results,
        criteria,
        criteria[device_type],
        cited(
            continuous_design(columns, rows, references, counts, is_timed=not np.isnan(time_s).any(), claims=claims),
            RULES,
        ),
    )


def _stability(errors: np.ndarray, subject: np.ndarray, period: np.ndarray, silent: list[int]) -> list[Period]:
    earliest = np.full(size := int(subject.max()) + 1, period.max())
    np.minimum.at(earliest, subject, period)
    first = period == earliest[subject]
    offsets = np.bincount(subject[first], errors[first], size) / np.maximum(np.bincount(subject[first], None, size), 1)
    periods = [Period(number + 1, RepeatedErrors(0, 0), RepeatedErrors(0, 0)) for number in silent]
    for number in np.unique(period).tolist():
        own = subject[later := (mask := period == number) & ~first]
        without_offset = repeated_errors(errors[later] - offsets[own], own) if later.any() else None
        periods.append(Period(number + 1, repeated_errors(errors[mask], subject[mask]), without_offset))
    return sorted(periods, key=lambda each: each.number)


def _accuracy(result: PressureResult) -> Iterator[Requirement]:
    id, name, errors = f"iso_3_accuracy_{result.pressure}", result.pressure.upper(), result.errors
    size = None if errors.mean_error is None else abs(errors.mean_error)
    yield at_most(f"{id}_mean", f"{name} size of the mean error", size, MOST_MEAN_ERROR_MMHG)
    yield at_most(f"{id}_sd", f"{name} corrected SD", errors.corrected_sd, MOST_SD_MMHG)
    count = errors.independent
    met = None if count is None else without_float_noise(count) >= LEAST_INDEPENDENT
    is_near = count is not None and not met and rounded(count, 0) >= LEAST_INDEPENDENT
    yield Requirement(
        f"{id}_independent",
        f"{name} independent readings",
        f"at least {LEAST_INDEPENDENT}",
        "no data" if count is None else str(rounded(count, 2)),
        met,
        note="Rounding changes this: as a whole number it would be met." * is_near,
    )


def _stability_a(result: PressureResult) -> Iterator[Requirement]:
    id, name = f"iso_3_stability_a_{result.pressure}", result.pressure.upper()
    periods = [each.errors for each in result.periods] * (len(result.periods) > 1)
    sizes = [abs(each.mean_error or 0.0) if each.subjects > 1 else None for each in periods]
    yield _in_every_period(f"{id}_mean", f"{name} stability: largest mean error", sizes, MOST_MEAN_ERROR_MMHG)
    sds = [each.corrected_sd for each in periods]
    yield _in_every_period(f"{id}_sd", f"{name} stability: largest corrected SD", sds, MOST_SD_MMHG)


def _stability_t(result: PressureResult) -> Iterator[Requirement]:
    sds = [each.without_offset.corrected_sd for each in result.periods if each.without_offset]
    title = f"{result.pressure.upper()} stability: largest corrected SD without offsets"
    yield _in_every_period(f"iso_3_stability_t_{result.pressure}", title, sds, MOST_TREND_SD_MMHG)


def _in_every_period(id: str, title: str, figures: Sequence[float | None], limit: float) -> Requirement:
    worst = at_most(id, title, max((each for each in figures if each is not None), default=None), limit)
    if worst.met and None in figures:
        return replace(worst, met=None, observed=f"{worst.observed}; a period has values from under two subjects")
    return worst


def _changes(result: PressureResult) -> Iterator[Requirement]:
    id, name, changes = f"iso_3_change_{result.pressure}", result.pressure.upper(), result.changes
    without = changes.counts.count(0)
    for rank, percent, limit in ((50, changes.p50, MOST_P50_PERCENT), (85, changes.p85, MOST_P85_PERCENT)):
        judged = at_most(f"{id}_p{rank}", f"{name} change error, {rank}th percentile", percent, limit, "%")
        if judged.met and without:  # it is a mean over all subjects
            observed = f"{judged.observed}; no change from {without} of {len(changes.counts)} subjects"
            judged = replace(judged, met=None, observed=observed)
        yield judged
