from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from estimation.estimators.settings import MEANINGS
from estimation.recordings.progress import feature_progress
from estimation.runs.actions import cancel_runs, start_run
from estimation.runs.forms import RunForm
from estimation.signals.catalogue import FEATURES
from studies.access import StudyRequest, study_view
from studies.errors import InputError
from studies.views.posts import reporting

_DEFINITIONS = {feature.name: feature.definition for feature in FEATURES}


@require_POST
@study_view("write")
def start(request: StudyRequest) -> HttpResponse:
    form = RunForm(request.POST)
    with reporting(request):
        if not form.is_valid():
            raise InputError(*(f"{field}: {errors[0]}" for field, errors in form.errors.items()))
        given = form.cleaned_data
        estimator, calibration = given["estimator"].split("/")
        return redirect(
            start_run(
                request.study,
                estimator_name=estimator,
                calibration_name=calibration,
                settings={name: given[name] for name in MEANINGS},
                seed=given["seed"],
                freeze=given["freeze"],
                by=request.user,
            )
        )
    return render(request, "estimation/run_refused.html", {"form": form})


@require_safe
@study_view("read")
def run(request: StudyRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(request.study.runs.select_related("job", "method"), pk=pk)
    if run.method:
        return redirect(run.method)
    return render(request, "estimation/run.html", {"run": run, "progress": feature_progress(request.study)})


@require_POST
@study_view("write")
def cancel(request: StudyRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(request.study.runs, pk=pk)
    with reporting(request):
        cancel_runs(request.study, request.study.runs.filter(pk=pk), by=request.user)
    return redirect(run)


@require_safe
@study_view("results")
def importance(request: StudyRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(request.study.runs, pk=pk)
    rows = [{**each, "definition": _DEFINITIONS.get(each["input"], "")} for each in run.importance]
    return render(request, "estimation/importance.html", {"run": run, "rows": rows})


@require_safe
@study_view("read")
def estimators(request: StudyRequest) -> HttpResponse:
    return render(request, "estimation/estimators.html")
