from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, may_create_studies, study_view, visible_studies
from studies.reports.overview import method_summaries


@require_safe
def home(request: StudyRequest) -> HttpResponse:
    studies = visible_studies(request.user).annotate(subject_count=Count("subjects")).order_by("-created_at")
    return render(request, "studies/home.html", {"studies": studies, "may_create": may_create_studies(request.user)})


@require_safe
@study_view("open")
def study(request: StudyRequest) -> HttpResponse:
    if "read" not in request.can:
        return render(request, "studies/blinded.html")
    context = {"summaries": method_summaries(request.study), "subject_count": request.study.subjects.count()}
    return render(request, "studies/study.html", context)
