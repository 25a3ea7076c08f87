"""The parts of study pages that come from estimation, which those pages' views may not import."""

from typing import Any

from django import template

from estimation.jobs.queue import unsettled_failures
from estimation.models import FeatureSet, Job, Run
from estimation.recordings.progress import feature_progress
from estimation.runs.forms import RunForm
from studies.access import StudyRequest
from studies.models import Method, RecordingSpan, Session

register = template.Library()

_MOST_LISTED = 10


@register.inclusion_tag("estimation/study_panel.html")
def estimation_panel(request: StudyRequest) -> dict[str, Any]:
    study = request.study
    runs = study.runs.filter(method=None).exclude(job__state=Job.State.CANCELLED)
    unfinished = list(runs.select_related("job", "study").order_by("-pk")[:_MOST_LISTED])
    progress = feature_progress(study)
    return {
        "request": request,
        "form": RunForm(),
        "progress": progress,
        "unusable": FeatureSet.objects.filter(recording__study=study, span=None, usable=False).count(),
        "failed_jobs": unsettled_failures(study.jobs.filter(run=None)).select_related("recording")[:_MOST_LISTED],
        "unfinished_runs": unfinished,
        "is_busy": bool(progress.waiting) or any(run.job.is_open for run in unfinished),
    }


@register.inclusion_tag("estimation/session_recordings.html")
def session_recordings(request: StudyRequest, session: Session) -> dict[str, Any]:
    spans = RecordingSpan.objects.filter(measurement__session=session).select_related("recording__job", "measurement")
    sets = FeatureSet.objects.filter(recording__in=spans.values("recording"))
    results = {(each.recording_id, each.span_id): each for each in sets}
    rows = [
        (
            request.study.protocol.step_label("T", span.measurement.step),
            span,
            results.get((span.recording_id, span.pk if span.window_s else None)),
        )
        for span in spans.order_by("measurement__position", "pk")
    ]
    return {"request": request, "rows": rows}


@register.inclusion_tag("estimation/run_links.html")
def run_links(method: Method) -> dict[str, Any]:
    return {"study": method.study, "run": Run.objects.filter(method=method).select_related("job").first()}
