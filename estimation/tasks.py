"""Celery's tasks. Their names are in stored schedules and queues, so they stay in this module."""

import time

from celery import shared_task
from celery.signals import task_postrun, task_prerun
from django.utils import timezone

from estimation.jobs.leases import watchdog
from estimation.jobs.queue import wake_workers
from estimation.jobs.work import do_next
from estimation.models import OPEN_STATES, Job
from estimation.runs.journal import discard_checkpoints

_TURN_S = 2


@task_prerun.connect
def _arm_watchdog(**_: object) -> None:
    watchdog.arm()


@task_postrun.connect
def _disarm_watchdog(**_: object) -> None:
    watchdog.disarm()


@shared_task
def work() -> None:
    """Do waiting jobs for a short turn, so that a worker can stop promptly."""
    started = time.monotonic()
    # Recordings go first, so that a long list of runs does not keep a device waiting.
    while do_next(Job.objects.filter(run=None)) or do_next(Job.objects.filter(is_training=False)):
        if time.monotonic() - started > _TURN_S:
            wake_workers()
            return


@shared_task
def train() -> None:
    """Runs on the training queue."""
    if do_next(Job.objects.filter(is_training=True)):
        wake_workers(task="train")


@shared_task
def sweep_training() -> None:
    """An ordinary worker looks first, or messages would pile up for a trainer that is busy or absent."""
    discard_checkpoints()
    if Job.objects.filter(is_training=True, state__in=OPEN_STATES, due_at__lte=timezone.now()).exists():
        wake_workers(task="train")
