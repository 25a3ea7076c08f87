from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from studies.access import StudyRequest, study_view
from studies.actions.devices import add_device, revoke_device


class DeviceForm(forms.Form):
    name = forms.CharField(label="Device name", max_length=100)


@never_cache
@study_view("write")
def devices(request: StudyRequest) -> HttpResponse:
    form, token = DeviceForm(request.POST if request.method == "POST" else None), None
    if form.is_valid():
        _, token = add_device(request.study, name=form.cleaned_data["name"], by=request.user)
        form = DeviceForm()
    context = {
        "form": form,
        "token": token,
        "devices": request.study.devices.order_by("pk"),
        "unmatched": request.study.recordings.exclude(unmatched_reason="").select_related("device").order_by("pk"),
    }
    return render(request, "studies/devices.html", context)


@require_POST
@study_view("write")
def revoke(request: StudyRequest, pk: int) -> HttpResponse:
    device = get_object_or_404(request.study.devices, pk=pk)
    revoke_device(device, by=request.user)
    messages.success(request, f"The token of {device.name} no longer works.")
    return redirect("devices", request.study.slug)
