"""Read a waveform file: settle its rate and what each channel is, and ask where the file does not say."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from studies.errors import InputError
from studies.formats.delimited import read_columns
from studies.formats.text import read_bytes
from studies.formats.timebase import Timebase, seconds_per_unit, timebase_of
from studies.formats.waveform import (
    LEAST_RATE_HZ,
    MOST_RATE_HZ,
    SIGNAL_KINDS,
    Channel,
    FloatArray,
    Waveform,
    kind_from_name,
)

_RATE_TOLERANCE = 0.01
_LARGEST_SAMPLE = 1e20
_YEAR_2001_S = 1e9

_Named = list[tuple[str, FloatArray]]


def read_waveform(
    path: Path | str,
    *,
    rate_hz: float | None = None,
    signal: str | None = None,
    kinds: Mapping[str, str | None] | None = None,
) -> Waveform:
    """`signal` is the kind of a file's only channel; `kinds` maps channel names to kinds."""
    return parse_waveform(str(path), read_bytes(Path(path)), rate_hz=rate_hz, signal=signal, kinds=kinds)


def parse_waveform(
    name: str,
    content: bytes,
    *,
    rate_hz: float | None = None,
    signal: str | None = None,
    kinds: Mapping[str, str | None] | None = None,
) -> Waveform:
    if rate_hz is not None and not LEAST_RATE_HZ <= rate_hz <= MOST_RATE_HZ:
        raise InputError(f"{name}: a rate of {rate_hz:g} Hz is outside {LEAST_RATE_HZ} to {MOST_RATE_HZ} Hz")
    columns = read_columns(name, content)
    names = columns.names or [str(number) for number in range(1, len(columns.values) + 1)]
    named = [(each, values) for each, values in zip(names, columns.values, strict=True) if values is not None]
    clocks = [column for column in named if seconds_per_unit(column[0])]
    signals = [column for column in named if not seconds_per_unit(column[0])]
    _check_samples(name, signals, headed=bool(columns.names))

    if clocks:
        timebase = _timebase(name, *clocks[0], rate_hz)
        rate_hz = timebase.rate_hz
        signals = [(each, _with_gaps(values, timebase)) for each, values in signals]
    if rate_hz is None:
        raise InputError(f"{name}: the file has no time column, so its sampling rate must be given")
    chosen = _kinds(name, [each for each, _ in signals], signal, kinds or {})
    return Waveform(tuple(Channel(each, chosen[each], rate_hz, values) for each, values in signals))


def _check_samples(name: str, signals: _Named, headed: bool) -> None:
    if not signals:
        raise InputError(f"{name}: the file holds no column of samples")
    for column, values in signals:
        if (np.abs(values) > _LARGEST_SAMPLE).any():
            raise InputError(f"{name}, column {column}: a value of {np.nanmax(np.abs(values)):g} cannot be a sample")
    first = signals[0][1]
    if not headed and len(first) > 2 and first[0] > _YEAR_2001_S and 1e3 * abs(first[1]) < first[0]:
        raise InputError(f"{name}: it starts with what looks like a clock time and a rate; remove those two rows")


def _timebase(name: str, column: str, stamps: FloatArray, given_rate_hz: float | None) -> Timebase:
    try:
        timebase = timebase_of((stamps - stamps[0]) * (seconds_per_unit(column) or 1))
    except InputError as error:
        raise InputError(f"{name}, column {column}: {error}") from error
    found = f"{name}, column {column}: the times give {timebase.rate_hz:.6g} Hz"
    if not LEAST_RATE_HZ <= timebase.rate_hz <= MOST_RATE_HZ:
        raise InputError(
            f"{found}, outside {LEAST_RATE_HZ} to {MOST_RATE_HZ} Hz; "
            "if they are not seconds, name the unit in the header, as in time_ms"
        )
    if given_rate_hz and abs(timebase.rate_hz / given_rate_hz - 1) > _RATE_TOLERANCE:
        raise InputError(f"{found}, but the rate was given as {given_rate_hz:g} Hz")
    return timebase


def _with_gaps(values: FloatArray, timebase: Timebase) -> FloatArray:
    samples = np.full(timebase.indices[-1] + 1, np.nan)
    samples[timebase.indices] = values
    return samples


def _kinds(
    name: str, channels: list[str], signal: str | None, given: Mapping[str, str | None]
) -> dict[str, str | None]:
    listed = ", ".join(channels)
    for kind in (signal, *given.values()):
        if kind is not None and kind not in SIGNAL_KINDS:
            raise InputError(f"{name}: signal kind {kind!r} is not one of {', '.join(SIGNAL_KINDS)}")
    kinds = {channel: kind_from_name(channel) for channel in channels}
    if signal and len(channels) == 1:
        if kinds[channels[0]] not in (None, signal):
            raise InputError(f"{name}: its channel is named {listed}, but the signal was given as {signal}")
        kinds[channels[0]] = signal
    for wanted, kind in given.items():
        matches = [channel for channel in channels if channel.casefold() == wanted.strip().casefold()]
        if not matches:
            raise InputError(f"{name}: no channel is named {wanted!r}; it has {listed}")
        kinds.update(dict.fromkeys(matches, kind))
    if signal and signal not in kinds.values():
        raise InputError(f"{name}: it is not clear which of its channels ({listed}) is the {signal}; name it so")
    return kinds
