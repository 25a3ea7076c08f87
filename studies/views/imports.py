from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import redirect, render

from studies.access import StudyRequest, may_create_studies, study_view
from studies.actions.imports import import_table
from studies.actions.studies import NewStudy
from studies.errors import InputError
from studies.formats.recording_sources import upload_source
from studies.formats.study_table import parse_study_table
from studies.models import Study
from studies.validation.protocols import PROTOCOLS


class ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class TableForm(forms.Form):
    table = forms.FileField(label="Study table", help_text="A CSV file or a workbook, with a row for each reading.")
    recordings = forms.Field(
        required=False,
        widget=ManyFilesInput,
        help_text="The waveform files that the table names, if any. Put more than 150 in one zip.",
    )


class NewStudyForm(TableForm):
    title = forms.CharField(max_length=200)
    slug = forms.SlugField(label="Short name", max_length=50, help_text="For addresses and commands, such as pilot-2.")
    protocol = forms.ChoiceField(
        required=False,
        choices={"": "From the table: sequential if it has steps, else paired"} | {name: name for name in PROTOCOLS},
    )
    cuffless = forms.NullBooleanField(
        label="Device under test",
        widget=forms.Select(choices=[("", "Not stated"), ("true", "Cuffless"), ("false", "Uses a cuff")]),
    )
    field_order = ["title", "slug", "table", "recordings"]

    def clean_slug(self) -> str:
        if Study.objects.filter(slug=self.cleaned_data["slug"]).exists():
            raise forms.ValidationError("Another study has this short name.")
        return self.cleaned_data["slug"]


def import_new_study(request: StudyRequest) -> HttpResponse:
    if not may_create_studies(request.user):
        raise PermissionDenied("Only an owner, an investigator or a coordinator can add a study.")
    return _import_page(request, NewStudyForm, None)


@study_view("write")
def import_into_study(request: StudyRequest) -> HttpResponse:
    return _import_page(request, TableForm, request.study)


def _import_page(request: StudyRequest, form_class: type[TableForm], study: Study | None) -> HttpResponse:
    form = form_class(request.POST, request.FILES) if request.method == "POST" else form_class()
    problems: tuple[str, ...] = ()
    if form.is_valid():
        try:
            return _import(request, form.cleaned_data, study)
        except InputError as error:
            problems = error.problems
    return render(request, "studies/import.html", {"form": form, "problems": problems})


def _import(request: StudyRequest, given: dict[str, Any], study: Study | None) -> HttpResponse:
    upload = given["table"]
    table = parse_study_table(upload.name, upload.read(), study.protocol_name if study else given["protocol"])
    imported = import_table(
        table,
        upload_source({each.name: each for each in given["recordings"] or []}),
        into=study or NewStudy(given["slug"], given["title"], given["cuffless"]),
        by=request.user,
    )
    messages.success(request, str(imported))
    for warning in table.warnings:
        messages.warning(request, warning)
    return redirect(imported.study)
