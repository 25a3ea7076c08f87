"""Calculators that need no study and store nothing."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from studies.boards.planner import pilot_warnings, plan_for
from studies.boards.published import comparison_figure, read_published
from studies.formats.tables.summary_table import FIGURES, credence_of_summary, doubts_about
from studies.forms.planner import PilotForm, PublishedForm, SummaryForm
from studies.validation.standards.iso_81060_2.planning import MOST_SUBJECTS, Pilot, subjects_for_cda
from studies.validation.statistics.cda import POPULATIONS_MMHG
from studies.views.posts import errors_to, posted


@require_safe
def pilot(request: HttpRequest) -> HttpResponse:
    form = PilotForm(request.GET or None)
    context: dict[str, Any] = {"form": form, "most_subjects": MOST_SUBJECTS}
    if form.is_valid():
        given = form.cleaned_data
        errors = {name: given[name] for name in ("mean_error", "sd_error")}
        mean, sd = POPULATIONS_MMHG[given["pressure"]] if given["bp_sd"] is None else (given["bp_mean"], given["bp_sd"])
        with errors_to(form):
            context |= {
                "plan": plan_for(
                    Pilot(**errors, subject_sd=given["subject_sd"]), given["subjects"], given["pilot_subjects"]
                ),
                "needed": subjects_for_cda(given["pressure"], **errors, bp_mean=mean, bp_sd=sd),
                "warnings": pilot_warnings(given["subjects"], given["sd_error"], given["subject_sd"]),
                "references": f"{mean:g} ± {sd:g} mmHg",
            }
    return render(request, "planner/pilot.html", context)


@require_safe
def credence(request: HttpRequest) -> HttpResponse:
    form = SummaryForm(request.GET or None)
    context: dict[str, Any] = {"form": form}
    if form.is_valid():
        figures = {name: form.cleaned_data[name] for name in FIGURES}
        with errors_to(form):
            result = credence_of_summary(form.cleaned_data["pressure"], figures)
            context |= {"result": result, "doubts": doubts_about(figures)}
    return render(request, "planner/credence.html", context)


def published(request: HttpRequest) -> HttpResponse:
    form = PublishedForm(posted(request), request.FILES or None)
    context: dict[str, Any] = {"form": form}
    if form.is_valid():
        table = form.cleaned_data["table"]
        with errors_to(form):
            studies, warnings = read_published(table.name, table.read())
            context |= {"studies": studies, "warnings": warnings, "figure": comparison_figure(studies)}
    return render(request, "planner/published.html", context)
