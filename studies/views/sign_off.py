import tempfile
from itertools import dropwhile

from django import forms
from django.contrib import messages
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from studies.access import StudyRequest, study_view
from studies.actions.hidden_results import HIDE, OPEN_EARLY
from studies.actions.sign_off import lock_blockers, lock_study, report_sha256, sign_report, unlock_study
from studies.boards.results import current_methods
from studies.export import export_study
from studies.forms.credentials import CredentialsForm
from studies.models import AuditEvent, Signature, Study
from studies.reports.content import wording
from studies.reports.of_method import report_of_method
from studies.views.downloads import download, download_stored
from studies.views.posts import errors_to, posted, posted_text, reporting
from studies.views.reports import find_method


class SignatureForm(CredentialsForm):
    meaning = forms.ChoiceField(label="What your signature means", choices=Signature.Meaning.choices)
    seen = forms.CharField(widget=forms.HiddenInput)
    field_order = ["meaning"]


@require_safe
@study_view("read")
def sign_off(request: StudyRequest) -> HttpResponse:
    study = request.study
    context = {
        "blockers": [] if study.locked_at else lock_blockers(study),
        "methods": current_methods(study),
        "signatures": study.signatures.select_related("method").order_by("-pk"),
        "hidings": _hidings(study),
    }
    return render(request, "studies/sign_off.html", context)


def _hidings(study: Study) -> list[AuditEvent]:
    """When results were hidden and shown. A lock shows them too, even if it is taken back."""
    actions = (HIDE, OPEN_EARLY, "lock study", "unlock study")
    events = study.audit_events.filter(action__in=actions).order_by("number")
    return list(dropwhile(lambda event: event.action != HIDE, events))


@require_POST
@study_view("manage")
def lock(request: StudyRequest) -> HttpResponse:
    with reporting(request):
        if request.POST.get("do") == "unlock":
            unlock_study(request.study, reason=posted_text(request, "reason"), by=request.user)
        else:
            lock_study(request.study, by=request.user)
    return redirect("sign-off", request.study.slug)


@study_view("sign", "results")
def sign(request: StudyRequest, pk: int) -> HttpResponse:
    method = find_method(request, pk)
    report = report_of_method(method)
    sha256 = report_sha256(report)
    form = SignatureForm(request, posted(request), initial={"seen": sha256})
    if form.is_valid():
        given = form.cleaned_data
        with errors_to(form):
            sign_report(method, meaning=given["meaning"], seen_sha256=given["seen"], by=request.user)
            messages.success(request, "The report is signed.")
            return redirect("sign-off", request.study.slug)
    context = {
        "form": form,
        "method": method,
        "sha256": sha256,
        "findings": wording.findings(report),
        "flow": wording.flow(report),
    }
    return render(request, "studies/sign.html", context)


@require_safe
@study_view("results")
def signed_report(request: StudyRequest, pk: int, extension: str) -> FileResponse:
    signature = get_object_or_404(request.study.signatures, pk=pk)
    name = f"{'VOID' if signature.voided_at else 'signed'}-{request.study.slug}-{signature.method.name}.{extension}"
    if extension not in signature.files:
        raise Http404("This report was signed before signed reports were kept as PDF.")
    return download_stored(request.study, name, signature.files[extension])


@require_POST
@study_view("read")
def export(request: StudyRequest) -> FileResponse:
    file = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    export_study(request.study, file, by=request.user)
    file.seek(0)
    return download(request.study, f"{request.study.slug}.zip", file)
