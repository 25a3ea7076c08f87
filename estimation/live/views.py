from contextlib import suppress
from importlib import import_module
from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST, require_safe

from estimation.live.actions import take_measurement
from estimation.live.drawing import drawings_of
from estimation.live.forms import MeasureForm
from estimation.live.models import LiveMeasurement
from estimation.live.network_process import warm_up
from estimation.live.quality import judge
from estimation.live.streams import present_of
from estimation.live.tail import WINDOW_S
from studies.access import StudyRequest, study_view
from studies.errors import InputError, LockedError, StorageError
from studies.models import Device, Study

_MOST_LISTED = 50
_LEAST_JUDGED_S = 3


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
    _warm_up(request)
    context: dict[str, Any] = {"device": device, "window_s": WINDOW_S}
    if present := present_of(device):
        verdict = judge(present.waveform) if present.end_s >= _LEAST_JUDGED_S else None
        drawings = drawings_of(present.waveform, verdict.traces if verdict else [])
        context |= {"present": present, "verdict": verdict, "drawings": drawings}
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
        context, status = {"measurement": measurement, "is_new": is_new}, 201 if is_new else 200
    except InputError as error:
        context, status = {"refusal": str(error)}, {LockedError: 423, StorageError: 503}.get(type(error), 422)
    return render(request, "live/answer.html", context | _stored(request.study), status=status)


def _last_heard(device: Device) -> float:
    return present.newest_at if (present := present_of(device)) else 0


def _warm_up(request: StudyRequest) -> None:
    """Each web process loads what a press needs while the trace is watched, so that the first is quick too."""
    import_module("bpvalidate.celery")  # storing a recording wakes a worker
    with suppress(ValueError):  # no model is chosen
        for model in request.study.frozen_models.filter(pk=int(request.GET.get("model", ""))):
            warm_up(model)


def _stored(study: Study) -> dict[str, Any]:
    stored = LiveMeasurement.objects.filter(subject__study=study).select_related(
        "subject", "model", "upload__recording"
    )
    return {"stored": stored.order_by("-pk")[:_MOST_LISTED], "window_s": WINDOW_S}
