"""The environment of a process that computes."""

import os


def worker_environment() -> dict[str, str]:
    # Jobs run side by side, so threads inside NumPy would only compete.
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    # Or glibc hands each array's memory back to the system, and the next job waits for it again.
    memory = {"MALLOC_MMAP_THRESHOLD_": str(16 * 1024**2), "MALLOC_TRIM_THRESHOLD_": str(64 * 1024**2)}
    arrow = {"ARROW_DEFAULT_MEMORY_POOL": "system"}  # its other pools reserve more than a job may have
    return {**threads, **memory, **arrow, **os.environ}
