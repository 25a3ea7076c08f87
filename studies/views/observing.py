"""The observer's one screen. Nothing on it comes from another person's reading, or the device's."""

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import redirect, render

from studies.access import StudyRequest, study_view
from studies.actions.entries import enter_observer_reading
from studies.actions.sessions import live_sessions_of
from studies.forms.entries import EntryForm
from studies.models import ObserverReading, Session
from studies.validation.protocol.records import Pressure
from studies.views.posts import reporting
from studies.views.readings import find_session
from studies.views.turns import turn_state

_OWN = {"": "Your reading"}


@study_view("observe")
def observe(request: StudyRequest) -> HttpResponse:
    return _screen(request)


@study_view("observe")
def enter(request: StudyRequest, pk: int) -> HttpResponse:
    if request.method != "POST":
        return redirect("observe", request.study.slug)
    if request.POST.get("observer") != str(request.user.pk):
        raise PermissionDenied("Someone else has signed in on this browser since this was typed.")
    session = find_session(request, pk)
    in_this_test = ObserverReading.objects.filter(reference__session=session, reference__test=session.test.name)
    own = in_this_test.filter(observer=request.user).order_by("pk").last()
    form = EntryForm(request.POST, _OWN, previous=Pressure(own.sbp, own.dbp) if own else None)
    if not form.is_valid():
        return _screen(request, (session.pk, form))
    with reporting(request):
        enter_observer_reading(session, form.cleaned_data["turn"], form.pressures[""], by=request.user)
    return redirect("observe", request.study.slug)


def _screen(request: StudyRequest, refused: tuple[int, EntryForm] | None = None) -> HttpResponse:
    session = Session.objects.filter(live_sessions_of(request.user), subject__study=request.study).order_by("pk").last()
    state = turn_state(session) if session else None
    turn = state.turn if state else None
    seat = next((seat for seat, user in session.observers.items() if user == request.user), None) if session else None
    form = None
    if session and state and turn and turn.letter == "R" and seat not in state.filled_seats:
        form = EntryForm(None, _OWN, initial={"turn": turn.token})
        if refused and (refused[0], refused[1].data.get("turn")) == (session.pk, turn.token):
            form = refused[1]
    if refused and form is not refused[1]:
        messages.error(request, "That step has passed, so what you typed was not saved.")
    later = session.tests[(session.test_index or 0) + 1 :] if session else ()
    # Only these few facts reach the template, so that it cannot show a value by mistake.
    context = {
        "form": form,
        "session_key": session and session.pk,
        "subject": session and session.subject.code,
        "turn": turn,
        "label": state and state.label,
        "test": session.test.title if session and session.test.name else "",
        "arm": state and state.step and state.step.arm,
        "has_more_tests": any(each.procedure.is_guided for each in later),
        "rest_s": state and state.rest_s,
    }
    return render(request, "bedside/observer.html", context)
