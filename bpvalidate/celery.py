"""The Celery app. Jobs are database rows; a message only wakes a worker to look for them."""

import os

from celery import Celery
from celery.signals import beat_init, task_prerun, worker_init, worker_process_init
from django.conf import settings
from django.db import close_old_connections

from bpvalidate.home import HOME
from bpvalidate.workers import PARENT_PID, TRAINING_QUEUE
from studies.child_process import end_with, limit_memory
from studies.formats.waveforms.limits import machine_bytes

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "bpvalidate.settings")

SWEEP_EVERY_S = settings.JOB_LEASE_S / 3
_REDIS_TIMEOUT_S = 2
_LEAST_JOB_BYTES = 2 * 1024**3

app = Celery("bpvalidate", include=["estimation.tasks"])
app.conf.update(
    task_ignore_result=True,
    task_publish_retry=False,
    worker_enable_remote_control=False,
    worker_hijack_root_logger=False,
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    beat_schedule_filename=str(HOME / "schedule"),
    # Finds the jobs whose message was lost or whose worker died.
    beat_schedule={
        "sweep": {"task": "estimation.tasks.work", "schedule": SWEEP_EVERY_S},
        "sweep training": {"task": "estimation.tasks.sweep_training", "schedule": SWEEP_EVERY_S},
    },
    task_routes={"estimation.tasks.train": {"queue": TRAINING_QUEUE}},
    CELERY_DB_REUSE_MAX=1000,  # by default each task connects anew, which costs a fifth as much as a recording's job
)
if settings.REDIS_URL:
    app.conf.update(
        broker_url=settings.REDIS_URL,
        worker_prefetch_multiplier=1,  # or a busy worker holds the messages that would wake an idle one
        broker_transport_options={"socket_connect_timeout": 1, "socket_timeout": _REDIS_TIMEOUT_S, "max_retries": 0},
    )
else:
    app.conf.update(
        broker_url="filesystem://localhost",
        broker_transport="bpvalidate.folder_broker:Transport",
        broker_transport_options={
            "data_folder_in": str(HOME / "queue"),
            "data_folder_out": str(HOME / "queue"),
            "control_folder": str(HOME / "queue" / "control"),
            "polling_interval": 0.2,
        },
    )


def _parent() -> int | None:
    parent = int(os.environ.get(PARENT_PID, os.getpid()))
    return None if parent == os.getpid() else parent


@beat_init.connect
def _end_with_parent(**_: object) -> None:
    if parent := _parent():
        end_with(parent)


@worker_init.connect
def _become_parent(**_: object) -> None:
    _end_with_parent()
    os.environ[PARENT_PID] = str(os.getpid())


@worker_process_init.connect
def _prepare_pool_process(**_: object) -> None:
    """The trainer has no pool, and so no limit on memory: a GPU's driver reserves far more than it uses."""
    if parent := _parent():
        end_with(parent)
        limit_memory(settings.JOB_MEMORY_MB * 1024**2 or max(machine_bytes() // 2, _LEAST_JOB_BYTES))


@task_prerun.connect
def _check_connection(**_: object) -> None:
    """As Django does before a request: one that is old or broken is replaced."""
    close_old_connections()
