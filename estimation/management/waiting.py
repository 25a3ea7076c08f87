"""Seeing jobs through from a command, with or without a running server."""

import time
from collections.abc import Callable
from contextlib import suppress

from estimation.jobs.work import finish
from estimation.models import Run
from estimation.recordings.progress import feature_progress
from estimation.runs.actions import cancel_runs
from studies.actions.audit import COMMAND_LINE
from studies.errors import InputError
from studies.models import Study

_PROGRESS_EVERY_S = 2

Say = Callable[[str], None]


def finish_features(study: Study, say: Say) -> None:
    finish(study.jobs.filter(run=None), _now_and_then(lambda: say(str(feature_progress(study)))))
    say(str(feature_progress(study)))


def finish_runs(study: Study, runs: list[Run], say: Say) -> None:
    """An interrupt cancels them. Otherwise a server would take them up later, unasked."""
    try:
        finish_features(study, say)
        for run in runs:
            _finish_run(run, say)
    except KeyboardInterrupt:
        with suppress(InputError):
            cancel_runs(study, study.runs.filter(pk__in=[run.pk for run in runs]), by=COMMAND_LINE)
        raise InputError("cancelled") from None


def _finish_run(run: Run, say: Say) -> None:
    say(f"Running {run.title}")
    job = run.study.jobs.filter(run=run)
    finish(job, _now_and_then(lambda: say("{:4.0%} {}".format(*job.values_list("progress", "step").get()))))
    run.refresh_from_db()


def _now_and_then(show: Callable[[], None]) -> Callable[[], None]:
    shown_at = time.monotonic()

    def maybe_show() -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at > _PROGRESS_EVERY_S:
            show()
            shown_at = time.monotonic()

    return maybe_show
