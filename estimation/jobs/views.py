"""How the job queue is doing: for a monitoring system, and for people."""

from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.db import Error as DatabaseError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST, require_safe

from estimation.jobs import queue
from estimation.models import OPEN_STATES, Job
from studies.access import StudyRequest, open_study, require_study_creator, writable_studies
from studies.actions.audit import changing
from studies.views.posts import reporting

_MOST_LISTED = 100


def _summary(among: QuerySet[Job]) -> dict[str, Any]:
    waiting = among.filter(state=Job.State.QUEUED)
    oldest = waiting.order_by("due_at").values_list("due_at", flat=True).first()
    return {
        "waiting_jobs": waiting.count(),
        "running_jobs": among.filter(state=Job.State.RUNNING).count(),
        "failed_jobs": queue.unsettled_failures(among).count(),
        "oldest_waiting_s": oldest and max(0, round((timezone.now() - oldest).total_seconds())),
    }


@login_not_required
@require_safe
def health(request: HttpRequest) -> HttpResponse:
    """Open to anyone, so it holds counts and nothing of any study."""
    try:
        return JsonResponse({"database": "ok", **_summary(Job.objects.all())})
    except DatabaseError:
        return JsonResponse({"database": "unreachable"}, status=503)


@require_safe
def job_list(request: StudyRequest) -> HttpResponse:
    require_study_creator(request.user)
    own = Job.objects.filter(study__in=writable_studies(request.user)).select_related("study", "recording", "run")
    context = {
        **_summary(own),
        "oldest": own.filter(state__in=OPEN_STATES).order_by("pk").first(),
        "failed": queue.unsettled_failures(own).order_by("-pk")[:_MOST_LISTED],
    }
    return render(request, "operations/jobs.html", context)


@require_POST
def retry(request: StudyRequest, pk: int) -> HttpResponse:
    job = get_object_or_404(Job.objects.select_related("study"), pk=pk)
    study, _ = open_study(request.user, job.study.slug, "write")
    with reporting(request, "The job is queued again."), changing(study, request.user) as trail:
        if failed := study.jobs.filter(pk=pk, state=Job.State.FAILED):
            queue.queue_again(failed)
            trail.note("retry job", job, str(job.recording or (job.run and job.run.title)))
    return redirect("jobs")
