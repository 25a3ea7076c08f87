"""Timeouts on PostgreSQL, kept by the client.

A frozen server enforces no statement_timeout, and its kernel still answers TCP's keepalives. But a slow answer may also
be a long query or a wait for a lock. So when one is slow, a second connection asks whether the server is still there.
"""

import select
import time
from contextlib import closing

import psycopg2
from psycopg2 import extensions

_CONNECT_S = 4  # unless DATABASE_URL has a connect_timeout
_ASK_AFTER_S, _ASK_AGAIN_S = 2, 10
_LONGEST_QUERY_S = 1800
_REST_S = 2  # after a silence, new connections fail at once, so that requests do not queue up behind it
_EVENTS = {extensions.POLL_READ: select.POLLIN, extensions.POLL_WRITE: select.POLLOUT}
_CONNECTED = (extensions.STATUS_READY, extensions.STATUS_BEGIN)
_SILENT = "the database server does not answer"

_rests_until = 0.0


def limit_waits() -> None:
    extensions.set_wait_callback(_wait)


def _wait(connection: extensions.connection) -> None:
    global _rests_until
    if connection.status in _CONNECTED:
        is_answered = _finishes_query(connection)
    elif time.monotonic() < _rests_until:
        raise psycopg2.OperationalError(_SILENT)
    else:
        is_answered = _finishes(connection, _connect_s(connection))
    if not is_answered:
        _rests_until = time.monotonic() + _REST_S
        raise psycopg2.OperationalError(_SILENT)


def _finishes_query(connection: extensions.connection) -> bool:
    started, patience_s = time.monotonic(), _ASK_AFTER_S
    while not _finishes(connection, patience_s):
        if not _server_answers(connection):
            return _finishes(connection, 0)  # it may have woken just now
        if time.monotonic() - started > _LONGEST_QUERY_S:
            raise psycopg2.OperationalError(f"a query had no answer for {_LONGEST_QUERY_S} s")
        patience_s = _ASK_AGAIN_S
    return True


def _finishes(connection: extensions.connection, patience_s: float) -> bool:
    """False once the server has been silent for so long."""
    while (state := connection.poll()) != extensions.POLL_OK:
        waiting = select.poll()
        waiting.register(connection.fileno(), _EVENTS[state])
        if not waiting.poll(1000 * patience_s):
            return False
    return True


def _server_answers(connection: extensions.connection) -> bool:
    dsn = extensions.make_dsn(**connection.get_dsn_parameters(), password=connection.info.password)
    try:
        with closing(psycopg2.connect(dsn, async_=True)) as second:
            return _finishes(second, _connect_s(connection))
    except psycopg2.OperationalError:
        return True  # a refusal, as for too many connections, is an answer


def _connect_s(connection: extensions.connection) -> int:
    return int(connection.get_dsn_parameters().get("connect_timeout", 0)) or _CONNECT_S
