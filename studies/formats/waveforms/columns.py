"""Named columns to traces: find the time column, and put each row in its place."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from studies.errors import InputError
from studies.formats.waveforms.finger_cuff import is_beat_table, traces_of_beats
from studies.formats.waveforms.limits import check_size
from studies.formats.waveforms.names import kind_from_name, plain_name, runs_of_letters
from studies.formats.waveforms.rates import RATE_NAME, agree, is_near, only_rate
from studies.formats.waveforms.timebase import IntArray, timebase_at, with_blanks_filled
from studies.formats.waveforms.trace import Column, Trace, starting_at, with_warnings
from studies.formats.waveforms.units import SECONDS_PER
from studies.formats.waveforms.waveform import LEAST_RATE_HZ, FloatArray, Start

_TIME_WORDS = {"t", "ts", "tm", "time", "times", "timestamp", "timestamps", "datetime", "elapsed", "unixtime", "zeit"}
_INTERVAL_WORDS = {"transit", "pulse", "rise", "crest", "ejection", "wave"}  # as in "pulse transit time"
_COUNTER = re.compile(r"|(sample)?(n|no|nr|num|number|index|idx|count|counter)|samples?|n?seq(uence)?|unnamed0")
_CHANNEL_LABEL = re.compile(r"(channel|signal|lead|sensor|variable)(name|type|id)?")
_UNNAMED_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_UNITS_OF_KNOWN_COLUMNS_S = {"differentialtime": 1e-3}  # the data set of Liu 2023
_LEAST_RISING_ROWS = 200
UNIX_TIMES_S = (1e9, 4e9)  # the years 2001 to 2096


def is_time_name(name: str) -> bool:
    words = runs_of_letters(name)
    if len(words) == 1 and words[0] in SECONDS_PER:
        return words[0] not in ("h", "min")
    if not _INTERVAL_WORDS.isdisjoint(words):
        return False
    return not _TIME_WORDS.isdisjoint(words) and not ("t" in words and kind_from_name(name) and words[0] != "t")


def check_not_stacked(name: str, column: str, values: Iterable[object]) -> None:
    """Rows that take turns between channels would read as one channel at a multiple of its rate."""
    if _CHANNEL_LABEL.fullmatch(plain_name(column)) and len(set(values) - {"", None}) > 1:
        raise InputError(f"{name}, column {column}: the rows belong to several channels; give each its own column")


def traces_of_columns(
    name: str, columns: list[Column], given_hz: float | None, stated_hz: float | None = None
) -> list[Trace]:
    """`stated_hz` is a rate that the file states beside the columns."""
    rates = [each for each in columns if _is_rate(each)]
    stated_hz = only_rate(name, [*([] if stated_hz is None else [stated_hz]), *(each.values[0] for each in rates)])
    columns = [each for each in columns if len(each.values) and not _is_rate(each)]
    if len(columns) > 1 and not any(map(_is_time, columns)):
        columns[0] = named_by_content(columns[0])
    clocks = [each for each in columns if _is_time(each)]
    signals = [each for each in columns if not _is_time(each)]
    counters = [each for each in signals if _is_counter(each)] if len(signals) > 1 else []
    signals = [each for each in signals if not any(each is counter for counter in counters)] or signals[-1:]
    check_size(name, channels=len(signals))
    for signal in signals:
        if plain_name(signal.name) in ("channel", "lead") and len(signals) > 1:
            check_not_stacked(name, signal.name, signal.values[:1000].tolist())
    if clocks:
        best = max(clocks, key=_merit)
        if is_beat_table(times_s := best.values * (_unit_s(best) or 1), signals):
            return traces_of_beats(name, times_s, _start(best, float(np.nanmin(times_s))), signals)
        return _timed(name, [(_clock_of(each, columns), each) for each in signals], clocks, given_hz, stated_hz)
    if counters and all(len(each.values) == len(counters[0].values) for each in signals):
        return spread(name, signals, (counters[0].values - counters[0].values[0]).astype(np.int64), stated_hz)
    return [Trace(each.name, each.values, stated_hz, each.unit, each.kind, len(signals) > 1) for each in signals]


def spread(name: str, columns: list[Column], indices: IntArray, rate_hz: float | None) -> list[Trace]:
    """The columns with their rows at the given places, and NaN between."""
    length = int(indices[-1]) + 1
    check_size(name, samples=length * len(columns))
    traces = []
    for column in columns:
        samples = column.values
        if length > len(samples):
            samples = np.full(length, np.nan)
            samples[indices] = column.values
        traces.append(Trace(column.name, samples, rate_hz, column.unit, column.kind, len(columns) > 1))
    return traces


def _is_time(column: Column) -> bool:
    return column.is_clock or (not column.kind and is_time_name(column.name))


def named_by_content(first: Column) -> Column:
    """Without a header, a first column that only ever rises is the time or a count."""
    if first.name not in ("", "1") or len(first.values) < _LEAST_RISING_ROWS:
        return first
    steps = np.diff(first.values)
    if not (steps >= 0).all() or np.count_nonzero(steps) < _LEAST_RISING_ROWS // 2:
        return first
    return Column("index" if _is_counter(Column("", first.values)) else "time", first.values)


def _is_rate(column: Column) -> bool:
    """A column that holds the sampling rate, on its first row or on all."""
    plain, values = plain_name(column.name), column.values
    if not re.fullmatch(RATE_NAME, plain) or plain in ("rate", "freq", "frequency") or not len(values):
        return False
    return bool(values[0] > 0 and ((values == values[0]) | np.isnan(values)).all())


def _is_counter(column: Column) -> bool:
    if not _COUNTER.fullmatch(plain_name(column.name)) or len(column.values) < 2:
        return False
    steps = np.diff(column.values)
    return bool((steps >= 1).all() and (steps < 2**31).all() and not (steps % 1).any() and steps.min() == 1)


def _unit_s(clock: Column) -> float | None:
    if clock.is_clock:
        return 1.0
    return next(
        (SECONDS_PER[each] for each in runs_of_letters(f"{clock.unit} {clock.name}") if each in SECONDS_PER), None
    )


def _clock_of(signal: Column, columns: list[Column]) -> Column:
    """The channel's own time column if it has one, or else the best of the table's."""
    clocks = [each for each in columns if _is_time(each)]
    for clock in clocks:
        rest = [word for word in runs_of_letters(clock.name) if word not in _TIME_WORDS and word not in SECONDS_PER]
        if rest and "".join(rest) == plain_name(signal.name):
            return clock
    best = max(clocks, key=_merit)
    repeats = [each for each in clocks if runs_of_letters(each.name) == runs_of_letters(best.name)]
    if len(repeats) > 1 and all(each.is_clock == best.is_clock for each in repeats):
        for column in columns:  # time, ECG, time, PPG
            if column is signal:
                break
            best = column if any(column is each for each in repeats) else best
    return best


def _merit(clock: Column) -> tuple[bool, ...]:
    """A sensor's own stamps are steadier than those of the phone or computer that received them."""
    start, words = clock.values[:1000], set(runs_of_letters(clock.name))
    steps = np.diff(start[~np.isnan(start)])
    return (
        bool((steps >= 0).all() and steps.any()),
        not words.isdisjoint(("sensor", "device")),
        bool((steps > 0).all()),
        _unit_s(clock) is not None,
        not clock.is_clock,
    )


