from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods, require_safe

from estimation.comparison.actions import start_comparison
from estimation.comparison.of_study import compare, unavailable_in
from estimation.comparison.output import drift_figures, pairs_lost
from estimation.models import OPEN_STATES
from estimation.recordings.progress import feature_progress
from estimation.runs.actions import cancel_runs
from studies.access import StudyRequest, study_view
from studies.boards.latest import overview
from studies.views.posts import reporting


@require_safe
@study_view("results")
def comparison(request: StudyRequest) -> HttpResponse:
    study = request.study
    chosen = {int(each) for each in request.GET.getlist("method") if each.isdecimal() and len(each) < 19}
    found = overview(study, ("comparison", frozenset(chosen)), lambda: compare(study, chosen, with_unavailable=False))
    if (result := found.value) is None:
        return render(request, "studies/working.html", {"heading": "Comparison"})
    context = {
        "is_current": found.is_current,
        "comparison": result,
        "unavailable": overview(study, "unavailable", lambda: unavailable_in(study)).value,
        "chosen": chosen,
        "pairs_lost": pairs_lost(result.ranking),
        "recalibrations": [(each, drift_figures(each, simulated=study.simulated)) for each in result.recalibrations],
        "with_importance": study.runs.filter(method__in=result.methods).exclude(importance=[]).only("title", "study"),
        "progress": feature_progress(study),
        "open_runs": study.runs.filter(job__state__in=OPEN_STATES).count(),
    }
    return render(request, "estimation/comparison.html", context)


@require_http_methods(["GET", "HEAD", "POST"])
@study_view("write")
def running(request: StudyRequest) -> HttpResponse:
    """Starts the runs, and shows their progress apart from the comparison, which is too heavy to poll."""
    study = request.study
    if request.method == "POST":
        with reporting(request):
            if request.POST.get("do") == "cancel":
                cancel_runs(study, study.runs.all(), by=request.user)
            else:
                start_comparison(study, by=request.user)
        return redirect("comparison-run", study.slug)
    left = study.jobs.exclude(run=None).filter(state__in=OPEN_STATES).order_by("pk")
    if job := left.first():
        return render(request, "estimation/comparison_running.html", {"job": job, "left": left.count()})
    return redirect("comparison", study.slug)
