"""A large study makes a million small objects without cycles, and the garbage collector would keep rescanning them."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Whoever paused it resumes it, so overlapping requests cannot keep it off for good."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
