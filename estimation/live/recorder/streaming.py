"""Reading and sending side by side, so that a slow or absent site never holds up the sensor."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from math import inf
from threading import Event

from estimation.live.recorder.backlog import Backlog
from estimation.live.recorder.link import Link, OutageError
from estimation.live.recorder.sources import Say, Source
from studies.errors import InputError

_SEND_EVERY_S = 0.25
_RETRY_EVERY_S = 0.5
_LAST_TRIES_S = 5


def stream(source: Source, link: Link, say: Say) -> int:
    """Until the source ends, or Ctrl-C. Returns how many samples the site took, and raises unless that is all."""
    backlog, stop = Backlog(source.leads), Event()

    def read() -> None:
        for piece in source.pieces(stop):
            backlog.add(piece)

    with ThreadPoolExecutor(1) as pool:
        reading = pool.submit(read)
        try:
            _send(backlog, link, reading, say, until=inf)
        except KeyboardInterrupt:
            stop.set()
            with suppress(KeyboardInterrupt):
                _send(backlog, link, reading, say, until=time.monotonic() + _LAST_TRIES_S)
        finally:
            stop.set()
    if lost := backlog.waiting + backlog.dropped:
        raise InputError(f"{lost:,} of {backlog.read:,} samples did not reach the site")
    reading.result()
    return backlog.read


def _send(backlog: Backlog, link: Link, reading: Future[None], say: Say, *, until: float) -> None:
    is_out = False
    while not (reading.done() and not backlog.waiting) and time.monotonic() < until:
        if batch := backlog.oldest():
            try:
                link.send(batch)
            except OutageError as error:
                if not is_out:
                    say(f"The site cannot be reached ({error}). Samples are kept until it can.")
                is_out = True
                time.sleep(_RETRY_EVERY_S)
                continue
            backlog.confirm(batch)
            if is_out:
                say("The site answers again." + f" {backlog.dropped:,} samples did not fit." * bool(backlog.dropped))
            is_out = False
        if not batch or batch.is_all:
            time.sleep(_SEND_EVERY_S)
