from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from studies.access import StudyRequest, study_view
from studies.actions import uploads
from studies.actions.devices import add_device, map_channels, revoke_device
from studies.errors import InputError
from studies.formats.tables.recording_columns import parse_channel_kinds
from studies.forms.people import NameForm
from studies.models import Measurement
from studies.models.device import IN_INBOX
from studies.trail.snapshots import snapshots
from studies.views.posts import errors_to, posted, posted_text, reporting

_UPLOADS_ON_A_PAGE = 50


@study_view("write")
def devices(request: StudyRequest) -> HttpResponse:
    form, token = NameForm(posted(request)), None
    if form.is_valid():
        with errors_to(form):
            _, token = add_device(request.study, name=form.cleaned_data["name"], by=request.user)
            form = NameForm()
    listed = [
        (device, device.uploads.exclude(recording__channels=None).select_related("recording").order_by("pk").last())
        for device in request.study.devices.order_by("pk")
    ]
    return render(request, "studies/devices.html", {"form": form, "token": token, "devices": listed})


@require_POST
@study_view("write")
def change_device(request: StudyRequest, pk: int) -> HttpResponse:
    device = get_object_or_404(request.study.devices, pk=pk)
    if request.POST.get("do") == "revoke":
        with reporting(request, f"The token of {device.name} no longer works."):
            revoke_device(device, by=request.user)
    else:
        with reporting(request, f"The channels of {device.name} are mapped, for its earlier recordings too."):
            map_channels(device, parse_channel_kinds(posted_text(request, "kinds")), by=request.user)
    return redirect("devices", request.study.slug)


@require_safe
@study_view("read")
def inbox(request: StudyRequest) -> HttpResponse:
    set_aside = "set-aside" in request.GET
    found = request.study.uploads.exclude(set_aside_reason="") if set_aside else request.study.uploads.filter(IN_INBOX)
    page = Paginator(found.select_related("device", "recording").order_by("pk"), _UPLOADS_ON_A_PAGE)
    return render(
        request, "studies/inbox.html", {"page": page.get_page(request.GET.get("page")), "set_aside": set_aside}
    )


@study_view("write")
def upload(request: StudyRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(request.study.uploads, pk=pk)
    measurements = Measurement.objects.filter(session__subject__study=request.study).select_related(
        "session__subject__study"
    )
    if request.method == "POST":
        wish, reason = request.POST.get("do"), posted_text(request, "reason")
        with reporting(request, "Done."):
            if wish == "assign":
                chosen = request.POST.get("measurement", "")
                if not (measurement := measurements.filter(pk=chosen if chosen.isdecimal() else 0).first()):
                    raise InputError("Choose a measurement.")
                uploads.assign_upload(found, measurement, reason=reason, by=request.user)
            else:
                act = uploads.return_upload_to_inbox if wish == "return" else uploads.set_upload_aside
                act(found, reason=reason, by=request.user)
            return redirect("inbox", request.study.slug)
    code = request.GET.get("subject", found.subject_code).replace("\0", "").strip()
    own = measurements.filter(session__subject__code=code).order_by("session", "position")
    values = snapshots(Measurement, pk__in=own.values("pk"))
    context = {"upload": found, "code": code, "candidates": [(each, values[each.pk]) for each in own]}
    return render(request, "studies/upload.html", context)
