from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from estimation.actions import start_run
from estimation.forms import RunForm
from estimation.progress import feature_progress
from studies.access import StudyRequest, study_view
from studies.errors import InputError


@require_POST
@study_view("write")
def start(request: StudyRequest) -> HttpResponse:
    form = RunForm(request.POST)
    try:
        if not form.is_valid():
            raise InputError(*(f"{field}: {errors[0]}" for field, errors in form.errors.items()))
        estimator, calibration = form.cleaned_data["estimator"].split("/")
        seed = form.cleaned_data["seed"]
        return redirect(
            start_run(
                request.study,
                estimator_name=estimator,
                calibration_name=calibration,
                seed=seed,
                by=request.user,
            )
        )
    except InputError as error:
        messages.error(request, str(error))
        return redirect(request.study)


@require_safe
@study_view("read")
def run(request: StudyRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(request.study.runs.select_related("job", "method"), pk=pk)
    if run.method:
        return redirect(run.method)
    return render(request, "estimation/run.html", {"run": run, "progress": feature_progress(request.study)})
