"""The coordinator's screen for a session in progress."""

from typing import Any

from django.contrib import messages
from django.core.cache import cache
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from studies.access import StudyRequest, study_view
from studies.actions import entries
from studies.actions.corrections import exclude
from studies.actions.matching import uploads_for
from studies.actions.sessions import change_observers, finish_session, go_to_next_test, set_first_arm
from studies.boards.progress import change_reached, progress_of_bins
from studies.boards.recruitment import fills_bins, recruited
from studies.boards.session_sheet import session_lines
from studies.boards.session_states import states_of
from studies.errors import InputError
from studies.forms.entries import EntryForm, NotedForm
from studies.forms.sessions import ObserversForm
from studies.loading import load_session, load_study, load_subject
from studies.models import Method, Session, Study
from studies.models.device import IN_INBOX
from studies.validation.protocol.guide import Stop, Turn, announcements, entries_of, letter_of
from studies.validation.protocol.kinds import HEART_RATE, Kind
from studies.validation.protocol.records import Arm, Pressure, mean_pressure
from studies.validation.protocol.references import last_attempts, pressures_of, why_void
from studies.validation.protocol.scripts import Script
from studies.views.posts import posted_text, reporting
from studies.views.readings import find_session
from studies.views.turns import TurnState, turn_state


@study_view("write")
def bedside(request: StudyRequest, pk: int) -> HttpResponse:
    session, refused = find_session(request, pk), None
    if request.method == "POST":
        letter = request.POST.get("turn", "")[:1]
        form = _entry_form(
            request, session, letter, [seat for seat in (1, 2) if f"observer_{seat}_sbp" not in request.POST]
        )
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


def _entry_form(
    request: StudyRequest,
    session: Session,
    letter: str,
    filled_seats: list[int],
    initial: dict[str, object] | None = None,
) -> EntryForm:
    data = None if initial else request.POST
    if letter == "T":
        title = "Given to the device" if session.script.is_calibration else "Device"
        noted = session.test.procedure.noted if session.test.name else ()
        return EntryForm(data, {"device_": title}, optional=True, noted=noted, initial=initial)
    if not request.study.uses_observers:
        return EntryForm(data, {"": "Reference cuff"}, offers_cuffs=bool(session.test.name), initial=initial)
    seats = {f"observer_{seat}_": f"Observer {seat}" for seat in (1, 2) if seat not in filled_seats}
    return EntryForm(data, seats, initial=initial)


def _initial(session: Session, state: TurnState, turn: Turn) -> dict[str, object]:
    return {**_last_noted(session, state), "turn": turn.token, "cuff": session.subject.study.reference_kind}


def _last_noted(session: Session, state: TurnState) -> dict[str, float]:
    """A load or a height usually stays as it was. A heart rate does not."""
    lasting = {each.name for each in session.test.procedure.noted if each is not HEART_RATE}
    own = [each for each in state.record.measurements if each.test == session.test.name]
    return {name: value for each in own for name, value in each.covariates.items() if name in lasting}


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
        entries.enter_test(session, turn, pressure, failure=failure, noted=form.noted, time=time_or_now, by=by)
    elif request.study.uses_observers:
        by_seat = {int(prefix[-2]): pressure for prefix, pressure in form.pressures.items()}
        entries.transcribe_readings(session, turn, by_seat, time=time, by=by)
    else:
        cuff = form.cleaned_data.get("cuff", "")
        entries.enter_cuff_reference(session, turn, form.pressures[""], time=time_or_now, cuff=cuff, by=by)


