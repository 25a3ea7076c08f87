"""A process that runs functions for this one. It starts on demand, and ends with its parent."""

import multiprocessing
import os
import signal
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from threading import Lock
from typing import Any, TypeVar

from estimation.jobs.environment import worker_environment

_Result = TypeVar("_Result")


class ChildError(Exception):
    """The call gave no result."""


class Child:
    def __init__(self, prepare: Callable[[], object], longest_call_s: float) -> None:
        self._prepare, self._longest_call_s = prepare, longest_call_s
        self._running: tuple[BaseProcess, Connection] | None = None
        self._turn = Lock()

    @property
    def pid(self) -> int | None:
        """None unless it is alive."""
        running = self._running
        return running[0].pid if running and running[0].is_alive() else None

    def call(self, function: Callable[..., _Result], *arguments: Any) -> _Result:
        """Callers take turns. A child that has died is replaced, and one that hangs is killed."""
        with self._turn:
            if not (self._running and self.pid):
                self._running = self._start()
            process, pipe = self._running
            try:
                pipe.send((function, arguments))
                if not pipe.poll(self._longest_call_s):
                    raise TimeoutError
                result, failure = pipe.recv()
            except (EOFError, OSError) as error:
                process.kill()  # or its late answer would be taken for the next call's
                process.join()
                self._running = None
                raise ChildError("did not answer" if isinstance(error, TimeoutError) else "stopped") from error
        if failure:
            raise ChildError(f"failed: {failure}")
        return result

    def _start(self) -> tuple[BaseProcess, Connection]:
        context = multiprocessing.get_context("spawn")  # a fork would copy other threads' locks and connections
        near, far = context.Pipe()
        process = context.Process(target=_serve, args=(far, self._prepare), daemon=True)
        with far:
            process.start()
        return process, near


def _serve(pipe: Connection, prepare: Callable[[], object]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    os.environ.update(worker_environment())
    prepare()
    with suppress(EOFError, ConnectionError):  # the parent has gone, however it ended
        while True:
            function, arguments = pipe.recv()
            pipe.send(_outcome(function, arguments))


def _outcome(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, str]:
    try:
        return function(*arguments), ""
    except Exception as error:
        return None, str(error) or type(error).__name__
