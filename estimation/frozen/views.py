from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from estimation.frozen.actions import add_frozen_model, set_estimating_uploads
from estimation.frozen.forms import ModelFileForm
from estimation.models import UploadEstimate
from estimation.runs.actions import start_run
from studies.access import StudyRequest, study_view
from studies.errors import InputError
from studies.views.downloads import download_stored
from studies.views.posts import posted_text, reporting

_MOST_ESTIMATES = 50


@require_safe
@study_view("read")
def models(request: StudyRequest) -> HttpResponse:
    estimates = UploadEstimate.objects.filter(model__study=request.study).select_related("model", "recording")
    context = {
        "models": request.study.frozen_models.order_by("-pk"),
        "estimates": estimates.order_by("-pk")[:_MOST_ESTIMATES],
        "form": ModelFileForm(),
    }
    return render(request, "estimation/frozen_models.html", context)


@require_POST
@study_view("write")
def add(request: StudyRequest) -> HttpResponse:
    form = ModelFileForm(request.POST, request.FILES)
    with reporting(request, "The model has been added."):
        if not form.is_valid():
            raise InputError(*map(str, form.errors["file"]))
        add_frozen_model(request.study, form.cleaned_data["file"], by=request.user)
    return redirect("frozen-models", request.study.slug)


@require_POST
@study_view("write")
def use(request: StudyRequest, pk: int) -> HttpResponse:
    model, action = get_object_or_404(request.study.frozen_models, pk=pk), posted_text(request, "do")
    with reporting(request):
        if action == "score":
            return redirect(start_run(request.study, applies=model, by=request.user))
        set_estimating_uploads(model, is_on=action == "start", by=request.user)
    return redirect("frozen-models", request.study.slug)


@require_safe
@study_view("read")
def file(request: StudyRequest, pk: int) -> FileResponse:
    model = get_object_or_404(request.study.frozen_models, pk=pk)
    return download_stored(request.study, f"model-{model.sha256[:8]}.skops", model.sha256)
