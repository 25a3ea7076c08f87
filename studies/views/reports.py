from io import BytesIO

from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, study_view
from studies.actions.sign_off import signatures_on
from studies.models import Method
from studies.reports.collector import collector_paused
from studies.reports.of_method import report_of_method
from studies.reports.render.as_page import report_body
from studies.reports.render.files import export_report
from studies.views.downloads import download


def find_method(request: StudyRequest, pk: int) -> Method:
    return get_object_or_404(request.study.methods.exclude(kind=Method.Kind.BASELINE), pk=pk)


@require_safe
@study_view("results")
@collector_paused()
def report(request: StudyRequest, pk: int) -> HttpResponse:
    method = find_method(request, pk)
    body = report_body(method)
    earlier = method.signatures.filter(voided_at=None).exclude(pk__in=body.signature_keys).order_by("pk")
    return render(request, "reports/page.html", {"body": body.html, "method": method, "signed_otherwise": earlier})


@require_safe
@study_view("results")
def report_file(request: StudyRequest, pk: int, extension: str) -> FileResponse:
    method, study = find_method(request, pk), request.study
    report = report_of_method(method)
    content = export_report(report, extension, signatures_on(method, report), study.audit_sha256)
    return download(study, f"{study.slug}-{method.name}.{extension}", BytesIO(content))
