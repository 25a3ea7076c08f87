from pathlib import PurePosixPath

from django.core.paginator import Paginator
from django.db.models import Prefetch
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from studies import files
from studies.access import StudyRequest, study_view
from studies.models import Method, Session
from studies.reports.session_sheet import session_lines
from studies.views.downloads import download

_SUBJECTS_ON_A_PAGE = 100


@require_safe
@study_view("read")
def subjects(request: StudyRequest) -> HttpResponse:
    search = request.GET.get("code", "").replace("\0", "").strip()
    found = request.study.subjects.filter(code__icontains=search).select_related("cuff").order_by("pk")
    found = found.prefetch_related(Prefetch("sessions", Session.objects.order_by("pk")))
    page = Paginator(found, _SUBJECTS_ON_A_PAGE).get_page(request.GET.get("page"))
    return render(request, "studies/subjects.html", {"page": page, "search": search})


@require_safe
@study_view("read")
def session(request: StudyRequest, pk: int) -> HttpResponse:
    session = get_object_or_404(Session.objects.select_related("subject__cuff"), subject__study=request.study, pk=pk)
    methods = list(request.study.methods.exclude(kind=Method.Kind.BASELINE).order_by("kind", "-pk"))
    method = next(
        (each for each in methods if str(each.pk) == request.GET.get("method")),
        methods[0] if methods else None,
    )
    context = {"session": session, "method": method, "lines": session_lines(session, method)}
    return render(request, "studies/session.html", context)


@require_safe
@study_view("read")
def recording_file(request: StudyRequest, pk: int) -> HttpResponse:
    recording = get_object_or_404(request.study.recordings, pk=pk)
    name = PurePosixPath(recording.name).name
    return download(request.study, name, files.load(recording.sha256), "application/octet-stream")
