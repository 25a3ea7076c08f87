from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, may_create_studies, require_study_creator, study_view, visible_studies
from studies.actions.studies import SETTINGS, NewStudy, change_study, create_study
from studies.boards.latest import overview
from studies.boards.results import current_methods, method_summaries
from studies.forms.studies import NewStudyForm, SettingsForm
from studies.models import Session
from studies.models.session import IS_OPEN
from studies.validation.protocol.protocols import PROTOCOLS
from studies.views.board import current_board
from studies.views.posts import errors_to, posted

_METHODS_ON_A_PAGE = 10
_LANDINGS = {"observer": "observe", "coordinator": "today", "monitor": "queries"}


@require_safe
def home(request: StudyRequest) -> HttpResponse:
    studies = visible_studies(request.user).annotate(subject_count=Count("subjects")).order_by("-created_at")
    return render(request, "studies/home.html", {"studies": studies, "may_create": may_create_studies(request.user)})


@require_safe
@study_view("open")
def landing(request: StudyRequest) -> HttpResponse:
    role = request.study.memberships.filter(user=request.user).values_list("role", flat=True).first()
    return redirect(_LANDINGS.get(role or "", "study"), request.study.slug)


@require_safe
@study_view("open")
def study(request: StudyRequest) -> HttpResponse:
    if "read" not in request.can:
        return redirect("observe", request.study.slug)
    methods = current_methods(request.study)
    newest = sorted(methods, key=lambda each: (each.kind, -each.pk))  # the device stays first
    page = Paginator(newest, _METHODS_ON_A_PAGE).get_page(request.GET.get("page"))
    summaries = overview(request.study, ("results", page.number), lambda: method_summaries(request.study, page[:]))
    if summaries.value is None:
        return render(request, "studies/working.html", {"heading": request.study.title})
    context = {
        "summaries": summaries.value,
        "page": page,
        "open_sessions": Session.objects.filter(IS_OPEN, subject__study=request.study).select_related("subject__study")[
            :20
        ],
        "tests": board.tests if request.study.planned and (board := current_board(request.study).value) else [],
        "is_current": summaries.is_current,
        "subject_count": request.study.subjects.count(),
    }
    return render(request, "studies/study.html", context)


def new_study(request: StudyRequest) -> HttpResponse:
    require_study_creator(request.user)
    form = NewStudyForm(posted(request))
    if form.is_valid():
        given = form.cleaned_data
        with errors_to(form):
            new = NewStudy(
                given["slug"],
                given["title"],
                settings={name: given[name] for name in (*SETTINGS, "planned", "time_zone")},
                cuffs=given["cuffs"],
            )
            created = create_study(new, PROTOCOLS[given["protocol_name"]], by=request.user)
            messages.success(request, "The study is created. Check its plan, add its members, then enrol subjects.")
            return redirect("plan" if created.planned else "members", created.slug)
    return render(request, "studies/new_study.html", {"form": form})


@study_view("manage")
def settings(request: StudyRequest) -> HttpResponse:
    form = SettingsForm(posted(request), request.study)
    if form.is_valid():
        given = form.cleaned_data
        with errors_to(form):
            values = {name: given[name] for name in ("title", *SETTINGS)}
            change_study(
                request.study, values, given["cuffs"], seen=given["seen"], reason=given["reason"], by=request.user
            )
            messages.success(request, "The settings are saved.")
            return redirect(request.study)
    return render(request, "studies/form.html", {"form": form, "heading": "Settings", "button": "Save settings"})
