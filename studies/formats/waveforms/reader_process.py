"""Reading in another process, with limits on memory and time, so that no file can take its caller down."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from studies.errors import InputError
from studies.formats.waveforms import limits
from studies.formats.waveforms.limits import TooLargeError

_Result = TypeVar("_Result")

_IDLE_S = 120  # after which the process ends, and gives its memory back
_IS_READER = "BPVALIDATE_READER_BYTES"
_ENVIRONMENT = {
    "HDF5_PLUGIN_PRELOAD": "::",  # a file may not have HDF5 load a filter's library
    "OPENBLAS_NUM_THREADS": "1",
    "ARROW_DEFAULT_MEMORY_POOL": "system",  # the others reserve far more than they use
}


class ReaderProcess:
    """It starts on demand and serves one caller at a time. One that crashes or hangs is replaced."""

    _process: subprocess.Popen[bytes] | None
    _idle: threading.Timer | None

    def __init__(self, most_bytes: int, longest_s: float, longest_wait_s: float) -> None:
        self._most_bytes, self._longest_s, self._longest_wait_s = most_bytes, longest_s, longest_wait_s
        self._forget()
        if sys.platform != "win32":
            os.register_at_fork(after_in_child=self._forget)

    def call(self, name: str, function: Callable[..., _Result], *arguments: Any) -> _Result:
        """`name` is the file's, for messages. The caller's budget holds there too."""
        if _IS_READER in os.environ:
            return function(*arguments)
        if not self._turn.acquire(timeout=self._longest_wait_s):
            raise TooLargeError(f"{name}: another large recording is being read; try again in a minute")
        try:
            result, error = self._exchange(name, (limits.budget(), function, arguments))
        finally:
            self._turn.release()
        if isinstance(error, MemoryError):
            raise limits.out_of_memory(name)
        if error:
            raise error
        return result

    def _exchange(self, name: str, request: object) -> tuple[Any, Exception | None]:
        if self._idle:
            self._idle.cancel()
        if not self._process or self._process.poll() is not None:
            self._stop()
            self._process = self._start()
        process = self._process
        assert process.stdin and process.stdout
        deadline = _after(self._longest_s, process.kill)
        try:
            pickle.dump(request, process.stdin, protocol=5)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except BaseException as error:
            self._stop()  # or its late answer would be taken for the next call's
            if not isinstance(error, EOFError | OSError | pickle.UnpicklingError):
                raise
            cause = f"takes over {self._longest_s:g} s" if deadline.finished.is_set() else "crashes the reader"
            raise TooLargeError(f"{name}: it {cause}; it is damaged, or too large for this machine") from error
        finally:
            deadline.cancel()
        self._idle = _after(_IDLE_S, self._stop_if_idle)
        return answer

    def _start(self) -> subprocess.Popen[bytes]:
        paths = os.pathsep.join(filter(None, [str(Path(__file__).parents[3]), os.environ.get("PYTHONPATH")]))
        environment = os.environ | _ENVIRONMENT | {"PYTHONPATH": paths, _IS_READER: str(self._most_bytes)}
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)

    def _stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()

    def _stop_if_idle(self) -> None:
        if self._turn.acquire(blocking=False):
            self._stop()
            self._turn.release()

    def _forget(self) -> None:
        self._process = self._idle = None
        self._turn = threading.Lock()


QUICK = ReaderProcess(most_bytes=1024**3, longest_s=20, longest_wait_s=5)
PATIENT = ReaderProcess(most_bytes=limits.machine_bytes() // 2, longest_s=600, longest_wait_s=30)


def apart(name: str, function: Callable[..., _Result], *arguments: Any) -> _Result:
    """Small reads have a process of their own, so that they never wait for a large one."""
    return (QUICK if limits.budget() else PATIENT).call(name, function, *arguments)


def here_if_small(name: str, function: Callable[..., _Result], *arguments: Any) -> _Result:
    """For a request that needs the result, and so cannot leave the file to a worker."""
    with suppress(TooLargeError), limits.within(limits.FOR_A_PAGE):
        return function(*arguments)
    return PATIENT.call(name, function, *arguments)


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    _limit_memory(int(os.environ[_IS_READER]))
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # libraries print
    _end_with(os.getppid())
    with suppress(EOFError, BrokenPipeError):
        while True:
            pickle.dump(_outcome(*pickle.load(sys.stdin.buffer)), answers, protocol=5)
            answers.flush()


def _outcome(budget: limits.Budget | None, function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, Any]:
    try:
        with limits.within(budget):
            return function(*arguments), None
    except (InputError, MemoryError, ImportError, OSError) as error:
        return None, error
    except Exception as error:  # which may not survive pickling
        return None, RuntimeError(f"{type(error).__name__}: {error}")


def _limit_memory(most_bytes: int) -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))


def _end_with(parent: int) -> None:
    """An idle reader sees its pipe close, but a busy one would not."""
    if os.getppid() != parent:
        os._exit(1)
    _after(2, lambda: _end_with(parent))


def _after(delay_s: float, action: Callable[[], object]) -> threading.Timer:
    timer = threading.Timer(delay_s, action)
    timer.daemon = True
    timer.start()
    return timer
