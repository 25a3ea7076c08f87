"""What every reader returns: a channel as its file states it, before its rate, kind and name are settled."""

import errno
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from studies.errors import InputError
from studies.formats.waveforms.limits import check_size
from studies.formats.waveforms.waveform import FloatArray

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


@dataclass(frozen=True, slots=True)
class Block:
    """An unbroken stretch of one channel."""

    start_s: float
    samples: FloatArray
    follows_pause: bool = False  # of unknown length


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
        raise InputError(f"{name}: it does not fit in memory; it is too large for this machine, or damaged") from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _MACHINE_FAULTS:
            raise
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise damaged(name, format_name, cause) from error


def damaged(name: str, format_name: str, cause: str) -> InputError:
    return InputError(f"{name}: this {format_name} file is damaged or cut short ({cause})")
