"""ISO 81060-3's accuracy, stability and change tests, for a method beside an arterial line."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from studies.validation.ledger.columns import Columns, numbered, values_of
from studies.validation.protocol.claims import Claims
from studies.validation.protocol.records import ReferenceKind, Window, without_float_noise
from studies.validation.standards.iso_81060_3.design import continuous_design
from studies.validation.standards.iso_81060_3.rules import RULES
from studies.validation.standards.requirement import Requirement, Verdict, at_most, rounded
from studies.validation.standards.rules import cited
from studies.validation.statistics.continuous import ChangeErrors, RepeatedErrors, change_errors, repeated_errors

TITLE = "ISO 81060-3:2022"
MOST_MEAN_ERROR_MMHG, MOST_SD_MMHG, LEAST_INDEPENDENT = 6, 10, 278
MOST_TREND_SD_MMHG = 6
LEAST_CHANGE_MMHG = {"sbp": 15, "dbp": 10, "map": 12}
MOST_P50_PERCENT, MOST_P85_PERCENT = 25, 50
DEFAULT_INTERVAL_S = 60
_MOST_PARTS = 6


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
    periods_are_sessions: bool
    pressures: list[PressureResult]
    criteria_by_type: dict[str, list[Requirement]]
    criteria: list[Requirement]  # those of its type
    requirements: list[Requirement]


def assess_continuous(columns: Columns, windows: Mapping[int, Window], claims: Claims) -> ContinuousResult | None:
    """On the pairs whose reference is an arterial line; None if there are none. `windows` is keyed by measurement."""
    line = ReferenceKind.ARTERIAL_LINE
    rows = np.flatnonzero(
        [pair.slot.references[0].kind is pair.slot.references[-1].kind is line for pair in columns.pairs]
    )
    if not len(rows):
        return None
    pairs = [columns.pairs[row] for row in rows.tolist()]
    slots = [pair.slot for pair in pairs]
    # Windows of one recording share its time, so they are timed by their place in it.
    uses = Counter(window.recording for slot in slots if (window := windows.get(slot.key)))
    places = [
        window
        if (window := windows.get(slot.key)) and (uses[window.recording] > 1 or not slot.time)
        else (None, slot.time_s)
        for slot in slots
    ]
    session = numbered(slot.session.key for slot in slots)[1]
    clock = numbered(zip(session.tolist(), (recording for recording, _ in places), strict=True))[1]
    time_s = np.array([seconds for _, seconds in places], dtype=float)
    subject = columns.subject[rows]
    step = np.array([slot.measurement.step or 0 for slot in slots])
    order = np.lexsort((step, time_s, clock, session, subject))
    period, are_sessions = _periods(subject, [slot.session.label for slot in slots], order)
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
        return PressureResult(pressure, repeated_errors(errors, subject), _stability(errors, subject, period), changes)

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
        are_sessions,
        results,
        criteria,
        criteria[device_type],
        cited(
            continuous_design(columns, rows, references, counts, is_timed=not np.isnan(time_s).any(), claims=claims),
            RULES,
        ),
    )


def _periods(subject: np.ndarray, labels: list[str], order: np.ndarray) -> tuple[np.ndarray, bool]:
    """The sessions; where most subjects have only one, up to six equal parts of each subject's readings."""
    each_subject = np.split(order, np.flatnonzero(np.diff(subject[order])) + 1)
    visits = [list(dict.fromkeys(labels[row] for row in own)) for own in each_subject]
    are_sessions = bool(np.median([*map(len, visits)]) > 1)
    parts = min(_MOST_PARTS, max(1, int(np.median([len(own) for own in each_subject])) // 2))
    # Where labels are shared, a missed session must not move a subject's later ones forward.
    schedule = max(visits, key=len)
    is_shared = all([label for label in schedule if label in own] == own for own in visits)
    period = np.zeros(len(subject), dtype=np.intp)
    for own, attended in zip(each_subject, visits, strict=True):
        if are_sessions:
            period[own] = [(schedule if is_shared else attended).index(labels[row]) for row in own]
        else:
            period[own] = np.arange(len(own)) * parts // len(own)
    return period, are_sessions


def _stability(errors: np.ndarray, subject: np.ndarray, period: np.ndarray) -> list[Period]:
    earliest = np.full(size := int(subject.max()) + 1, period.max())
    np.minimum.at(earliest, subject, period)
    first = period == earliest[subject]
    offsets = np.bincount(subject[first], errors[first], size) / np.maximum(np.bincount(subject[first], None, size), 1)
    periods = []
    for number in np.unique(period).tolist():
        own = subject[later := (mask := period == number) & ~first]
        without_offset = repeated_errors(errors[later] - offsets[own], own) if later.any() else None
        periods.append(Period(number + 1, repeated_errors(errors[mask], subject[mask]), without_offset))
    return periods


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
        return replace(worst, met=None, observed=f"{worst.observed}; a period has only one subject")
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
