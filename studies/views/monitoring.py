"""Verification against the source, and hiding a study's results."""

from collections import Counter

from django.core.paginator import Paginator
from django.db.models.functions import Coalesce
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from studies.access import StudyRequest, study_view
from studies.actions.hidden_results import hide_results, open_results
from studies.actions.source_checks import verify_session, withdraw_verification
from studies.models import Query, Session
from studies.trail.source_checks import latest_checks
from studies.views.posts import posted_text, reporting
from studies.views.readings import find_session

_SESSIONS_ON_A_PAGE = 50


@require_safe
@study_view("read")
def verification(request: StudyRequest) -> HttpResponse:
    states, shows_verified = latest_checks(request.study), request.GET.get("state") == "verified"
    verified = {key for key, state in states.items() if state.stands}
    sessions = Session.objects.filter(subject__study=request.study).select_related("subject").order_by("pk")
    keys = list(sessions.values_list("pk", flat=True))
    listed = [key for key in keys if (key in verified) == shows_verified]
    page = Paginator(listed, _SESSIONS_ON_A_PAGE).get_page(request.GET.get("page"))
    pending = Query.objects.filter(subject__study=request.study).exclude(state=Query.State.CLOSED)
    in_session = Coalesce("reference__session", "measurement__session", "entry__session")
    queries = Counter(pending.values_list(in_session, flat=True))
    context = {
        "page": page,
        "rows": [(each, states.get(each.pk), queries[each.pk]) for each in sessions.filter(pk__in=page.object_list)],
        "shows_verified": shows_verified,
        "verified": len(verified),
        "total": len(keys),
    }
    return render(request, "studies/verification.html", context)


@require_POST
@study_view("verify")
def verify(request: StudyRequest, pk: int) -> HttpResponse:
    session, seen = find_session(request, pk), request.POST.get("seen", "")
    with reporting(request):
        if request.POST.get("do") == "withdraw":
            withdraw_verification(session, reason=posted_text(request, "reason"), by=request.user)
        else:
            verify_session(session, seen_event=int(seen) if seen.isdecimal() and len(seen) < 10 else 0, by=request.user)
    return redirect(session)


@require_POST
@study_view("manage")
def hold(request: StudyRequest) -> HttpResponse:
    with reporting(request):
        if request.POST.get("do") == "hide":
            hide_results(request.study, by=request.user)
        else:
            open_results(request.study, reason=posted_text(request, "reason"), by=request.user)
    return redirect("sign-off", request.study.slug)
