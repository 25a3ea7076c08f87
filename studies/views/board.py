from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, study_view
from studies.boards.latest import overview
from studies.boards.recruitment import board_of
from studies.forms.subjects import CandidateForm
from studies.validation.standards.iso_81060_2.limb_sizes import cuff_ranges
from studies.validation.standards.iso_81060_2.recruitment import assess_candidate

_SUBJECTS_ON_A_PAGE = 25


@require_safe
@study_view("read")
def recruitment(request: StudyRequest) -> HttpResponse:
    study = request.study
    found = overview(study, ("board", timezone.localdate()), lambda: board_of(study))
    if (board := found.value) is None:
        return render(request, "studies/working.html", {"heading": "Recruitment"})
    record, needs = board.record, board.needs
    form = CandidateForm(request.GET if "sbp" in request.GET else None)
    context = {
        "needs": sorted(needs, key=lambda need: not need.more_subjects),
        "has_cuffs": bool(cuff_ranges(record)),
        "form": form,
        "candidate": assess_candidate(record, needs, **form.cleaned_data) if form.is_valid() else None,
        "page": Paginator(board.visits, _SUBJECTS_ON_A_PAGE).get_page(request.GET.get("page")),
        "observers": board.observers,
        "is_current": found.is_current,
    }
    return render(request, "studies/board.html", context)