def _timed(
    name: str, pairs: list[tuple[Column, Column]], every: list[Column], given_hz: float | None, stated_hz: float | None
) -> list[Trace]:
    """`pairs` gives each signal its clock, and `every` is all the table's clocks."""
    clocks = list({id(clock): clock for clock, _ in pairs}.values())
    known_hz = stated_hz or given_hz or next((_rough_rate(each.values) for each in every if each.is_clock), None)
    groups = []
    for clock in clocks:
        where = f"{name}, column {clock.name}"
        stamps, signals = _stamped_rows(where, clock, [signal for own, signal in pairs if own is clock])
        blanks, stamps = np.count_nonzero(np.isnan(stamps)), with_blanks_filled(stamps)
        unit_s = _unit_s(clock) or _unnamed_unit_s(where, clock.name, stamps, known_hz)
        timebase = timebase_at(where, stamps if unit_s == 1 else stamps * unit_s)
        warnings = [*timebase.warnings]
        if blanks:
            warnings.append(f"rows without a time are placed after the row above them: {blanks}")
        if len(clocks) == 1:
            warnings += _compare(where, timebase.rate_hz, stated_hz, "the file states")
            warnings += _compare(where, timebase.rate_hz, given_hz, "the rate was given as")
        groups.append((stamps[0] * unit_s + clock.origin_s, clock, timebase, signals, warnings))

    if not groups:
        return []
    traces = []
    first_s, clock, timebase, *_ = min(groups, key=lambda group: group[0])
    # A wandering clock cannot place this file's samples beside another's.
    start = None if timebase.warnings else _start(clock, timebase.start_s)
    for start_s, _, timebase, signals, warnings in groups:
        late_s = start_s - first_s
        check_size(name, duration_s=late_s + timebase.indices[-1] / timebase.rate_hz)
        indices = timebase.indices + round(late_s * timebase.rate_hz) if late_s else timebase.indices
        check_size(name, samples=(int(indices[-1]) + 1) * len(pairs))
        traces += with_warnings(spread(name, signals, indices, timebase.rate_hz), *warnings)
    return starting_at(start, traces)


