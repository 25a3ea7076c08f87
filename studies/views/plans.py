from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, study_view
from studies.actions.corrections import version_of
from studies.actions.plans import change_plan
from studies.forms.plans import PlanForm, Rows, rows_of
from studies.validation.protocol.plans import Plan
from studies.validation.standards.registry import STANDARDS
from studies.views.posts import errors_to, posted


@require_safe
@study_view("read")
def plan(request: StudyRequest) -> HttpResponse:
    study = request.study
    context = {
        "plan": study.plan,
        "standards": [STANDARDS[id].title for id in study.plan.standards if id in STANDARDS],
        "amendments": study.audit_events.filter(action="amend plan").order_by("number"),
        "has_members": study.memberships.count() > 1,
    }
    return render(request, "studies/plan.html", context)


@study_view("manage")
def edit(request: StudyRequest) -> HttpResponse:
    study, is_amendment = request.study, request.study.subjects.exists()
    rows = Rows(posted(request), initial=list(rows_of(study.plan)))
    initial = vars(study.plan) | {"eligibility": "\n".join(study.plan.eligibility), "seen": version_of(study)}
    form = PlanForm(posted(request), initial=initial)
    form.fields["reason"].required = is_amendment
    if form.is_valid() and rows.is_valid():
        given = form.cleaned_data
        with errors_to(form):
            new = Plan(rows.visits, tuple(given["standards"]), given["asks_consent"], given["eligibility"])  # type: ignore[attr-defined]
            change_plan(study, new, seen=given["seen"], reason=given["reason"], by=request.user)
            messages.success(request, "The plan is saved. Sessions in progress keep the tests that they started with.")
            return redirect("plan", study.slug)
    return render(request, "studies/edit_plan.html", {"form": form, "rows": rows, "is_amendment": is_amendment})
