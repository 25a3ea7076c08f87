"""From what a file states and what the caller knows to channels. What neither says is asked, never assumed."""

import unicodedata
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from studies.errors import InputError
from studies.formats.waveforms.limits import LONGEST_NAME, SLOWEST_RATE_HZ, check_size
from studies.formats.waveforms.names import (
    FINGER_BEAT_KINDS,
    FINGER_KINDS,
    REFERENCE_KINDS,
    SIGNAL_KINDS,
    certain_kind,
    kind_from_name,
)
from studies.formats.waveforms.rates import agree, is_near
from studies.formats.waveforms.trace import Trace
from studies.formats.waveforms.units import mmhg_per, unit_in
from studies.formats.waveforms.waveform import LEAST_RATE_HZ, MOST_RATE_HZ, Channel, Waveform

Kinds = Mapping[str, str | None]

_LARGEST_SAMPLE = 1e20
_LEAST_SPACED_SAMPLES = 10


def check_request(name: str, rate_hz: float | None, kinds: list[str | None]) -> None:
    if rate_hz is not None and not SLOWEST_RATE_HZ <= rate_hz <= MOST_RATE_HZ:
        raise _outside(name, rate_hz)
    _check_kinds(name, kinds)


def settled(
    name: str, traces: list[Trace], *, rate_hz: float | None, signal: str | None, kinds: Kinds, known_kinds: Kinds
) -> Waveform:
    traces = [trace for trace in traces if len(trace.samples)]
    if not traces:
        raise InputError(f"{name}: the file holds no samples")
    check_size(name, channels=len(traces), samples=sum(len(trace.samples) for trace in traces))
    _check_kinds(name, [trace.kind for trace in traces])
    names = unique_names([trace.name for trace in traces])
    channels = [_channel(name, each, trace, rate_hz) for each, trace in zip(names, traces, strict=True)]
    stated_hz = [trace.rate_hz for trace in traces if trace.rate_hz]
    if rate_hz and len(stated_hz) == len(traces):
        _check_given_rate(name, rate_hz, traces, [channel.rate_hz for channel in channels])

    channels = _with_kinds(name, channels, signal, kinds, known_kinds)
    if rate_hz and rate_hz < LEAST_RATE_HZ and not stated_hz and (signal or any(map(kind_from_name, names))):
        raise _outside(name, rate_hz)
    starts = {trace.start for trace in traces}
    waveform = Waveform(tuple(map(_in_mmhg, channels)), starts.pop() if len(starts) == 1 else None)
    check_size(name, duration_s=waveform.duration_s)
    return waveform


def _outside(name: str, rate_hz: float) -> InputError:
    return InputError(f"{name}: a rate of {rate_hz:g} Hz is outside {LEAST_RATE_HZ} to {MOST_RATE_HZ} Hz")


def _check_kinds(name: str, kinds: list[str | None]) -> None:
    for kind in kinds:
        if kind is not None and kind not in SIGNAL_KINDS:
            raise InputError(f"{name}: signal kind {kind[:40]!r} is not one of {', '.join(SIGNAL_KINDS)}")


def _check_given_rate(name: str, given_hz: float, traces: list[Trace], channels_hz: list[float]) -> None:
    stated_hz = [trace.rate_hz for trace in traces if trace.rate_hz] + channels_hz
    if any(trace.is_series or (trace.is_timed and is_near(trace.rate_hz or 0, given_hz)) for trace in traces):
        return
    if not any(agree(each, given_hz) for each in stated_hz):
        listed = " and ".join(f"{each:g}" for each in sorted(set(stated_hz)))
        raise InputError(f"{name}: the file states {listed} Hz, but the rate was given as {given_hz:g} Hz")


def _one_line(text: str) -> str:
    kept = (" " if unicodedata.category(each) in ("Cc", "Cf", "Cs") else each for each in text[: 10 * LONGEST_NAME])
    return " ".join("".join(kept).split())


def _printable(text: str) -> str:
    return _one_line(text)[:LONGEST_NAME].rstrip()


