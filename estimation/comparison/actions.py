from estimation.comparison.of_study import current_runs, survey_study
from estimation.models import OPEN_STATES, Job, Run
from estimation.recordings.progress import feature_progress
from estimation.runs.actions import queue_outdated_features, queue_run, run_title
from studies.actions.audit import Actor, changing
from studies.errors import InputError
from studies.loading import load_study
from studies.models import Study
from studies.trail.data_hashes import inputs_sha256


def refresh_features(study: Study, *, by: Actor) -> None:
    """Failed recordings are not tried again, or a comparison would wait for them for ever."""
    with changing(study, by):
        queue_outdated_features(study, Job.State.DONE)


def start_comparison(study: Study, *, by: Actor) -> list[Run]:
    """Run all that apply, except those that are under way or whose result still stands."""
    refresh_features(study, by=by)
    if (progress := feature_progress(study)).waiting:
        raise InputError(f"Which estimators apply depends on the features, so wait for them: {progress}.")
    record = load_study(study)
    recipes, inputs = survey_study(study, record).applicable, inputs_sha256(study, record)
    with changing(study, by) as trail:
        have = {run.title for run in (*current_runs(study, inputs), *study.runs.filter(job__state__in=OPEN_STATES))}
        return [queue_run(trail, recipe) for recipe in recipes if run_title(recipe) not in have]
