from django.contrib import messages
from django.core.paginator import Paginator
from django.db import transaction
from django.db.models import Prefetch
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, study_view
from studies.actions.fields import record_equipment
from studies.actions.sessions import refuse_unless_taking_part, start_session
from studies.actions.subjects import correct_subject, enrol_subject
from studies.boards.entries import overdue_in
from studies.boards.session_states import states_of
from studies.boards.visits import visit_rows
from studies.errors import InputError
from studies.forms.sessions import StartSessionForm, visit_title
from studies.forms.subjects import SubjectCorrectionForm, SubjectForm
from studies.models import Session
from studies.validation.protocol.participation import Status
from studies.views.posts import errors_to, posted
from studies.views.records import record_context

_SUBJECTS_ON_A_PAGE = 100
_SESSION_CHOICES = ("label", "role", "condition", "from_paper", "reason")


@require_safe
@study_view("read")
def subjects(request: StudyRequest) -> HttpResponse:
    search = request.GET.get("code", "").replace("\0", "").strip()
    found = request.study.subjects.filter(code__icontains=search).select_related("cuff", "site").order_by("pk")
    sites = list(request.study.sites.all())
    if site := next((each for each in sites if each.name == request.GET.get("site")), None):
        found = found.filter(site=site)
    found = found.prefetch_related(Prefetch("sessions", Session.objects.order_by("pk")))
    page = Paginator(found, _SUBJECTS_ON_A_PAGE).get_page(request.GET.get("page"))
    return render(request, "studies/subjects.html", {"page": page, "search": search, "sites": sites, "site": site})


@require_safe
@study_view("read")
def subject(request: StudyRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(request.study.subjects, pk=pk)
    plan, participation = request.study.plan, found.participation
    context = {
        "subject": found,
        "needed": participation.still_needed(plan) if found.status is Status.SCREENED else [],
        "criteria_met": sum(participation.eligibility.get(each, False) for each in plan.eligibility),
        "states": states_of(request.study, list(found.sessions.order_by("pk"))),
        "to_come": [
            (cell, visit_title(request.study, cell.visit)) for cell in visit_rows(request.study, found)[0].to_come
        ],
        **record_context(found),
    }
    return render(request, "studies/subject.html", context)


@study_view("write")
def enrol(request: StudyRequest) -> HttpResponse:
    initial = {name: request.GET.get(name) for name in ("sex", "age", "arm_cm")}
    form = SubjectForm(posted(request), request.study, initial=initial)
    if form.is_valid():
        facts = dict(form.cleaned_data)
        reason = facts.pop("reason")
        with errors_to(form):
            return redirect(enrol_subject(request.study, facts, reason=reason, by=request.user))
    return render(request, "studies/form.html", {"form": form, "heading": "Enrol a subject", "button": "Enrol"})


@study_view("write")
def correct(request: StudyRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(request.study.subjects, pk=pk)
    form = SubjectCorrectionForm(posted(request), found)
    if form.is_valid():
        facts = dict(form.cleaned_data)
        seen, reason = facts.pop("seen"), facts.pop("reason")
        with errors_to(form):
            correct_subject(found, facts, seen=seen, reason=reason, by=request.user)
            messages.success(request, "The correction is saved.")
            return redirect(found)
    return render(
        request, "studies/form.html", {"form": form, "heading": f"Correct subject {found}", "button": "Save correction"}
    )


@study_view("write")
def start(request: StudyRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(request.study.subjects, pk=pk)
    try:
        refuse_unless_taking_part(found, from_paper=True)
    except InputError as error:
        messages.error(request, str(error))
        return redirect(found)
    form = StartSessionForm(posted(request), found, request.GET.get("visit", ""))
    if form.is_valid():
        choices = {name: value for name, value in form.cleaned_data.items() if name in _SESSION_CHOICES}
        with errors_to(form), transaction.atomic():
            session = start_session(found, observers=form.observers, tests=form.tests, by=request.user, **choices)
            record_equipment(session, form.equipment, by=request.user)
            if warning := overdue_in(session):
                messages.warning(request, warning)
            return redirect("bedside", request.study.slug, session.pk)
    return render(request, "bedside/start.html", {"form": form, "subject": found})
