from typing import Any

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from estimation.estimators.deep.designs import DESIGNS
from estimation.estimators.deep.windows import cut_window
from estimation.estimators.settings import Settings
from estimation.models import AttentionWindow, Run
from estimation.recordings.stored_clips import clip_at
from estimation.runs.training_figures import attention_bars, trace_points
from estimation.signals.sources import choose_sources
from studies.access import StudyRequest, study_view
from studies.errors import InputError
from studies.files import DamagedFileError
from studies.formats.waveforms.limits import FOR_A_PAGE, within

_CURVES_ON_A_PAGE = 12


@require_safe
@study_view("results")
def training(request: StudyRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(request.study.runs.select_related("job", "method"), pk=pk)
    page = Paginator(run.trainings.order_by("pk"), _CURVES_ON_A_PAGE).get_page(request.GET.get("page"))
    return render(request, "estimation/training.html", {"run": run, "page": page})


@require_safe
@study_view("read")
def attention(request: StudyRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(request.study.runs, pk=pk)
    windows = run.attention.select_related("recording", "measurement__session__subject").order_by("measurement", "pk")
    subjects = sorted(set(run.attention.values_list("measurement__session__subject__code", flat=True).distinct()))
    subject = chosen if (chosen := request.GET.get("subject")) in subjects else next(iter(subjects), "")
    page = Paginator(windows.filter(measurement__session__subject__code=subject), 1).get_page(request.GET.get("page"))
    shown = _drawn(run, page[0]) if subjects else {}
    context = {"run": run, "page": page, "subjects": subjects, "subject": subject, **shown}
    return render(request, "estimation/attention.html", context)


def _drawn(run: Run, window: AttentionWindow) -> dict[str, Any]:
    """The window is cut again, just as the network was given it."""
    windowing = DESIGNS[run.estimator].windowing(Settings.read(run.settings))
    try:
        with within(FOR_A_PAGE):
            waveform = clip_at(window.measurement_id, window.recording).read()
        rows = cut_window(choose_sources(waveform)[0], window.start_s, windowing)
    except (InputError, DamagedFileError):
        rows = None
    step_s, most = windowing.window_s / len(window.weights), max(window.weights)
    return {
        "window": window,
        "end_s": window.start_s + windowing.window_s,
        "traces": [] if rows is None else list(zip(windowing.channels, map(trace_points, rows), strict=True)),
        "bars": attention_bars(window.weights),
        "steps": [(window.start_s + index * step_s, 100 * each) for index, each in enumerate(window.weights)],
        "heaviest_s": window.start_s + (window.weights.index(most) + 0.5) * step_s,
        "heaviest_percent": 100 * most,
        "even_percent": 100 / len(window.weights),
    }
