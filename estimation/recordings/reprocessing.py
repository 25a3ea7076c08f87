"""Computing a study's features again after the algorithms have changed."""

from django.db.models import QuerySet

from estimation.jobs import queue
from estimation.models import OPEN_STATES
from estimation.signals.catalogue import ALGORITHM_VERSION
from studies.actions.audit import Actor, Trail, changing
from studies.models import Method, Recording, Study


def behind(study: Study) -> QuerySet[Recording]:
    """Those with no features of the present version, and no job that will give them some."""
    idle = study.recordings.exclude(job__state__in=OPEN_STATES)
    return idle.exclude(feature_sets__algorithm_version=ALGORITHM_VERSION)


def reprocess_study(study: Study, *, by: Actor) -> None:
    with changing(study, by) as trail:
        if count := behind(study).count():
            queue.queue_again(study.jobs.filter(recording__in=behind(study)))
            trail.note("process recordings again", study, f"{count} with feature version {ALGORITHM_VERSION}")
            mark_older_runs_stale(trail)


def mark_older_runs_stale(trail: Trail) -> None:
    for method in trail.study.methods.filter(kind=Method.Kind.ESTIMATOR, outdated=False):
        if method.provenance.get("features_version") != ALGORITHM_VERSION:
            trail.update("mark run stale", method, f"features are now version {ALGORITHM_VERSION}", outdated=True)
