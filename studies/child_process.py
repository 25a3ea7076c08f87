"""A process that runs functions for this one, within limits on memory and time, and ends with it."""

import os
import pickle
import resource
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakSet

from studies.errors import InputError

_Result = TypeVar("_Result")

_WATCH_EVERY_S = 0.5


class ChildError(Exception):
    """The call gave no answer."""


class CrashedError(ChildError):
    pass


class OverdueError(ChildError):
    pass


class BusyError(ChildError):
    pass


class Child:
    """It starts on demand and serves one caller at a time. One that crashes or hangs is replaced.

    It is a new interpreter, since a fork would copy other threads' locks and connections.
    """

    _process: subprocess.Popen[bytes] | None
    _idle: threading.Timer | None

    def __init__(
        self,
        *,
        longest_s: float,
        most_bytes: int = 0,
        longest_wait_s: float = -1,
        idle_s: float = 0,
        prepare: Callable[[], object] | None = None,
        environment: Mapping[str, str] | None = None,
        is_quiet: bool = False,
    ) -> None:
        """A limit that is left out does not apply. After `idle_s` without a call it ends, and frees its memory."""
        self.longest_s, self._most_bytes = longest_s, most_bytes
        self._longest_wait_s, self._idle_s = longest_wait_s, idle_s
        self._prepare, self._environment, self._is_quiet = prepare, environment or {}, is_quiet
        self._forget()
        _children.add(self)

    @property
    def pid(self) -> int | None:
        """None unless it is alive."""
        process = self._process
        return process.pid if process and process.poll() is None else None

    def call(self, function: Callable[..., _Result], *arguments: Any) -> _Result:
        """Raises what the function raised, or a ChildError."""
        if not self._turn.acquire(timeout=self._longest_wait_s):
            raise BusyError("is busy")
        try:
            result, error = self._exchange(function, arguments)
        finally:
            self._turn.release()
        if error:
            raise error
        return result

    def stop(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()

    def _exchange(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, Exception | None]:
        if self._idle:
            self._idle.cancel()
        is_new = self.pid is None
        if is_new:
            self.stop()
            self._process = self._start()
        process = self._process
        assert process and process.stdin and process.stdout
        is_overdue = threading.Event()

        def give_up() -> None:
            is_overdue.set()
            process.kill()

        deadline = _after(self.longest_s, give_up)
        try:
            if is_new:
                pickle.dump(self._prepare, process.stdin)
            pickle.dump((function, arguments), process.stdin, protocol=5)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except BaseException as error:
            self.stop()  # or its late answer would be taken for the next call's
            if not isinstance(error, EOFError | OSError | pickle.UnpicklingError):
                raise
            raise (OverdueError("did not answer") if is_overdue.is_set() else CrashedError("stopped")) from error
        finally:
            deadline.cancel()
        if self._idle_s:
            self._idle = _after(self._idle_s, self._stop_if_idle)
        return answer

    def _start(self) -> subprocess.Popen[bytes]:
        paths = os.pathsep.join(filter(None, [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")]))
        return subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve({os.getpid()}, {self._most_bytes})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if self._is_quiet else None,
            env={**os.environ, **self._environment, "PYTHONPATH": paths},
        )

    def _stop_if_idle(self) -> None:
        if self._turn.acquire(blocking=False):
            self.stop()
            self._turn.release()

    def _forget(self) -> None:
        self._process = self._idle = None
        self._turn = threading.Lock()


_children: WeakSet[Child] = WeakSet()


def _forget_children() -> None:
    for child in _children:
        child._forget()


os.register_at_fork(after_in_child=_forget_children)


def serve(parent: int, most_bytes: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    end_with(parent)
    if most_bytes:
        limit_memory(most_bytes)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # libraries print
    with suppress(EOFError, BrokenPipeError):
        if prepare := pickle.load(sys.stdin.buffer):
            prepare()
        while True:
            pickle.dump(_next_outcome(), answers, protocol=5)
            answers.flush()


def _next_outcome() -> tuple[Any, Exception | None]:
    function, arguments = pickle.load(sys.stdin.buffer)
    try:
        return function(*arguments), None
    except (InputError, MemoryError, ImportError, OSError) as error:
        return None, error
    except Exception as error:  # which may not survive pickling
        return None, RuntimeError(f"{type(error).__name__}: {error}")


def limit_memory(most_bytes: int) -> None:
    """Of this process, which gets a MemoryError beyond it. Only Linux enforces it."""
    for which, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_DATA, most_bytes)):
        with suppress(ValueError, OSError):
            resource.setrlimit(which, (most, resource.getrlimit(which)[1]))


def end_with(parent: int) -> None:
    """This process ends when its parent does, however that happens."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_EVERY_S)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _after(delay_s: float, action: Callable[[], object]) -> threading.Timer:
    timer = threading.Timer(delay_s, action)
    timer.daemon = True
    timer.start()
    return timer
