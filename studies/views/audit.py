from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, study_view

_EVENTS_ON_A_PAGE = 100


@require_safe
@study_view("read")
def audit_trail(request: StudyRequest) -> HttpResponse:
    page = Paginator(request.study.audit_events.order_by("-number"), _EVENTS_ON_A_PAGE).get_page(
        request.GET.get("page")
    )
    return render(request, "studies/audit.html", {"page": page})
