"""The heart rates of a study's recordings, for the baselines in a device's report."""

from typing import Any

from django.db.models import Count, Max, Sum

from estimation.models import OPEN_STATES, FeatureSet, JointFeatureSet
from studies.models import Study


def rates_in(study: Study, **_: Any) -> dict[int, float]:
    if not study.recordings.exists():
        return {}
    from estimation.recordings.stored_signals import load_rates  # it brings in signal processing, slow to import

    return load_rates(study)


def rates_version(study: Study, **_: Any) -> str:
    """Features are stored as new rows, or changed by a job that then ends."""
    newest = [
        each.objects.filter(recording__study=study).aggregate(newest=Max("pk"))["newest"]
        for each in (FeatureSet, JointFeatureSet)
    ]
    ended = study.jobs.exclude(state__in=OPEN_STATES).aggregate(Count("pk"), Sum("round"))
    return "-".join(map(str, [*newest, *ended.values()]))
