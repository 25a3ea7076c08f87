"""Importing in two steps: choose the files, then check the preview."""

from typing import IO, Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from studies import staging
from studies.access import StudyRequest, open_study, require_study_creator, study_view
from studies.actions.archives import import_archive
from studies.actions.imports import Imported, check_import, import_table, remembered_choices
from studies.actions.studies import NewStudy
from studies.boards.first_rows import first_rows
from studies.errors import InputError
from studies.formats.archive import is_archive
from studies.formats.tables.encodings import ENCODINGS
from studies.formats.tables.headers import TEMPLATE_COLUMNS
from studies.formats.tables.recording_sources import upload_source
from studies.formats.tables.sizes import MOST_TABLE_BYTES, PAGE_LIMIT
from studies.formats.tables.study_table import parse_study_table, read_study_grid
from studies.formats.tables.table_writer import csv_bytes
from studies.forms.imports import FilesForm, MappingForm, NewStudyFilesForm
from studies.models import Study
from studies.views.posts import errors_to, posted


@require_safe
def template(request: StudyRequest) -> HttpResponse:
    headers = {"Content-Disposition": 'attachment; filename="study-table.csv"'}
    return HttpResponse(csv_bytes(TEMPLATE_COLUMNS, []), content_type="text/csv; charset=utf-8", headers=headers)


def import_new_study(request: StudyRequest) -> HttpResponse:
    require_study_creator(request.user)
    return _choose_files(request, NewStudyFilesForm, None)


@study_view("write")
def import_into_study(request: StudyRequest) -> HttpResponse:
    return _choose_files(request, FilesForm, request.study)


def _choose_files(request: StudyRequest, form_class: type[FilesForm], study: Study | None) -> HttpResponse:
    form = form_class(posted(request), request.FILES or None)
    if form.is_valid():
        given = form.cleaned_data
        with errors_to(form):
            if is_archive(table := given["table"]):
                if study:
                    raise InputError("An exported study becomes a new study. Import it from the list of studies.")
                return _done(
                    request,
                    import_archive(
                        table.name, table, slug=given["slug"], title=given["title"], by=request.user, limit=PAGE_LIMIT
                    ),
                )
            read_study_grid(table.name, table.read(MOST_TABLE_BYTES + 1))
            uploads = [table, *(given["recordings"] or [])]
            token = staging.stage(uploads)
            new = None if study else [given["slug"], given["title"], given["cuffless"]]
            request.session[f"import {token}"] = {
                "names": [each.name for each in uploads],
                "study": study and study.slug,
                "new": new,
            }
            return redirect("import-preview", token)
    return render(request, "studies/import.html", {"form": form})


def preview(request: StudyRequest, token: str) -> HttpResponse:
    staged = request.session.get(f"import {token}")
    if not staged or not staging.is_staged(token):
        raise Http404
    if staged["study"]:
        request.study, request.can = open_study(request.user, staged["study"], "write")
    with staging.opened(token, len(staged["names"])) as files:
        result = _check_or_import(request, staged, files)
    if not isinstance(result, Imported):
        return render(request, "studies/import_preview.html", result)
    staging.discard(token, len(request.session.pop(f"import {token}")["names"]))
    return _done(request, result)


def _check_or_import(
    request: StudyRequest, staged: dict[str, Any], files: list[IO[bytes]]
) -> Imported | dict[str, Any]:
    name, content = staged["names"][0], files[0].read()
    study = request.study if staged["study"] else None
    encoding = request.POST.get("encoding")
    try:
        grid = read_study_grid(name, content, encoding if encoding in ENCODINGS else None)
    except InputError as error:  # the chosen encoding does not fit
        form = MappingForm(posted(request), read_study_grid(name, content), remembered_choices(study))
        return {"form": form, "name": name, "problems": error.problems}
    form = MappingForm(posted(request), grid, remembered_choices(study))
    options: dict[str, Any] = form.options() | ({"protocol": study.protocol_name} if study else {})
    context = {"form": form, "name": name}
    try:
        table = parse_study_table(name, content, grid=grid, **options)
        source = upload_source(dict(zip(staged["names"][1:], files[1:], strict=True)))
        # What is stored is what was previewed: a changed choice is shown first.
        if request.POST.get("do") == "import" and form.is_valid() and request.POST.get("shown") == form.choices_digest:
            return import_table(table, source, into=study or NewStudy(*staged["new"]), by=request.user)
        return {**context, "plan": check_import(table, source, study), "excerpts": first_rows(table)}
    except InputError as error:
        return {**context, "problems": error.problems}


def _done(request: StudyRequest, imported: Imported) -> HttpResponse:
    messages.success(request, str(imported))
    return redirect(imported.study)
