"""The queue. The database is the truth about jobs; brokers may lose or repeat the messages about them."""

import logging
import time
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone
from django.utils.module_loading import import_string

from estimation.jobs.leases import LEASE, renewing
from estimation.models import OPEN_STATES, Job
from studies.errors import InputError, StorageError
from studies.models import Recording, Study
from studies.reports.content.phrases import counted

MOST_ATTEMPTS = 3
_RETRY_AFTER = LEASE / 10
_MOST_WAKES = 8
_OUT_OF_MEMORY = "it needs more memory than a job may have; see BPVALIDATE_JOB_MEMORY_MB"

_broker_rests_until = 0.0  # so that one request in many waits for a silent broker, and not each

logger = logging.getLogger(__name__)


def queue_features(recordings: list[Recording], **_: Any) -> None:
    queue([Job(study_id=recording.study_id, recording=recording) for recording in recordings])


def queue_features_again(recordings: list[Recording], **_: Any) -> None:
    queue_again(Job.objects.filter(recording__in=recordings))


def lock_blockers(study: Study, **_: Any) -> list[str]:
    count = study.jobs.filter(state__in=OPEN_STATES).count()
    return [f"Workers have {counted(count, 'job')} left to do."] if count else []


def unsettled_failures(among: QuerySet[Job]) -> QuerySet[Job]:
    """Rejecting a recording settles its failure. A run that stopped early was refused, which is its answer."""
    failed = among.filter(state=Job.State.FAILED).exclude(recording__review=Recording.Review.REJECTED)
    return failed.exclude(run__isnull=False, attempts__lt=MOST_ATTEMPTS)


def queue(jobs: list[Job]) -> None:
    Job.objects.bulk_create(jobs)
    wake_workers(sum(not job.is_training for job in jobs))
    wake_workers(sum(job.is_training for job in jobs), "train")


def queue_again(jobs: QuerySet[Job]) -> None:
    """A worker that is on one of them loses its lease, so what it has read so far does not count as done."""
    wake_workers(jobs.update(state=Job.State.QUEUED, attempts=0, error="", due_at=timezone.now(), round=F("round") + 1))


def celery_app() -> Any:
    """Imported on first use, since most commands never need it."""
    return import_string(settings.JOB_APP)


def wake_workers(count: int = 1, task: str = "work") -> None:
    def send() -> None:
        global _broker_rests_until
        if time.monotonic() < _broker_rests_until:
            return
        try:
            for _ in range(min(count, _MOST_WAKES)):
                celery_app().send_task(f"estimation.tasks.{task}", ignore_result=True)
        except Exception as error:  # the jobs are committed, and the next sweep finds them
            _broker_rests_until = time.monotonic() + LEASE.total_seconds() / 3
            logger.warning("The broker cannot be reached, so jobs will start late: %s", error)

    if count:
        transaction.on_commit(send)


def claim(among: QuerySet[Job]) -> Job | None:
    """Lease the oldest job that is waiting, or whose worker has gone silent."""
    while job := among.filter(state__in=OPEN_STATES, due_at__lte=timezone.now()).order_by("pk").first():
        unchanged = Job.objects.filter(pk=job.pk, state=job.state, attempts=job.attempts, due_at=job.due_at)
        if job.attempts >= MOST_ATTEMPTS:
            unchanged.update(state=Job.State.FAILED, error=f"its worker stopped {job.attempts} times")
        elif unchanged.update(state=Job.State.RUNNING, attempts=job.attempts + 1, due_at=timezone.now() + LEASE):
            job.state, job.attempts = Job.State.RUNNING, job.attempts + 1
            return job
    return None


def perform(job: Job, work: Callable[[Job], None]) -> None:
    leased = Job.objects.filter(pk=job.pk, state=Job.State.RUNNING, attempts=job.attempts, round=job.round)

    def end_attempt(cause: str) -> None:
        state = Job.State.FAILED if job.attempts >= MOST_ATTEMPTS else Job.State.QUEUED
        leased.update(state=state, error=cause, due_at=timezone.now() + _RETRY_AFTER)

    try:
        with renewing(job, leased, end_attempt):
            work(job)
    except MemoryError:
        leased.update(state=Job.State.FAILED, error=_OUT_OF_MEMORY)
    except Exception as error:
        if isinstance(error, InputError) and not isinstance(error, StorageError):  # trying again would not help
            leased.update(state=Job.State.FAILED, error=str(error))
            return
        logger.exception("Job %s failed at attempt %s", job.pk, job.attempts)
        end_attempt(f"{type(error).__name__}: {error}")
    except BaseException:  # told to stop: hand the job back
        leased.update(state=Job.State.QUEUED, attempts=job.attempts - 1, due_at=timezone.now())
        raise
    else:
        leased.update(state=Job.State.DONE, error="")
