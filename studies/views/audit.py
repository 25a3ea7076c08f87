from django.core.paginator import Paginator
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, require, study_view
from studies.actions.hidden_results import is_exported_report
from studies.trail.verification import verify_study
from studies.views.downloads import download_stored

_EVENTS_ON_A_PAGE = 100


@require_safe
@study_view("read")
def audit_trail(request: StudyRequest) -> HttpResponse:
    search = request.GET.get("text", "").replace("\0", "").strip()
    events = request.study.audit_events.order_by("-number")
    if search:
        events = (
            events.filter(description__icontains=search)
            | events.filter(action__icontains=search)
            | events.filter(actor__icontains=search)
        )
    context = {
        "page": Paginator(events, _EVENTS_ON_A_PAGE).get_page(request.GET.get("page")),
        "search": search,
        "problems": verify_study(request.study) if "verify" in request.GET else None,
        "imports": request.study.imports.order_by("pk"),
    }
    return render(request, "studies/audit.html", context)


@require_safe
@study_view("read")
def source_file(request: StudyRequest, pk: int) -> FileResponse:
    source = get_object_or_404(request.study.imports, pk=pk)
    if is_exported_report(source.name):
        require(request.can, "results")
    return download_stored(request.study, source.name, source.sha256)