def _screen(request: StudyRequest, session: Session, refused: EntryForm | None) -> HttpResponse:
    study, state = request.study, turn_state(session, request.POST.get("turn") or request.GET.get("turn", ""))
    form, script = None, session.script
    if turn := state.turn:
        form = _entry_form(request, session, turn.letter, list(state.filled_seats), _initial(session, state, turn))
    if refused and state.turn and refused.data.get("turn") == state.turn.token:
        form = refused
    elif refused:
        messages.error(request, "That step has passed, so what you typed was not saved.")
    done = [each for each in entries_of(state.record) if each.test == session.test.name]
    last = done[-1] if done and not done[-1].excluded_reason else None
    context = {
        "session": session,
        "state": state,
        "form": form,
        "is_complete": state.next is Stop.COMPLETE,
        "plan": _plan(script, state),
        "tests": states_of(study, [session])[0],
        "announcements": announcements(state.record, script, state.next),
        "to_calibrate_with": _to_calibrate_with(script, state),
        "noted_form": _noted_form(session, state),
        "may_set_arm": bool(
            session.first_arm and not session.seated_at and not any(each.arm for each in state.record.references)
        ),
        **_change_so_far(study, session),
        "lines": session_lines(session, study.methods.filter(kind=Method.Kind.DEVICE).first()),
        "last": last,
        "last_label": last and script.label(letter_of(last), last.step),
        "observers_form": ObserversForm(
            None, study, initial={f"observer_{seat}": each for seat, each in session.observers.items()}
        ),
        "waiting_uploads": study.uploads.filter(IN_INBOX, subject_code=session.subject.code).order_by("pk"),
        "usable_uploads": uploads_for(session, state.turn),
    }
    return render(request, "bedside/coordinator.html", context)


def _plan(script: Script, state: TurnState) -> list[tuple[str, str]]:
    if state.next is Stop.CAPPED:
        return []
    now = script.steps.index(state.step) if state.step else len(script.steps)
    return [
        (
            "Calibrate" if script.is_calibration and step.letter == "T" else f"{step.letter}{step.number}",
            "done" if index < now else "now" if index == now else "",
        )
        for index, step in enumerate(script.steps)
    ]


def _to_calibrate_with(script: Script, state: TurnState) -> Pressure | None:
    if not (script.is_calibration and state.turn and state.turn.letter == "T"):
        return None
    standing = last_attempts(each for each in state.record.references if each.test == script.test.name).values()
    valid = pressures_of(each for each in standing if not why_void(each, script.protocol.observer_tolerance_mmhg))
    return mean_pressure(valid) if valid else None


def _noted_form(session: Session, state: TurnState) -> NotedForm | None:
    """For a reading that the device sent by itself, so that nothing could be typed with it."""
    noted = session.test.procedure.noted
    latest = [each for each in state.record.measurements if each.test and each.test == session.test.name][-1:]
    if not any(one.name not in each.covariates for each in latest for one in noted):
        return None
    initial = {**_last_noted(session, state), **latest[0].covariates, "position": latest[0].position}
    form = NotedForm(None, noted, initial=initial)
    form.step = session.script.label("T", latest[0].step)
    return form


def _change_so_far(study: Study, session: Session) -> dict[str, object]:
    if not (session.test.name and session.test.kind in (Kind.EXERCISE, Kind.CHANGE)):
        return {}
    change = change_reached(load_subject(session.subject), session.pk, session.test.name)
    bins: Any = []
    if fills_bins(study):  # the whole study is read once for each test, and not each time that the screen refreshes
        key = f"bins {session.pk} {session.test_started_at and session.test_started_at.timestamp()}".replace(" ", ":")
        bins = cache.get_or_set(key, lambda: progress_of_bins(recruited(study, load_study(study))), 3600)
    return {"change": change, "bins": [(each, each.holds(change)) for each in bins if each.missing]}


@require_POST
@study_view("write")
def control(request: StudyRequest, pk: int) -> HttpResponse:
    session, wish, reason = find_session(request, pk), request.POST.get("do"), posted_text(request, "reason")
    with reporting(request):
        if wish == "finish":
            finish_session(session, reason=reason, by=request.user)
        elif wish == "next":
            after = int(text) if (text := request.POST.get("test", "")).isdecimal() else -1
            go_to_next_test(session, after=after, reason=reason, by=request.user)
        elif wish in (Arm.LEFT, Arm.RIGHT):
            set_first_arm(session, Arm(wish), by=request.user)
        elif wish == "note":
            noted = NotedForm(request.POST, session.test.procedure.noted)
            if not noted.is_valid():
                raise InputError(*(f"{noted[name].label}: {errors[0]}" for name, errors in noted.errors.items()))
            values = {name: value for name, value in noted.cleaned_data.items() if value is not None}
            noted_at = values.pop("position", None)
            entries.note_conditions(session, values, position=noted_at, by=request.user)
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
