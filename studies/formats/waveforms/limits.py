"""How large a recording may be. Readers check what a file declares before they unpack it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from studies.errors import InputError

MOST_UNPACKED_BYTES = 2 * 1024**3
MOST_JSON_BYTES = 512 * 1024**2  # parsed, JSON takes several times its size
MOST_CHANNELS = 128
MOST_DURATION_S = 14 * 24 * 3600
MOST_SAMPLES = 250_000_000  # of all channels, gaps included
MOST_FILES = 20_000  # in a zip or a WFDB record
MOST_NESTING = 8  # of structures in structures
LONGEST_NAME = 100
SLOWEST_RATE_HZ = 1 / 3600

# A time column may leave this many samples of gap for each row, or this many in all. More is likely a wrong stamp.
MOST_STRETCH, MOST_GAP_SAMPLES = 20, 10_000_000


class TooLargeError(InputError):
    """Too much for the memory or time at hand. A worker may still read it."""


@dataclass(frozen=True, slots=True)
class Budget:
    """What a request may decode."""

    unpacked_bytes: int
    samples: int


FOR_A_PAGE = Budget(16 * 1024**2, 8_000_000)

_budget: ContextVar[Budget | None] = ContextVar("budget", default=None)
budget = _budget.get


@contextmanager
def within(allowed: Budget | None) -> Iterator[None]:
    token = _budget.set(allowed)
    try:
        yield
    finally:
        _budget.reset(token)


def machine_bytes() -> int:
    """The memory of this machine, or of its container."""
    sizes = []
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(sizes, default=8 * 1024**3)


def out_of_memory(name: str) -> TooLargeError:
    return TooLargeError(f"{name}: it does not fit in memory; it is too large for this machine, or damaged")


def _check_budget(name: str, unpacked_bytes: int = 0, samples: float = 0) -> None:
    allowed = budget()
    if allowed and (unpacked_bytes > allowed.unpacked_bytes or samples > allowed.samples):
        raise TooLargeError(f"{name}: it is too large to read at once")


def check_bytes(name: str, size: int, most: int | None = None) -> None:
    most = most or MOST_UNPACKED_BYTES
    if size > most:
        raise InputError(f"{name}: unpacked, it is over the limit of {most:,} bytes; split the recording")
    _check_budget(name, unpacked_bytes=size)


def check_size(name: str, *, channels: int = 0, samples: float = 0, duration_s: float = 0) -> None:
    if channels > MOST_CHANNELS:
        raise InputError(f"{name}: {channels:,} channels or columns; the most is {MOST_CHANNELS}")
    if duration_s > MOST_DURATION_S:
        raise InputError(f"{name}: it lasts {duration_s / 86400:.4g} days; the most is {MOST_DURATION_S / 86400:g}")
    if samples > MOST_SAMPLES:
        raise InputError(f"{name}: {samples:,.0f} samples; the most is {MOST_SAMPLES:,}, so split the recording")
    _check_budget(name, samples=samples)


def check_files(name: str, count: int) -> None:
    if count > MOST_FILES:
        raise InputError(f"{name}: it has {count:,} files; the most is {MOST_FILES:,}")


def check_nesting(name: str, depth: int) -> None:
    if depth > MOST_NESTING:
        raise InputError(f"{name}: its content is nested more than {MOST_NESTING} deep")
