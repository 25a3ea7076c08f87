"""A subject's consent, eligibility, missed visits and outcome."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from studies.access import StudyRequest, study_view
from studies.actions import participation
from studies.actions.corrections import refuse_if_changed
from studies.forms.participation import ConsentForm, EligibilityForm, OutcomeForm
from studies.views.posts import errors_to, posted, posted_text, reporting


@study_view("write")
def consent(request: StudyRequest, pk: int) -> HttpResponse:
    subject = get_object_or_404(request.study.subjects, pk=pk)
    form = ConsentForm(posted(request), subject, request.user)
    if form.is_valid():
        with errors_to(form):
            participation.record_consent(subject, by=request.user, **form.cleaned_data)
            messages.success(request, "The consent is recorded.")
            return redirect(subject)
    context = {"form": form, "heading": f"Consent of subject {subject}", "button": "Save consent"}
    return render(request, "studies/form.html", context)


@study_view("write")
def eligibility(request: StudyRequest, pk: int) -> HttpResponse:
    subject = get_object_or_404(request.study.subjects, pk=pk)
    form = EligibilityForm(posted(request), subject)
    if form.is_valid():
        given = form.cleaned_data
        refuse_if_changed(request.study, given["plan_seen"])
        with errors_to(form):
            reason = given.get("reason", "")
            participation.record_eligibility(subject, form.met, seen=given["seen"], reason=reason, by=request.user)
            return redirect(subject)
    context = {"form": form, "heading": f"Eligibility of subject {subject}", "button": "Save eligibility"}
    return render(request, "studies/form.html", context)


@study_view("write")
def outcome(request: StudyRequest, pk: int) -> HttpResponse:
    subject = get_object_or_404(request.study.subjects, pk=pk)
    form = OutcomeForm(posted(request, "end"), subject)
    if posted(request, "reinstate"):
        with reporting(request, "The subject is reinstated."):
            participation.reinstate(subject, reason=posted_text(request, "reason"), by=request.user)
        return redirect(subject)
    if form.is_valid():
        with errors_to(form):
            participation.record_outcome(subject, by=request.user, **form.cleaned_data)
            return redirect(subject)
    context = {"form": form, "subject": subject, "can_end": bool(participation.possible_outcomes(subject))}
    return render(request, "studies/outcome.html", context)


@require_POST
@study_view("write")
def missed_visit(request: StudyRequest, pk: int) -> HttpResponse:
    subject = get_object_or_404(request.study.subjects, pk=pk)
    act = participation.expect_visit if posted(request, "expect") else participation.miss_visit
    with reporting(request):
        act(subject, posted_text(request, "visit"), reason=posted_text(request, "reason"), by=request.user)
    return redirect(subject)
