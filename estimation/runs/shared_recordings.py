"""One recording under two subjects: a copying error, which also puts one signal on both sides of a fold."""

from collections import defaultdict

from django.db.models import Count

from studies.models import RecordingSpan, Study

_SUBJECT = "measurement__session__subject__code"
_MOST_NAMED = 5


def shared_recordings(study: Study) -> list[str]:
    """A warning, if there is any. Different windows of one long recording may well be different people's."""
    spans = RecordingSpan.objects.filter(recording__study=study)
    counted = spans.values("recording__sha256", "start_s").annotate(subjects=Count(_SUBJECT, distinct=True))
    repeated = spans.filter(recording__sha256__in=counted.filter(subjects__gt=1).values("recording__sha256"))
    subjects: dict[tuple[str, float | None], set[str]] = defaultdict(set)
    names: dict[str, str] = {}
    rows = repeated.order_by("pk").values_list("recording__sha256", "start_s", "recording__name", _SUBJECT)
    for sha256, start_s, name, subject in rows:
        subjects[sha256, start_s].add(subject)
        names.setdefault(sha256, name)
    found = list(
        dict.fromkeys(
            f"{names[sha256]} (subjects {', '.join(sorted(codes))})"
            for (sha256, _), codes in subjects.items()
            if len(codes) > 1
        )
    )
    if not found:
        return []
    more = f"; and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
    return [
        f"The same recording is stored under more than one subject: {'; '.join(found[:_MOST_NAMED])}{more}. "
        "It can belong to one at most, and a model may be scored on a signal that it was trained on."
    ]
