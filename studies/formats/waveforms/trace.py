"""What every reader returns: a channel as its file states it, before its rate, kind and name are settled."""

import errno
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from studies.errors import InputError
from studies.formats.waveforms.limits import check_size, out_of_memory
from studies.formats.waveforms.waveform import FloatArray, Start

UNCALIBRATED = "uncalibrated"  # the unit of counts whose scale the file leaves open

_MACHINE_FAULTS = (errno.ENOSPC, errno.EMFILE, errno.ENOMEM, errno.EAGAIN, errno.EACCES, errno.EROFS)


@dataclass(frozen=True, slots=True)
class Trace:
    name: str
    samples: FloatArray
    rate_hz: float | None = None
    unit: str = ""
    kind: str | None = None  # where the file says more than the name does
    in_table: bool = False  # it shares rows with other channels, which may be faster
    is_series: bool = False  # a value for each beat, so its name does not make it a waveform
    is_timed: bool = False  # its rate is that of its time stamps
    start: Start | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    values: FloatArray
    unit: str = ""
    kind: str | None = None
    is_clock: bool = False  # the values were dates or times of day, and are seconds
    origin_s: float = 0.0  # the Unix time of the midnight from which dates are counted


@dataclass(frozen=True, slots=True)
class Block:
    """An unbroken stretch of one channel."""

    start_s: float
    samples: FloatArray
    follows_pause: bool = False  # of unknown length


def with_warnings(traces: list[Trace], *warnings: str) -> list[Trace]:
    return [replace(each, warnings=each.warnings + warnings) for each in traces]


def starting_at(start: Start | None, traces: list[Trace]) -> list[Trace]:
    """For traces that were placed by their time stamps."""
    return [replace(each, start=start, is_timed=True) for each in traces]


def starting_together(name: str, traces: list[Trace]) -> list[Trace]:
    """Traces of one clock, with NaN before those that start late."""
    starts_s = [each.start.at_s if each.start else 0.0 for each in traces]
    first_s = min(starts_s, default=0.0)
    late = [(each, (at_s - first_s) * (each.rate_hz or 1)) for each, at_s in zip(traces, starts_s, strict=True)]
    check_size(name, samples=sum(len(each.samples) + places for each, places in late))
    return [replace(each, samples=delayed(each.samples, places), start=Start(first_s)) for each, places in late]


def delayed(samples: FloatArray, places: float, *, exactly: bool = True) -> FloatArray:
    """With NaN in front. Part of a sample is interpolated, since half of one at 125 Hz is 4 ms of a transit time."""
    whole = round(places)
    if exactly and abs(x := whole - places) > 0.02:
        cubic = [-x * (x - 1) * (x - 2) / 6, (x * x - 1) * (x - 2) / 2, -x * (x + 1) * (x - 2) / 2, x * (x * x - 1) / 6]
        samples = np.correlate(np.pad(samples, (1, 2), mode="edge"), cubic, "valid")
    return np.concatenate([np.full(whole, np.nan), samples]) if whole else samples


def joined(name: str, channels: Sequence[tuple[Trace, Sequence[Block]]], duration_s: float) -> list[Trace]:
    """Each trace with its blocks in their places and NaN between them."""
    rates_hz = [trace.rate_hz or 1 for trace, _ in channels]
    check_size(name, channels=len(channels), duration_s=duration_s, samples=duration_s * sum(rates_hz))
    traces = []
    for (trace, blocks), rate_hz in zip(channels, rates_hz, strict=True):
        starts, end = [], 0
        for block in blocks:
            start = round(block.start_s * rate_hz)
            if start < end - 1:
                raise InputError(f"{name}: the block at {block.start_s:g} s starts before the previous one ends")
            starts.append(max(start, end))
            end = starts[-1] + len(block.samples)
        samples = np.full(max(end, int(duration_s * rate_hz + 1e-6)), np.nan)
        for start, block in zip(starts, blocks, strict=True):
            samples[start : start + len(block.samples)] = block.samples
            if block.follows_pause:
                samples[start : start + 1] = np.nan  # so that no beat spans the pause
        traces.append(replace(trace, samples=samples))
    return traces


@contextmanager
def damage_reported(name: str, format_name: str) -> Iterator[None]:
    """The libraries raise nearly every kind of exception on a damaged file."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (InputError, ImportError):
        raise
    except MemoryError as error:
        raise out_of_memory(name) from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _MACHINE_FAULTS:
            raise
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise damaged(name, format_name, cause) from error


def damaged(name: str, format_name: str, cause: str) -> InputError:
    return InputError(f"{name}: this {format_name} file is damaged or cut short ({cause})")
