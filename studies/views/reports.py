from io import BytesIO

from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, study_view
from studies.actions.sign_off import signatures_on
from studies.models import Method
from studies.reports.collector import collector_paused
from studies.reports.of_method import report_of_method
from studies.reports.render.as_html import report_context
from studies.reports.render.files import export_report
from studies.views.downloads import download


def find_method(request: StudyRequest, pk: int) -> Method:
    return get_object_or_404(request.study.methods.exclude(kind=Method.Kind.BASELINE), pk=pk)


@require_safe
@study_view("results")
@collector_paused()
def report(request: StudyRequest, pk: int) -> HttpResponse:
    method = find_method(request, pk)
    # Reversed once: a large study has thousands of sessions.
    sessions_url = reverse("session", args=[request.study.slug, 0]).removesuffix("0/")
    report = report_of_method(method)
    signatures = signatures_on(method, report)
    context = report_context(report, lambda session: f"{sessions_url}{session.key}/?method={pk}", signatures)
    earlier = [each for each in method.signatures.filter(voided_at=None).order_by("pk") if each not in signatures]
    return render(request, "reports/page.html", {**context, "method": method, "signed_otherwise": earlier})


@require_safe
@study_view("results")
def report_file(request: StudyRequest, pk: int, extension: str) -> FileResponse:
    method, study = find_method(request, pk), request.study
    report = report_of_method(method)
    content = export_report(report, extension, signatures_on(method, report), study.audit_sha256)
    return download(study, f"{study.slug}-{method.name}.{extension}", BytesIO(content))
