from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from estimation.estimators.plan import Material
from estimation.estimators.settings import Settings
from estimation.estimators.timeline import seconds_of
from estimation.models import Run
from estimation.recordings.stored_signals import load_signals
from estimation.runs.plots import against_arrival_time, baselines_by_subgroup, blend_figure, over_time, pairs_of
from studies.access import StudyRequest, study_view
from studies.reports.of_method import report_of_method


@require_safe
@study_view("read")
def plots(request: StudyRequest, pk: int) -> HttpResponse:
    study = request.study
    run = get_object_or_404(study.runs.select_related("method"), pk=pk)
    report = report_of_method(run.method) if run.method else None
    if not (report and report.ledger.pairs):
        return render(request, "estimation/plots.html", {"run": run})
    ledger, simulated = report.ledger, study.simulated
    subjects = [each.code for each in ledger.scored.subjects]
    subject = asked if (asked := request.GET.get("subject", "")) in subjects else subjects[0]
    material, pairs = Material(ledger.study, load_signals(study)), pairs_of(ledger, subject)
    seconds = seconds_of([pair.slot for pair in pairs], material.signals)
    complete = {each.title: each.estimates for each in report.baselines if each.estimates}
    context = {
        "run": run,
        "is_stale": report.about.stale,
        "subjects": subjects,
        "subject": subject,
        "over_time": [
            over_time(pairs, each.pressure, seconds, subject, simulated=simulated) for each in ledger.scored.pressures
        ],
        "arrival": list(against_arrival_time(ledger, material.cases, _time_of(run), subject, simulated=simulated)),
        "blend": blend_figure(run.blend_curve, simulated=simulated) if run.blend_curve else None,
        "by_subgroup": baselines_by_subgroup(ledger, report.entry, complete),
    }
    return render(request, "estimation/plots.html", context)


def _time_of(run: Run) -> str:
    return "pat_peak_ms" if run.estimator == "seo-regression" else run.settings.get("time", Settings().time)
