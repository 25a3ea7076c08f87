"""Reading on a second connection, so that the database server and Python work at the same time."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

from django.db import connection

_Value = TypeVar("_Value")


def read_alongside(read: Callable[[], _Value]) -> Callable[[], _Value]:
    """Starts reading, and returns a function that waits for the result."""
    # SQLite works inside this process, and another connection would not see a transaction's own rows.
    if connection.vendor == "sqlite" or connection.in_atomic_block:
        return read

    def read_and_disconnect() -> _Value:
        with closing(connection):
            return read()

    pool = ThreadPoolExecutor(1)
    reading = pool.submit(read_and_disconnect)
    pool.shutdown(wait=False)
    return reading.result
