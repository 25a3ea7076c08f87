"""The coordinator's screen for a session in progress."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from studies.access import StudyRequest, study_view
from studies.actions import entries
from studies.actions.corrections import exclude
from studies.actions.matching import uploads_for
from studies.actions.sessions import change_observers, finish_session
from studies.boards.session_sheet import session_lines
from studies.errors import InputError
from studies.forms.entries import EntryForm
from studies.forms.subjects import ObserversForm
from studies.loading import load_session
from studies.models import Method, Session, Study
from studies.models.device import IN_INBOX
from studies.validation.protocol.guide import Stop, Turn, announcements, entries_of, letter_of, planned_steps
from studies.views.posts import posted_text, reporting
from studies.views.readings import find_session
from studies.views.turns import TurnState, turn_state


@study_view("write")
def bedside(request: StudyRequest, pk: int) -> HttpResponse:
    session, refused = find_session(request, pk), None
    if request.method == "POST":
        letter = request.POST.get("turn", "")[:1]
        form = _entry_form(request, letter, [seat for seat in (1, 2) if f"observer_{seat}_sbp" not in request.POST])
        if request.POST.get("time"):
            form.previous_time = next(
                (each.time for each in reversed(entries_of(load_session(session))) if each.time), None
            )
        if form.is_valid():
            with reporting(request):
                _save(request, session, form)
            return redirect("bedside", request.study.slug, pk)
        refused = form
    if not session.is_open:
        return redirect(session)
    return _screen(request, session, refused)


def _entry_form(request: StudyRequest, letter: str, filled_seats: list[int], token: str | None = None) -> EntryForm:
    data, initial = (None, {"turn": token}) if token else (request.POST, None)
    if letter == "T":
        return EntryForm(data, {"device_": "Device"}, optional=True, initial=initial)
    seats = {f"observer_{seat}_": f"Observer {seat}" for seat in (1, 2) if seat not in filled_seats}
    return EntryForm(data, seats if request.study.uses_observers else {"": "Reference cuff"}, initial=initial)


def _save(request: StudyRequest, session: Session, form: EntryForm) -> None:
    turn, time, by = form.cleaned_data["turn"], form.cleaned_data["time"], request.user
    time_or_now = time or (timezone.now() if session.seated_at else None)
    if turn.letter == "T":
        pressure, failure = form.pressures.get("device_"), form.cleaned_data["failure"]
        if not (pressure or failure or request.POST.get("do") == "recording"):
            use = "Use the upload, type" if uploads_for(session, turn) else "Type"
            raise InputError(
                f"{use} the device's SBP and DBP, or say that this step is a recording alone, or that it failed."
            )
        entries.enter_test(session, turn, pressure, failure=failure, time=time_or_now, by=by)
    elif request.study.uses_observers:
        by_seat = {int(prefix[-2]): pressure for prefix, pressure in form.pressures.items()}
        entries.transcribe_readings(session, turn, by_seat, time=time, by=by)
    else:
        entries.enter_cuff_reference(session, turn, form.pressures[""], time=time_or_now, by=by)


def _screen(request: StudyRequest, session: Session, refused: EntryForm | None) -> HttpResponse:
    study, state = request.study, turn_state(session, request.POST.get("turn") or request.GET.get("turn", ""))
    form = _entry_form(request, state.turn.letter, list(state.filled_seats), state.turn.token) if state.turn else None
    if refused and state.turn and refused.data.get("turn") == state.turn.token:
        form = refused
    elif refused:
        messages.error(request, "That step has passed, so what you typed was not saved.")
    done = entries_of(state.record)
    last = done[-1] if done and not done[-1].excluded_reason else None
    context = {
        "session": session,
        "state": state,
        "form": form,
        "is_complete": state.next is Stop.COMPLETE,
        "plan": _plan(study, state),
        "announcements": announcements(state.record, study.protocol, state.next),
        "lines": session_lines(session, study.methods.filter(kind=Method.Kind.DEVICE).first()),
        "last": last,
        "last_label": last and study.protocol.entry_label(letter_of(last), last.step),
        "observers_form": ObserversForm(
            None, study, initial={f"observer_{seat}": each for seat, each in session.observers.items()}
        ),
        "waiting_uploads": study.uploads.filter(IN_INBOX, subject_code=session.subject.code).order_by("pk"),
        "usable_uploads": uploads_for(session, state.turn),
    }
    return render(request, "bedside/coordinator.html", context)


def _plan(study: Study, state: TurnState) -> list[tuple[str, str]]:
    steps = planned_steps(study.protocol, study.pairs_in_a_session)
    if state.next is Stop.CAPPED:
        return []
    now = steps.index((state.turn.letter, state.turn.step)) if state.turn else len(steps)
    return [
        (f"{letter}{step}", "done" if index < now else "now" if index == now else "")
        for index, (letter, step) in enumerate(steps)
    ]


@require_POST
@study_view("write")
def control(request: StudyRequest, pk: int) -> HttpResponse:
    session, wish, reason = find_session(request, pk), request.POST.get("do"), posted_text(request, "reason")
    with reporting(request):
        if wish == "finish":
            finish_session(session, reason=reason, by=request.user)
        elif wish == "repeat":
            position = int(text) if (text := request.POST.get("position", "")).isdecimal() else 0
            reference = session.references.filter(position=position).first()
            if reading := reference or session.measurements.filter(position=position).first():
                exclude(reading, reason=reason, by=request.user)
                if entries_of(load_session(session))[-1].position != position:
                    messages.warning(
                        request, f"{reading.label} is excluded, but not repeated: the session has moved on."
                    )
        elif chosen := request.POST.get("upload", ""):
            upload = get_object_or_404(request.study.uploads, pk=chosen if chosen.isdecimal() else 0)
            entries.take_upload(session, Turn.from_token(request.POST.get("turn", "")), upload, by=request.user)
        elif wish == "observers":
            form = ObserversForm(request.POST, request.study)
            if not form.is_valid():
                raise InputError("Choose two of this study's observers.")
            change_observers(session, form.observers, by=request.user)
    return redirect("bedside", request.study.slug, pk)
