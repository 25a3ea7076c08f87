from django.contrib import messages
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, study_view
from studies.actions.corrections import correct_reading
from studies.actions.recordings import add_recording
from studies.actions.values import Reading
from studies.boards.session_sheet import session_lines
from studies.boards.session_states import states_of
from studies.formats.tables.recording_columns import RecordingName
from studies.forms.entries import CorrectionForm, RecordingForm
from studies.models import Measurement, Method, Session
from studies.trail.snapshots import snapshot, target_of
from studies.views.downloads import download_stored
from studies.views.posts import errors_to, posted
from studies.views.records import find_row, record_context


def find_session(request: StudyRequest, pk: int) -> Session:
    return get_object_or_404(Session.objects.select_related("subject__study"), subject__study=request.study, pk=pk)


@require_safe
@study_view("read")
def session(request: StudyRequest, pk: int) -> HttpResponse:
    found = find_session(request, pk)
    methods = {
        str(each.pk): each for each in request.study.methods.exclude(kind=Method.Kind.BASELINE).order_by("kind", "-pk")
    }
    method = methods.get(request.GET.get("method", "")) or next(iter(methods.values()), None)
    endings = request.study.audit_events.filter(target=target_of(Session, found.pk), action="finish session")
    ending = endings.order_by("number").last() if found.finished_at else None
    context = {
        "session": found,
        "method": method,
        "lines": session_lines(found, method),
        "ending": ending,
        "state": states_of(request.study, [found])[0],
    }
    return render(request, "studies/session.html", context)


@require_safe
@study_view("read")
def reading(request: StudyRequest, model: type[Reading], pk: int) -> HttpResponse:
    row = find_row(request.study, model, pk)
    values = {name: value for name, value in snapshot(row).items() if name != "recordings"}  # listed by name
    return render(request, "studies/reading.html", {"values": values, **record_context(row)})


@study_view("write")
def correct(request: StudyRequest, model: type[Reading], pk: int) -> HttpResponse:
    row = find_row(request.study, model, pk)
    form = CorrectionForm(posted(request), row)
    if form.is_valid():
        with errors_to(form):
            correct_reading(
                row, form.values, seen=form.cleaned_data["seen"], reason=form.cleaned_data["reason"], by=request.user
            )
            messages.success(request, "The correction is saved. The old value stays in the history.")
            return redirect(row)
    return render(request, "studies/correct_reading.html", {"form": form, "row": row})


@study_view("write")
def upload_recording(request: StudyRequest, pk: int) -> HttpResponse:
    measurement = find_row(request.study, Measurement, pk)
    form = RecordingForm(posted(request), request.FILES or None)
    if form.is_valid():
        given = form.cleaned_data
        with errors_to(form):
            name = RecordingName(given["file"].name, given["rate_hz"], given["signal"] or None, given["kinds"])
            add_recording(measurement, name, given["file"], by=request.user)
            messages.success(request, "The recording is stored.")
            session = measurement.session
            return redirect("bedside" if session.is_open else "session", request.study.slug, session.pk)
    context = {"form": form, "heading": f"Add a recording to {measurement}", "button": "Add recording"}
    return render(request, "studies/form.html", context)


@require_safe
@study_view("read")
def recording_file(request: StudyRequest, pk: int) -> FileResponse:
    recording = get_object_or_404(request.study.recordings, pk=pk)
    is_packed_record = recording.name.lower().endswith(".hea")  # stored as a zip of its files
    return download_stored(request.study, recording.name + ".zip" * is_packed_record, recording.sha256)
