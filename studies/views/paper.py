"""Worksheets, the grid that copies them, and casebooks."""

from io import BytesIO

from django.contrib import messages
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, study_view
from studies.actions.transcription import transcribe_session, why_no_grid
from studies.paper.casebook import casebook_of
from studies.paper.grid import GridForm
from studies.paper.printing import print_documents
from studies.paper.worksheets import sheets_of, worksheet
from studies.validation.protocol.records import Arm
from studies.views.downloads import download
from studies.views.posts import errors_to, posted
from studies.views.readings import find_session


@require_safe
@study_view("read")
def worksheets(request: StudyRequest) -> HttpResponse:
    context = {"sheets": sheets_of(request.study), "codes": request.study.subjects.order_by("-pk")[:200]}
    return render(request, "studies/worksheets.html", context)


@require_safe
@study_view("read")
def worksheets_file(request: StudyRequest) -> FileResponse:
    study, plan, code = request.study, request.study.plan, request.GET.get("subject", "").replace("\0", "")
    visit = plan.visit(request.GET.get("visit", plan.visits[0].name))
    chosen = request.GET.get("sheet", "")
    sheets = [name for name in sheets_of(study) if chosen in ("", name)]
    if not (visit and sheets) or (code and not study.subjects.filter(code=code).exists()):
        raise Http404
    content = print_documents(study, [worksheet(study, visit, sheet, code) for sheet in sheets])
    return _pdf(request, [code, "visit", visit.name, chosen or "worksheets"], content)


@require_safe
@study_view("read")
def casebook(request: StudyRequest, pk: int) -> FileResponse:
    subject = get_object_or_404(request.study.subjects, pk=pk)
    content = print_documents(request.study, [casebook_of(subject, str(request.user))])
    return _pdf(request, [subject.code, "casebook"], content)


def _pdf(request: StudyRequest, words: list[str], content: bytes) -> FileResponse:
    name = "-".join(filter(None, [request.study.slug, *words])).replace("/", "_")
    return download(request.study, f"{name}.pdf", BytesIO(content))


@study_view("write")
def grid(request: StudyRequest, pk: int) -> HttpResponse:
    session = find_session(request, pk)
    form, is_saving = GridForm(posted(request), session), request.method == "POST" and "repeat" not in request.POST
    if request.method != "POST":
        too_large = "This visit has too many steps for one grid. Enter it step by step." if form.is_too_large else ""
        if problem := why_no_grid(session) or too_large:
            messages.error(request, problem)
            return redirect(session)
    if is_saving and form.is_valid():
        given = form.cleaned_data
        with errors_to(form):
            first_arm = Arm(given["first_arm"]) if "first_arm" in given else None
            transcribe_session(
                session, form.paper_tests, first_arm=first_arm, ended_early=given["ended_early"], by=request.user
            )
            messages.success(request, "The session is transcribed and finished.")
            return redirect(session)
    context = {"session": session, "form": form, "is_saving": is_saving}
    return render(request, "studies/grid.html", context)