def _start(clock: Column, first_s: float) -> Start:
    return Start(round(clock.origin_s + first_s, 6), clock.is_clock)


def _compare(where: str, clock_hz: float, nominal_hz: float | None, how: str) -> list[str]:
    if nominal_hz is None or agree(clock_hz, nominal_hz):
        return []
    difference = f"the times give {clock_hz:.6g} Hz, but {how} {nominal_hz:g} Hz"
    if not is_near(clock_hz, nominal_hz):
        raise InputError(f"{where}: {difference}")
    return [f"{difference}; the times are used"]


def _stamped_rows(where: str, clock: Column, signals: list[Column]) -> tuple[FloatArray, list[Column]]:
    """Without the rows that hold neither a time nor a sample."""
    for signal in signals:
        if len(signal.values) != len(clock.values):
            raise InputError(f"{where}: {len(clock.values)} times, but {signal.name} has {len(signal.values)} samples")
    empty = np.isnan(clock.values)
    if not empty.any():
        return clock.values, signals
    for signal in signals:
        empty &= np.isnan(signal.values)
    if empty.all():
        raise InputError(f"{where}: it holds no times")
    return clock.values[~empty], [replace(each, values=each.values[~empty]) for each in signals]


def _unnamed_unit_s(where: str, column: str, stamps: FloatArray, known_hz: float | None) -> float:
    """Told by the size of a Unix time or by a known rate. Otherwise seconds, if they give a waveform's rate."""
    per_unit = _rough_rate(stamps)
    if per_unit is None:
        return 1.0  # the time base says what is wrong with them
    for unit_s in _UNNAMED_UNITS_S:
        is_unix = UNIX_TIMES_S[0] < stamps[0] * unit_s < UNIX_TIMES_S[1] and per_unit / unit_s > 0.5
        if is_unix or (known_hz and 0.5 < per_unit / unit_s / known_hz < 2):
            return unit_s
    if per_unit < 0.9 * LEAST_RATE_HZ:
        if usual_s := _UNITS_OF_KNOWN_COLUMNS_S.get(plain_name(column)):
            return usual_s
        raise InputError(
            f"{where}: as seconds, the times give {per_unit:.6g} Hz, which is too slow for a waveform; "
            "name the unit in the header, as in time_ms or time_s"
        )
    return 1.0


def _rough_rate(stamps: FloatArray) -> float | None:
    """Rows for each unit of time, over the shortest stretches in which time mostly advances."""
    start = stamps[:1_000_000]
    if len(start) < 2 or not (np.diff(start) >= 0).all():
        return None
    for rows in (100, 10_000, len(start)):
        rows = min(rows, max(1, len(start) // 4))
        if (span := float(np.median(start[rows:] - start[:-rows]))) > 0:
            return rows / span
    return None
