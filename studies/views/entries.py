"""The values of a study's own fields, and its logs."""

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from studies.access import StudyRequest, study_view
from studies.actions.fields import add_entry, correct_entry
from studies.boards.entries import Sheet, fields_at, logs_among, tests_of
from studies.forms.own_fields import EntryForm
from studies.loading import load_fields
from studies.models import FieldEntry
from studies.validation.protocol.trial import FieldRecord, Place
from studies.views.posts import errors_to, posted
from studies.views.records import find_row, record_context

_ENTRIES_ON_A_PAGE = 100


def _fields_of(entry: FieldEntry) -> list[FieldRecord]:
    return fields_at(load_fields(entry.study), entry.session, entry.test, entry.log, [entry])


@require_safe
@study_view("read")
def logs(request: StudyRequest) -> HttpResponse:
    fields = load_fields(request.study)
    titles = logs_among(fields)
    context: dict[str, object] = {"logs": titles}
    if titles:
        log = next((each for each in titles if each == request.GET.get("log")), titles[0])
        found = FieldEntry.objects.filter(subject__study=request.study, log=log).select_related("subject", "session")
        page = Paginator(found.order_by("-pk"), _ENTRIES_ON_A_PAGE).get_page(request.GET.get("page"))
        context |= {"page": page, "sheet": Sheet(log, fields_at(fields, None, "", log, page), list(page))}
    return render(request, "studies/logs.html", context)


@require_safe
@study_view("read")
def entry(request: StudyRequest, pk: int) -> HttpResponse:
    found = find_row(request.study, FieldEntry, pk)
    return render(
        request, "studies/entry.html", {"sheet": Sheet("", _fields_of(found), [found]), **record_context(found)}
    )


@study_view("write")
def add(request: StudyRequest, pk: int) -> HttpResponse:
    subject = get_object_or_404(request.study.subjects, pk=pk)
    session = next((each for each in subject.sessions.all() if str(each.pk) == request.GET.get("session")), None)
    test, log = request.GET.get("test", ""), request.GET.get("log", "")
    fields = fields_at(load_fields(request.study), session, test, log)
    if not fields or (test and (log or not session or test not in tests_of(session))):
        messages.error(request, "The study has no fields to enter there.")
        return redirect(subject)
    if not log and (entered := subject.entries.filter(session=session, test=test, log="").first()) and not request.POST:
        return redirect("entry-correct", request.study.slug, entered.pk)
    form = EntryForm(posted(request), fields, subject)
    if form.is_valid():
        with errors_to(form):
            at = form.cleaned_data.get("session", session)
            add_entry(subject, form.values, session=at, test=test, log=log, by=request.user)
            messages.success(request, "The entry is saved.")
            return redirect(session or subject)
    heading = f"Entry for {Place(subject.code, session.label if session else '', test, log)}"
    return render(request, "studies/form.html", {"form": form, "heading": heading, "button": "Save entry"})


@study_view("write")
def correct(request: StudyRequest, pk: int) -> HttpResponse:
    found = find_row(request.study, FieldEntry, pk)
    form = EntryForm(posted(request), _fields_of(found), found.subject, found)
    if form.is_valid():
        given = form.cleaned_data
        with errors_to(form):
            seen, reason = given["seen"], given["reason"]
            correct_entry(found, form.values, session=given.get("session"), seen=seen, reason=reason, by=request.user)
            messages.success(request, "The entry is saved.")
            return redirect(found)
    return render(
        request, "studies/form.html", {"form": form, "heading": f"Correct the {found}", "button": "Save entry"}
    )
