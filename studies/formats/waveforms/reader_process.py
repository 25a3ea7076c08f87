"""Reading in another process, with limits on memory and time, so that no file can take its caller down."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from studies.child_process import BusyError, Child, ChildError, OverdueError
from studies.formats.waveforms import limits
from studies.formats.waveforms.limits import TooLargeError

_Result = TypeVar("_Result")

_IDLE_S = 120
_IS_READER = "BPVALIDATE_IS_READER"
_ENVIRONMENT = {
    _IS_READER: "1",
    "HDF5_PLUGIN_PRELOAD": "::",  # a file may not have HDF5 load a filter's library
    "OPENBLAS_NUM_THREADS": "1",
    "ARROW_DEFAULT_MEMORY_POOL": "system",  # the others reserve far more than they use
}


class ReaderProcess:
    """A child process whose failures are told as a file's."""

    def __init__(self, most_bytes: int, longest_s: float, longest_wait_s: float) -> None:
        self._child = Child(
            most_bytes=most_bytes,
            longest_s=longest_s,
            longest_wait_s=longest_wait_s,
            idle_s=_IDLE_S,
            environment=_ENVIRONMENT,
        )

    def call(self, name: str, function: Callable[..., _Result], *arguments: Any) -> _Result:
        """`name` is the file's, for messages. The caller's budget holds there too."""
        if _IS_READER in os.environ:
            return function(*arguments)
        try:
            return self._child.call(_within, limits.budget(), function, *arguments)
        except MemoryError:
            raise limits.out_of_memory(name) from None
        except BusyError:
            raise TooLargeError(f"{name}: another large recording is being read; try again in a minute") from None
        except ChildError as error:
            is_overdue = isinstance(error, OverdueError)
            cause = f"takes over {self._child.longest_s:g} s" if is_overdue else "crashes the reader"
            raise TooLargeError(f"{name}: it {cause}; it is damaged, or too large for this machine") from error


QUICK = ReaderProcess(most_bytes=1024**3, longest_s=20, longest_wait_s=5)
PATIENT = ReaderProcess(most_bytes=limits.machine_bytes() // 2, longest_s=600, longest_wait_s=30)


def apart(name: str, function: Callable[..., _Result], *arguments: Any) -> _Result:
    """Small reads have a process of their own, so that they never wait for a large one."""
    return (QUICK if limits.budget() else PATIENT).call(name, function, *arguments)


def here_if_small(name: str, function: Callable[..., _Result], *arguments: Any) -> _Result:
    """For a request that needs the result, and so cannot leave the file to a worker."""
    with suppress(TooLargeError):
        return _within(limits.FOR_A_PAGE, function, *arguments)
    return PATIENT.call(name, function, *arguments)


def _within(budget: limits.Budget | None, function: Callable[..., _Result], *arguments: Any) -> _Result:
    with limits.within(budget):
        return function(*arguments)
