from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, study_view
from studies.actions.queries import move_query
from studies.boards.queried_values import queried_values
from studies.models import Query
from studies.templatetags.formatting import named_values
from studies.views.posts import posted_text, reporting

_QUERIES_ON_A_PAGE = 50


def _of_study(request: StudyRequest) -> QuerySet[Query]:
    related = ("subject__study", "reference__session__subject__study", "measurement__session__subject__study")
    return (
        Query.objects.filter(subject__study=request.study).select_related(*related).prefetch_related("messages__author")
    )


@require_safe
@study_view("read")
def queries(request: StudyRequest) -> HttpResponse:
    closed = request.GET.get("state") == Query.State.CLOSED
    found = (_of_study(request).filter if closed else _of_study(request).exclude)(state=Query.State.CLOSED)
    page = Paginator(found.order_by("-pk"), _QUERIES_ON_A_PAGE).get_page(request.GET.get("page"))
    return render(request, "studies/queries.html", {"page": page, "closed": closed})


@study_view("query")
def query(request: StudyRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(_of_study(request), pk=pk)
    decides = "close_queries" in request.can or found.opened_by == request.user
    allowed = {Query.State.ANSWERED: "write" in request.can, Query.State.OPEN: decides, Query.State.CLOSED: decides}
    if request.method == "POST":
        state = next((state for state, may in allowed.items() if may and state == request.POST.get("do")), None)
        if state is None:
            raise PermissionDenied("Your role in this study does not allow this.")
        with reporting(request):
            move_query(found, state, text=posted_text(request, "text"), by=request.user)
        return redirect(found)
    values = queried_values(found)
    both = zip(named_values(values.asked), named_values(values.now), strict=True)
    context = {
        "query": found,
        "decides": decides,
        "compared": [(title, asked, now) for (title, asked), (_, now) in both],
        "events": values.history,
    }
    return render(request, "studies/query.html", context)
