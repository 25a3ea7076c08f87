"""A throwaway installation, driven through the command as a user would."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory


@dataclass(frozen=True, slots=True)
class Result:
    output: str
    seconds: float
    cpu_seconds: float
    peak_mb: float


@contextmanager
def installation() -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        for name in ("DATABASE_URL", "REDIS_URL"):  # never a real site's
            os.environ.pop(name, None)
        os.environ.update(BPVALIDATE_HOME=folder, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
        yield Path(folder)


def bpvalidate(*arguments: object) -> Result:
    started = time.perf_counter()
    command = [sys.executable, "-m", "bpvalidate", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"bpvalidate {arguments[0]} failed")
    return Result(output, time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
