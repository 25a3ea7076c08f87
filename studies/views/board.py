from datetime import timedelta

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, study_view
from studies.boards.latest import Overview, overview
from studies.boards.recruitment import Board, board_of
from studies.boards.session_states import states_of
from studies.forms.sessions import visit_title
from studies.forms.subjects import CandidateForm
from studies.models import Query, Session, Study
from studies.models.device import IN_INBOX
from studies.models.session import IS_OPEN
from studies.validation.standards.iso_81060_2.limb_sizes import cuff_ranges
from studies.validation.standards.iso_81060_2.recruitment import assess_candidate

_SUBJECTS_ON_A_PAGE = 25
_STILL_AWAITED = timedelta(days=60)


def current_board(study: Study) -> Overview[Board]:
    return overview(study, ("board", timezone.localdate()), lambda: board_of(study))


@require_safe
@study_view("read")
def today(request: StudyRequest) -> HttpResponse:
    study, found = request.study, current_board(request.study)
    sessions = Session.objects.filter(subject__study=study).select_related("subject__study").order_by("pk")
    recent = sessions.filter(planned_tests__isnull=False, finished_at__gte=timezone.now() - _STILL_AWAITED)
    rows = found.value.visits if found.value else []
    due = [(row.subject, cell, visit_title(study, cell.visit)) for row in rows for cell in row.to_come if cell.is_due]
    context = {
        "running": states_of(study, list(sessions.filter(IS_OPEN))),
        "due": sorted(due, key=lambda each: "overdue" in each[1].words),
        "endings": found.value.endings if found.value else [],
        "is_current": found.is_current,
        "waiting": [each for each in states_of(study, [one for one in recent if one.day_test]) if each.waiting],
        "uploads": study.uploads.filter(IN_INBOX).count(),
        "queries": Query.objects.filter(subject__study=study, state=Query.State.OPEN).count(),
    }
    return render(request, "studies/today.html", context)


@require_safe
@study_view("read")
def recruitment(request: StudyRequest) -> HttpResponse:
    study = request.study
    found = current_board(study)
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
        "tests": board.tests,
        "bins": board.bins,
        "endings": board.endings,
        "sites": board.sites,
        "observers": board.observers,
        "is_current": found.is_current,
    }
    return render(request, "studies/board.html", context)
