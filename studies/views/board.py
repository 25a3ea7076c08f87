from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, study_view
from studies.forms.subjects import CandidateForm
from studies.queries import load_study
from studies.reports.board import needs_of, observer_qualities, visit_rows
from studies.validation.limb_sizes import cuff_ranges
from studies.validation.recruitment import assess_candidate

_SUBJECTS_ON_A_PAGE = 25


@require_safe
@study_view("read")
def board(request: StudyRequest) -> HttpResponse:
    study = request.study
    record = load_study(study)
    needs = needs_of(study, record)
    form = CandidateForm(request.GET if "sbp" in request.GET else None)
    context = {
        "needs": sorted(needs, key=lambda need: not need.more_subjects),
        "has_cuffs": bool(cuff_ranges(record)),
        "form": form,
        "candidate": assess_candidate(record, needs, **form.cleaned_data) if form.is_valid() else None,
        "page": Paginator(visit_rows(study), _SUBJECTS_ON_A_PAGE).get_page(request.GET.get("page")),
        "observers": observer_qualities(study),
    }
    return render(request, "studies/board.html", context)
