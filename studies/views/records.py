"""What subjects and readings have in common: a history, queries, and exclusion."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from studies.access import StudyRequest, study_view
from studies.actions import corrections
from studies.actions.queries import open_query
from studies.models import FieldEntry, Measurement, Reference, Study, Subject
from studies.trail.snapshots import AUDITED, target_of
from studies.views.posts import posted_text, reporting

Row = Subject | Reference | Measurement | FieldEntry


def find_row(study: Study, model: type[Row], pk: int) -> Any:
    return get_object_or_404(model, pk=pk, **{AUDITED[model][0]: study})


def record_context(row: Row) -> dict[str, Any]:
    return {
        "row": row,
        "events": row.study.audit_events.filter(target=target_of(type(row), row.pk)).order_by("-number"),
        "queries": row.queries.order_by("-pk").prefetch_related("messages"),
    }


@require_POST
@study_view("write")
def exclusion(request: StudyRequest, model: type[Row], pk: int) -> HttpResponse:
    row, restoring = find_row(request.study, model, pk), request.POST.get("do") == "restore"
    with reporting(request, "Restored." if restoring else "Excluded. It stays on record, and can be restored."):
        (corrections.restore if restoring else corrections.exclude)(
            row, reason=posted_text(request, "reason"), by=request.user
        )
    return redirect(row)


@require_POST
@study_view("query")
def raise_query(request: StudyRequest, model: type[Row], pk: int) -> HttpResponse:
    row = find_row(request.study, model, pk)
    with reporting(request, "The query is open."):
        open_query(row, text=posted_text(request, "text"), value_name=posted_text(request, "value"), by=request.user)
    return redirect(row)
