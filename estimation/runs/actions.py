import hashlib
from collections.abc import Mapping

from django.db.models import QuerySet

from estimation.estimators.deep.entries import pytorch_problem
from estimation.estimators.recipe import Recipe
from estimation.estimators.registry import look_up
from estimation.frozen.freezing import thaw_for_use
from estimation.jobs import queue
from estimation.models import OPEN_STATES, FrozenModel, Job, Run
from estimation.recordings.reprocessing import behind
from studies.actions.audit import Actor, Trail, changing
from studies.errors import InputError
from studies.models import Study

LARGEST_SEED = 2**32 - 1
_LONGEST_TITLE = 200


def start_run(
    study: Study,
    *,
    estimator_name: str = "",
    applies: FrozenModel | None = None,
    calibration_name: str | None = None,
    settings: Mapping[str, object] | None = None,
    seed: int = 0,
    freeze: bool = False,
    by: Actor,
) -> Run:
    """Either an estimator is named, or the run `applies` a frozen model."""
    if not 0 <= seed <= LARGEST_SEED:
        raise InputError(f"the seed is {seed}; it must be from 0 to {LARGEST_SEED}")
    if applies:
        recipe = thaw_for_use(applies).recipe_for(calibration_name, settings or {}, seed)
    else:
        recipe = look_up(estimator_name, calibration_name, settings, seed)
    if recipe.estimator.is_network and (problem := pytorch_problem()):
        raise InputError(problem)
    if freeze and (applies or not recipe.uses_population):
        raise InputError(f"{recipe.title} learns nothing across this study's subjects, so there is nothing to freeze")
    with changing(study, by) as trail:
        queue_outdated_features(study, Job.State.DONE, Job.State.FAILED)
        return queue_run(trail, recipe, applies, freeze)


def cancel_runs(study: Study, runs: QuerySet[Run], *, by: Actor) -> None:
    """A worker that is on one stops at its next step, and stores nothing."""
    with changing(study, by) as trail:
        waiting = list(runs.filter(study=study, method=None, job__state__in=OPEN_STATES))
        if not waiting:
            raise InputError("There is nothing to cancel: it has already ended.")
        study.jobs.filter(run__in=waiting).update(state=Job.State.CANCELLED, error="the run was cancelled")
        for run in waiting:
            trail.note("cancel run", run, run.title)


def queue_outdated_features(study: Study, *states: Job.State) -> None:
    if not study.recordings.exists():
        raise InputError(f"study {study.slug} has no recordings, so there is nothing to estimate from")
    queue.queue_again(study.jobs.filter(state__in=states, recording__in=behind(study)))


def queue_run(trail: Trail, recipe: Recipe, applies: FrozenModel | None = None, freeze: bool = False) -> Run:
    run = trail.study.runs.create(
        title=run_title(recipe, applies),
        estimator=recipe.estimator.name,
        calibration=recipe.calibration.name,
        settings=recipe.settings.changed,
        seed=recipe.seed,
        applies=applies,
        freeze=freeze,
    )
    queue.queue([Job(study=trail.study, run=run, is_training=recipe.estimator.is_network)])
    trail.note("start run", run, run.title)
    return run


def run_title(recipe: Recipe, applies: FrozenModel | None = None) -> str:
    """A run replaces an earlier one of the same title, so different recipes must never share one."""
    title = recipe.title + (f" (frozen {applies.sha256[:8]})" if applies else "")
    if len(title) <= _LONGEST_TITLE:
        return title
    return f"{title[: _LONGEST_TITLE - 10]}… {hashlib.sha256(title.encode()).hexdigest()[:8]}"
