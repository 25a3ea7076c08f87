import time

from django.utils import timezone

from bpvalidate.celery import app
from estimation.jobs import wake_workers
from estimation.journal import discard_checkpoints
from estimation.models import OPEN_STATES, Job
from estimation.work import do_next

_TURN_S = 2


@app.task
def work() -> None:
    """Do waiting jobs for a short turn, so that a worker can stop promptly."""
    started = time.monotonic()
    # Recordings go first, so that a long list of runs does not keep a device waiting.
    while do_next(Job.objects.filter(run=None)) or do_next(Job.objects.filter(is_training=False)):
        if time.monotonic() - started > _TURN_S:
            wake_workers()
            return


@app.task
def train() -> None:
    """Runs on the training queue."""
    if do_next(Job.objects.filter(is_training=True)):
        wake_workers(task="train")


@app.task
def sweep_training() -> None:
    """An ordinary worker looks first, or messages would pile up for a trainer that is busy or absent."""
    discard_checkpoints()
    if Job.objects.filter(is_training=True, state__in=OPEN_STATES, due_at__lte=timezone.now()).exists():
        wake_workers(task="train")
