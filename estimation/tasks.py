import time

from bpvalidate.celery import app
from estimation.jobs import wake_workers
from estimation.models import Job
from estimation.work import do_next

_TURN_S = 2


@app.task
def work() -> None:
    """Do waiting jobs for a short turn, so that a worker can stop promptly."""
    started = time.monotonic()
    # Recordings go first, so that a long list of runs does not keep a device waiting.
    while do_next(Job.objects.filter(run=None)) or do_next(Job.objects.all()):
        if time.monotonic() - started > _TURN_S:
            wake_workers()
            return
