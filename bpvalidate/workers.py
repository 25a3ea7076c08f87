"""The commands that start Celery's processes."""

import os
import sys

TRAINING_QUEUE = "training"
PARENT_PID = "BPVALIDATE_PARENT_PID"  # tells a process which other one it must end with
_MOST_PROCESSES = 4
_QUIET = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
_CELERY = [sys.executable, "-m", "celery", "--app=bpvalidate.celery", "--quiet"]


def worker_command(processes: int | None, *, with_scheduler: bool) -> list[str]:
    processes = processes or min(_MOST_PROCESSES, max(2, os.cpu_count() or 2))
    command = [*_CELERY, "worker", f"--concurrency={processes}", *_QUIET]
    return [*command, "--beat"] if with_scheduler else command


def trainer_command() -> list[str]:
    """One training at a time, in the worker's own process: CUDA does not survive a fork."""
    return [*_CELERY, "worker", "--pool=solo", f"--queues={TRAINING_QUEUE}", "--hostname=trainer@%h", *_QUIET]


def scheduler_command() -> list[str]:
    return [*_CELERY, "beat"]