def unique_names(given: list[str]) -> list[str]:
    stated = [_printable(each) or str(number) for number, each in enumerate(given, 1)]
    taken = {each.casefold() for each in stated}
    names: dict[str, str] = {}
    for each in stated:
        unique, copy = each, 1
        while unique.casefold() in (names if copy == 1 else taken | names.keys()):
            copy += 1
            unique = f"{each} ({copy})"
        names[unique.casefold()] = unique
    return list(names.values())


def _channel(file: str, name: str, trace: Trace, given_hz: float | None) -> Channel:
    rate_hz = given_hz if trace.rate_hz is None else trace.rate_hz
    if rate_hz is None:
        raise InputError(
            f"{file}: the file has no time column and no rate for {name}, so its sampling rate must be given"
        )
    if not SLOWEST_RATE_HZ <= rate_hz <= MOST_RATE_HZ:
        raise _outside(f"{file}, channel {name}", rate_hz)
    largest = max(np.fmax.reduce(trace.samples), -np.fmin.reduce(trace.samples))
    if largest > _LARGEST_SAMPLE:
        raise InputError(f"{file}, channel {name}: a value of {largest:g} cannot be a sample")
    stride = _rows_per_sample(trace)
    rate_hz = float(rate_hz) / stride
    kind = trace.kind or kind_from_name(name)
    if not trace.kind and kind not in FINGER_BEAT_KINDS and (rate_hz < LEAST_RATE_HZ or trace.is_series):
        kind = None
    unit = _printable(trace.unit) or unit_in(name)
    return Channel(
        name, kind, rate_hz, np.ascontiguousarray(trace.samples[::stride]), unit, tuple(map(_one_line, trace.warnings))
    )


def _rows_per_sample(trace: Trace) -> int:
    """A slower channel in a table fills only every n-th row."""
    if not trace.in_table:
        return 1
    filled = ~np.isnan(trace.samples)
    if filled.sum() < _LEAST_SPACED_SAMPLES or (filled[1:] & filled[:-1]).any():
        return 1
    return int(np.gcd.reduce(np.flatnonzero(filled)))


def _with_kinds(file: str, channels: list[Channel], signal: str | None, given: Kinds, known: Kinds) -> list[Channel]:
    by_name = {channel.name.casefold(): channel for channel in channels}
    listed = ", ".join(channel.name for channel in channels)
    kinds = {key: channel.kind for key, channel in by_name.items()}
    kinds |= {key: kind for wanted, kind in known.items() if (key := _printable(wanted).casefold()) in kinds}
    asked: dict[str, str | None] = {}
    if signal and len(channels) == 1:
        ((key, kind),) = kinds.items()
        is_likely = kind == kind_from_name(listed) and kind != certain_kind(listed)
        if kind not in (None, signal) and not is_likely and kind not in FINGER_KINDS:
            raise InputError(f"{file}: its channel {listed} is {kind}, but the signal was given as {signal}")
        asked[key] = signal
    for wanted, kind in given.items():
        if (key := _printable(wanted).casefold()) not in kinds:
            raise InputError(f"{file}: no channel is named {wanted!r}; it has {listed}")
        asked[key] = kind
    kinds |= asked

    if signal and signal not in kinds.values():
        raise InputError(f"{file}: it is not clear which of its channels ({listed}) is the {signal}; name it so")
    return [_with_kind(file, channel, kinds[key], is_asked=key in asked) for key, channel in by_name.items()]


def _with_kind(file: str, channel: Channel, kind: str | None, is_asked: bool) -> Channel:
    warning = ""
    if kind == "abp" and channel.kind in FINGER_KINDS:
        kind, warning = channel.kind, f"{channel.name} is from a finger cuff, so it is not read as an arterial line"
    if kind in REFERENCE_KINDS and mmhg_per(channel.unit) is None:
        cause = f"its unit is {channel.unit}; {kind} needs mmHg or kPa"
        if is_asked:
            raise InputError(f"{file}, channel {channel.name}: {cause}")
        kind, warning = None, f"channel {channel.name}: {cause}"
    return replace(channel, kind=kind, warnings=(*channel.warnings, warning) if warning else channel.warnings)


def _in_mmhg(channel: Channel) -> Channel:
    if channel.kind not in REFERENCE_KINDS:
        return channel
    factor = mmhg_per(channel.unit) or 1
    return replace(channel, samples=channel.samples if factor == 1 else channel.samples * factor, unit="mmHg")
