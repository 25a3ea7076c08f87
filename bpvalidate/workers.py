"""The commands that start Celery's processes."""

import os
import sys

_MOST_PROCESSES = 4
_CELERY = [sys.executable, "-m", "celery", "--app=bpvalidate.celery", "--quiet"]


def worker_command(processes: int | None, *, with_scheduler: bool) -> list[str]:
    processes = processes or min(_MOST_PROCESSES, max(2, os.cpu_count() or 2))
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    return [*_CELERY, "worker", f"--concurrency={processes}", *quiet, *["--beat"] * with_scheduler]


def scheduler_command() -> list[str]:
    return [*_CELERY, "beat"]


def worker_environment() -> dict[str, str]:
    # Jobs run side by side, so threads inside NumPy would only compete.
    return {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **os.environ}
