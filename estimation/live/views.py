from typing import Any, TypeVar

from django.db.models import Model, QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST, require_safe

from estimation.jobs.queue import celery_app
from estimation.live.actions import take_measurement
from estimation.live.drawing import drawings_of
from estimation.live.forms import MeasureForm
from estimation.live.listing import measurements_of
from estimation.live.quality import judge
from estimation.live.readiness import readiness_of
from estimation.live.steps import open_step
from estimation.live.streams import present_of
from estimation.live.tail import WINDOW_S
from estimation.recordings.delay import stated_delay_ms
from studies.access import StudyRequest, study_view
from studies.errors import InputError, LockedError, StorageError
from studies.loading import load_device_readings
from studies.models import Device, Study

_MOST_LISTED = 50
_LEAST_JUDGED_S = 3

_Row = TypeVar("_Row", bound=Model)


@require_safe
@study_view("read")
def page(request: StudyRequest) -> HttpResponse:
    devices = list(request.study.devices.filter(revoked_at=None).order_by("name", "pk"))
    named = [each for each in devices if str(each.pk) == request.GET.get("device")]
    device = named[0] if named else max(devices, key=_last_heard, default=None)
    context = {"devices": devices, "device": device, "form": MeasureForm(request.study), **_stored(request.study)}
    return render(request, "live/page.html", context)


@require_safe
@study_view("read")
def signal(request: StudyRequest, pk: int) -> HttpResponse:
    device = get_object_or_404(request.study.devices, pk=pk)
    celery_app()  # a press wakes a worker, and must not wait for this import
    context: dict[str, Any] = {"device": device, "window_s": WINDOW_S}
    if present := present_of(device):
        verdict = judge(present.waveform, stated_delay_ms(request.study)) if present.end_s >= _LEAST_JUDGED_S else None
        drawings = drawings_of(present.waveform, verdict.traces if verdict else [])
        context |= {"present": present, "verdict": verdict, "drawings": drawings}
    if subject := _chosen(request, "subject", request.study.subjects.all()):
        context["step"] = open_step(subject)
    if model := _chosen(request, "model", request.study.frozen_models.all()):
        context["readiness"] = readiness_of(model)
    return render(request, "live/signal.html", context)


@require_POST
@study_view("write")
def measure(request: StudyRequest, pk: int) -> HttpResponse:
    device, form = get_object_or_404(request.study.devices, pk=pk), MeasureForm(request.study, request.POST)
    context: dict[str, Any]
    try:
        if not form.is_valid():
            raise InputError("choose a subject who is enrolled and not excluded, and one of this study's models")
        measurement, is_new = take_measurement(device, **form.cleaned_data, by=request.user)
        context = {"measurement": measurement, "is_new": is_new, "was_for_a_step": bool(form.cleaned_data["step"])}
        if on_step := measurement.upload.measurement:
            context["lacks_reading"] = not load_device_readings(request.study, measurement=on_step)
        status = 201 if is_new else 200
    except InputError as error:
        context, status = {"refusal": str(error)}, {LockedError: 423, StorageError: 503}.get(type(error), 422)
    return render(request, "live/answer.html", context | _stored(request.study), status=status)


def _chosen(request: StudyRequest, name: str, among: QuerySet[_Row]) -> _Row | None:
    key = request.GET.get(name, "")
    return among.filter(pk=key).first() if key.isdecimal() and len(key) < 19 else None


def _last_heard(device: Device) -> float:
    return present.newest_at if (present := present_of(device)) else 0


def _stored(study: Study) -> dict[str, Any]:
    return {"stored": measurements_of(subject__study=study)[:_MOST_LISTED], "window_s": WINDOW_S}
