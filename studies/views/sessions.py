"""The list of sessions, a session's correction, and its 24-hour test."""

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import F
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, study_view
from studies.actions.plans import correct_session
from studies.actions.series import enter_diary, exclude_monitor_series, import_monitor_series, monitor_readings
from studies.boards.session_states import states_of
from studies.formats.tables.series import MOST_BYTES, read_series
from studies.forms.sessions import DiaryForm, MonitorFileForm, SessionCorrectionForm
from studies.models import Session
from studies.reports.content.phrases import counted
from studies.views.posts import errors_to, posted, posted_text, reporting
from studies.views.readings import find_session

_SESSIONS_ON_A_PAGE = 50


@require_safe
@study_view("read")
def sessions(request: StudyRequest) -> HttpResponse:
    found = Session.objects.filter(subject__study=request.study).select_related("subject__study")
    newest = found.order_by(F("started_at").desc(nulls_last=True), "-pk")
    page = Paginator(newest, _SESSIONS_ON_A_PAGE).get_page(request.GET.get("page"))
    return render(request, "studies/sessions.html", {"page": page, "states": states_of(request.study, list(page))})


@study_view("write")
def correct(request: StudyRequest, pk: int) -> HttpResponse:
    session = find_session(request, pk)
    form = SessionCorrectionForm(posted(request), session)
    if form.is_valid():
        with errors_to(form):
            correct_session(session, **form.cleaned_data, by=request.user)
            messages.success(request, "The correction is saved.")
            visit = request.study.plan.visit(session.label)
            own = [test.title for test in session.tests]
            if visit and session.planned_tests and own != [test.title for test in visit.tests]:
                messages.warning(
                    request, f"{visit.title} is run differently, so the readings keep their tests: {', '.join(own)}."
                )
            return redirect(session)
    return render(
        request, "studies/form.html", {"form": form, "heading": f"Correct {session}", "button": "Save correction"}
    )


@study_view("write")
def day_test(request: StudyRequest, pk: int) -> HttpResponse:
    session = find_session(request, pk)
    if not (test := session.day_test):
        raise Http404
    if posted(request, "exclude"):
        with reporting(request):
            excluded = exclude_monitor_series(session, reason=posted_text(request, "reason"), by=request.user)
            messages.success(request, f"Excluded {counted(excluded, 'reading')} of the monitor.")
        return redirect(request.path)
    monitor = MonitorFileForm(posted(request, "monitor"), request.FILES or None)
    diary = DiaryForm(posted(request, "diary"), session)
    if monitor.is_valid():
        file = monitor.cleaned_data["file"]
        with errors_to(monitor):
            series = read_series(file.name, file.read(MOST_BYTES + 1), monitor.cleaned_data["date_order"] or None)
            added = import_monitor_series(session, series, by=request.user)
            messages.success(request, f"Added {counted(added, 'reading')} of the monitor.")
            for warning in series.warnings:
                messages.warning(request, warning)
            return redirect(request.path)
    if diary.is_valid():
        with errors_to(diary):
            enter_diary(session, diary.sleep, reason=diary.cleaned_data.get("reason", ""), by=request.user)
            messages.success(request, "The diary is saved.")
            return redirect(request.path)
    context = {
        "session": session,
        "monitor": monitor,
        "diary": diary,
        "references": monitor_readings(session).count(),
        "readings": session.measurements.filter(test=test.name, estimates__method__kind="device").count(),
    }
    return render(request, "studies/day_test.html", context)
