from estimation import jobs
from estimation.estimators.registry import look_up
from estimation.models import OPEN_STATES, Job, Run
from estimation.signals.catalogue import ALGORITHM_VERSION
from studies.actions.audit import Actor, changing
from studies.errors import InputError
from studies.models import Study

LARGEST_SEED = 2**32 - 1


def start_run(
    study: Study, *, estimator_name: str, calibration_name: str | None = None, seed: int = 0, by: Actor
) -> Run:
    estimator, calibration = look_up(estimator_name, calibration_name)
    if not 0 <= seed <= LARGEST_SEED:
        raise InputError(f"the seed is {seed}; it must be from 0 to {LARGEST_SEED}")
    title = f"{estimator.title}, {calibration.title}" + (f", seed {seed}" if seed else "")
    with changing(study, by) as trail:
        if not study.recordings.exists():
            raise InputError(f"study {study.slug} has no recordings, so there is nothing to estimate from")
        up_to_date = study.recordings.filter(feature_sets__algorithm_version=ALGORITHM_VERSION)
        jobs.queue_again(study.jobs.filter(run=None).exclude(state__in=OPEN_STATES).exclude(recording__in=up_to_date))
        run = study.runs.create(title=title, estimator=estimator.name, calibration=calibration.name, seed=seed)
        jobs.queue([Job(study=study, run=run)])
        trail.note("start run", run, title)
    return run
