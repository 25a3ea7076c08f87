from io import BytesIO

from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, study_view
from studies.actions.sign_off import signatures_on
from studies.models import Method
from studies.reports.as_html import report_context, report_html
from studies.reports.as_json import report_json
from studies.reports.of_method import report_of_method
from studies.views.downloads import download


def find_method(request: StudyRequest, pk: int) -> Method:
    return get_object_or_404(request.study.methods.exclude(kind=Method.Kind.BASELINE), pk=pk)


@require_safe
@study_view("read")
def report(request: StudyRequest, pk: int) -> HttpResponse:
    method = find_method(request, pk)
    # Reversed once: a large study has thousands of sessions.
    sessions_url = reverse("session", args=[request.study.slug, 0]).removesuffix("0/")
    report = report_of_method(method)
    context = report_context(report, lambda session: f"{sessions_url}{session.key}/?method={pk}")
    return render(
        request, "reports/page.html", {**context, "method": method, "signatures": signatures_on(method, report)}
    )


@require_safe
@study_view("read")
def report_as_json(request: StudyRequest, pk: int) -> FileResponse:
    method = find_method(request, pk)
    name = f"{request.study.slug}-{method.name}.json"
    return download(request.study, name, BytesIO(report_json(report_of_method(method)).encode()))


@require_safe
@study_view("read")
def report_as_html(request: StudyRequest, pk: int) -> FileResponse:
    method = find_method(request, pk)
    name = f"{request.study.slug}-{method.name}.html"
    report = report_of_method(method)
    html = report_html(report, signatures_on(method, report), request.study.audit_sha256)
    return download(request.study, name, BytesIO(html.encode()))
