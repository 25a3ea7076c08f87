"""Doing jobs, in a worker or in the process of whoever waits for them."""

import time
from collections.abc import Callable

from django.db.models import QuerySet

from estimation.frozen.upload_estimates import estimate_upload
from estimation.jobs import queue
from estimation.jobs.leases import watchdog
from estimation.models import OPEN_STATES, Job
from estimation.recordings.extraction import extract_features
from estimation.recordings.settling import settle_study
from estimation.runs.execution import execute_run
from estimation.runs.journal import discard_checkpoints

_POLL_S = 0.2


def do_next(among: QuerySet[Job], on_progress: Callable[[], None] = lambda: None) -> bool:
    job = queue.claim(among)
    if job:
        queue.perform(job, lambda claimed: _do(claimed, on_progress))
        if job.is_training:
            discard_checkpoints()
    return job is not None


def finish(among: QuerySet[Job], on_progress: Callable[[], None] = lambda: None) -> None:
    """Do the jobs that nobody has taken, and wait for the others."""
    while among.filter(state__in=OPEN_STATES).exists():
        if not do_next(among, on_progress):
            time.sleep(_POLL_S)
        on_progress()


def _do(job: Job, tell_caller: Callable[[], None]) -> None:
    def on_progress() -> None:
        watchdog.note_progress()
        tell_caller()

    if job.recording:
        extract_features(job.recording)
        # Of many recordings, the last settles them all.
        is_last = not job.study.jobs.filter(run=None, state=Job.State.QUEUED).exclude(pk=job.pk).exists()
        changed = settle_study(job.study) if is_last else []
        for recording in (job.recording, *job.study.recordings.filter(pk__in=changed).exclude(pk=job.recording.pk)):
            estimate_upload(recording)
    elif job.run:
        finish(job.study.jobs.filter(run=None), watchdog.note_progress)
        execute_run(job.run, on_progress)
