"""A job keeps its lease while it gets on. One that hangs loses it, and takes its worker's process with it."""

import faulthandler
import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection
from django.db.models import QuerySet
from django.utils import timezone

from estimation.models import Job

LEASE = timedelta(seconds=settings.JOB_LEASE_S)
_RUNS_TIMES_LONGER = 4  # one fit of a large model reports nothing until it ends
_STANDARD_ERROR = 2

logger = logging.getLogger(__name__)


class Watchdog:
    """Ends a worker's process, which is the only way to stop any hang. It is never armed in the site or a command."""

    _is_armed = False
    _last_progress = 0.0

    def note_progress(self) -> None:
        self._last_progress = time.monotonic()

    @property
    def stalled_s(self) -> float:
        return time.monotonic() - self._last_progress

    def arm(self) -> None:
        self._is_armed = True
        self.feed()

    def disarm(self) -> None:
        self._is_armed = False
        faulthandler.cancel_dump_traceback_later()

    def feed(self) -> None:
        """faulthandler's timer fires even when a library hangs and lets no Python thread run."""
        if self._is_armed:
            longest_s = settings.JOB_LIMIT_S + LEASE.total_seconds()
            faulthandler.dump_traceback_later(longest_s, exit=True, file=_STANDARD_ERROR)

    def end_process(self) -> None:
        if self._is_armed:
            faulthandler.dump_traceback(file=_STANDARD_ERROR)
            os._exit(1)


watchdog = Watchdog()


@contextmanager
def renewing(job: Job, leased: QuerySet[Job], end_attempt: Callable[[str], None]) -> Iterator[None]:
    longest_s = settings.JOB_LIMIT_S * (_RUNS_TIMES_LONGER if job.run_id else 1)
    finished = threading.Event()
    watchdog.note_progress()

    def renew() -> None:
        while not finished.wait(LEASE.total_seconds() / 3):
            watchdog.feed()
            if watchdog.stalled_s > longest_s:
                logger.error("Job %s made no progress for %s s, and is stopped", job.pk, longest_s)
                with _own_connection():
                    end_attempt(f"it made no progress for {longest_s:,} s; see BPVALIDATE_JOB_LIMIT_S")
                watchdog.end_process()
                return
            with _own_connection():
                leased.update(due_at=timezone.now() + LEASE)

    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield
    finally:
        finished.set()
        renewer.join()


@contextmanager
def _own_connection() -> Iterator[None]:
    try:
        yield
    except DatabaseError as error:
        logger.warning("A job's lease could not be written: %s", error)
    finally:
        connection.close()
