from django import forms
from django.core.paginator import Paginator
from django.db.models import OuterRef, Prefetch, Q, Subquery
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from estimation.models import FeatureSet, Job
from estimation.recordings.delay import state_delay, stated_delay_ms
from estimation.recordings.joints import joints_of, stored_features
from estimation.recordings.plot_data import drawn
from estimation.recordings.progress import feature_progress
from estimation.recordings.reprocessing import behind, reprocess_study
from estimation.signals.catalogue import ALGORITHM_VERSION, FEATURES
from estimation.signals.hints import LONGEST_DELAY_MS, Hints
from studies.access import StudyRequest, study_view
from studies.actions.recordings import review_recording
from studies.errors import InputError
from studies.files import DamagedFileError
from studies.formats.tables.recording_remarks import warnings_on
from studies.formats.waveforms.limits import FOR_A_PAGE
from studies.models import Measurement, Recording, RecordingSpan
from studies.views.posts import posted_text, reporting

_RECORDINGS_ON_A_PAGE = 100


class DelayForm(forms.Form):
    delay_ms = forms.FloatField(required=False)


class WindowForm(forms.Form):
    start_s = forms.FloatField(min_value=-1e7, max_value=1e7)
    end_s = forms.FloatField(min_value=-1e7, max_value=1e7)


@require_safe
@study_view("read")
def recordings(request: StudyRequest) -> HttpResponse:
    study, only_poor = request.study, "poor" in request.GET
    found = study.recordings.select_related("job").order_by("pk")
    if only_poor:
        unusable = FeatureSet.objects.filter(span=None, usable=False).values("recording")
        found = found.filter(pk__in=unusable) | found.filter(job__state=Job.State.FAILED) | found.exclude(review="")
    spans = RecordingSpan.objects.filter(recording=OuterRef("pk")).order_by("pk")
    found = found.annotate(subject_code=Subquery(spans.values("measurement__session__subject__code")[:1]))
    results = Prefetch("feature_sets", FeatureSet.objects.filter(span=None).defer("features"), "results")
    context = {
        "page": Paginator(found.prefetch_related(results), _RECORDINGS_ON_A_PAGE).get_page(request.GET.get("page")),
        "only_poor": only_poor,
        "progress": feature_progress(study),
        "behind": behind(study).count(),
        "version": ALGORITHM_VERSION,
        "delay_ms": stated_delay_ms(study),
        "longest_delay_ms": LONGEST_DELAY_MS,
    }
    return render(request, "recordings/list.html", context)


@require_POST
@study_view("write")
def reprocess(request: StudyRequest) -> HttpResponse:
    with reporting(request):
        reprocess_study(request.study, by=request.user)
    return redirect("recordings", request.study.slug)


@require_POST
@study_view("write")
def delay(request: StudyRequest) -> HttpResponse:
    form = DelayForm(request.POST)
    with reporting(request, "Saved. A new delay has the recordings processed again, and makes earlier runs stale."):
        if not form.is_valid():
            raise InputError("Give the delay as a number of milliseconds, or leave it empty.")
        state_delay(
            request.study, form.cleaned_data["delay_ms"], reason=posted_text(request, "reason"), by=request.user
        )
    return redirect("recordings", request.study.slug)


@require_safe
@study_view("read")
def recording(request: StudyRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(request.study.recordings.select_related("job"), pk=pk)
    result = found.feature_sets.filter(span=None).first()
    joints = [each for each in joints_of(Q(spans__recording=found)) if found in each.recordings][:1]
    together = next(iter(stored_features(joints).values()), None)
    values = shown.features if (shown := together or result) else {}
    context = {
        "recording": found,
        "result": result,
        "hints": shown.hints if shown else {},
        "warnings": warnings_on(found.channels or ()),
        "joint": joints[0] if together else None,
        "features": [(each, f"{values[each.name]:.5g}") for each in FEATURES if values.get(each.name) is not None],
        "measurements": Measurement.objects.filter(spans__recording=found).select_related("session__subject__study"),
    }
    return render(request, "recordings/page.html", context)


@require_safe
@study_view("read")
def window(request: StudyRequest, pk: int) -> HttpResponse:
    found, form = get_object_or_404(request.study.recordings, pk=pk), WindowForm(request.GET)
    edges_s = (form.cleaned_data["start_s"], form.cleaned_data["end_s"]) if form.is_valid() else None
    samples = sum(channel["samples"] for channel in found.channels or ())
    is_large = found.size_bytes > FOR_A_PAGE.unpacked_bytes or samples > FOR_A_PAGE.samples
    hints = Hints(**found.feature_sets.filter(span=None).values_list("hints", flat=True).first() or {})
    try:
        values = drawn(found.sha256, found.as_name(), hints, is_large, edges_s)
    except (InputError, DamagedFileError) as error:
        return JsonResponse({"error": str(error)}, status=422)
    return JsonResponse({"simulated": request.study.simulated, **values})


@require_POST
@study_view("write")
def review(request: StudyRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(request.study.recordings, pk=pk)
    with reporting(request, "Saved. Runs made before this are now stale."):
        if (decision := request.POST.get("do")) not in Recording.Review.values:
            raise InputError("Choose to accept or to reject the recording.")
        review_recording(found, Recording.Review(decision), reason=posted_text(request, "reason"), by=request.user)
    return redirect(found)
