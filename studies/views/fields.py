"""Defining a study's own fields."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST, require_safe

from studies.access import StudyRequest, study_view
from studies.actions.fields import add_ready_form, change_field, define_field
from studies.forms.own_fields import FieldChangeForm, FieldForm
from studies.validation.protocol.ready_forms import READY_FORMS
from studies.views.posts import errors_to, posted, posted_text, reporting


@require_safe
@study_view("read")
def fields(request: StudyRequest) -> HttpResponse:
    own = [(each.pk, each.as_record()) for each in request.study.own_fields.all()]
    names = {field.name for _, field in own}
    ready = [title for title, form in READY_FORMS.items() if any(each.name not in names for each in form)]
    return render(request, "studies/fields.html", {"fields": own, "ready": ready})


@require_POST
@study_view("manage")
def add_ready(request: StudyRequest) -> HttpResponse:
    with reporting(request, "The form is added."):
        add_ready_form(request.study, posted_text(request, "form"), by=request.user)
    return redirect("fields", request.study.slug)


@study_view("manage")
def new(request: StudyRequest) -> HttpResponse:
    form = FieldForm(posted(request))
    if form.is_valid():
        with errors_to(form):
            define_field(request.study, form.record, by=request.user)
            messages.success(request, "The field is added.")
            return redirect("fields", request.study.slug)
    return render(request, "studies/form.html", {"form": form, "heading": "New field", "button": "Add field"})


@study_view("manage")
def change(request: StudyRequest, pk: int) -> HttpResponse:
    field = get_object_or_404(request.study.own_fields, pk=pk)
    form = FieldChangeForm(posted(request), field)
    if form.is_valid():
        given = form.cleaned_data
        with errors_to(form):
            change_field(field, form.record, seen=given["seen"], reason=given["reason"], by=request.user)
            messages.success(request, "The field is saved.")
            return redirect("fields", request.study.slug)
    return render(request, "studies/form.html", {"form": form, "heading": f"Change {field}", "button": "Save field"})
