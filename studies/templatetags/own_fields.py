"""A study's own fields on the page of a subject or a session."""

from django import template

from studies.access import StudyRequest
from studies.boards.entries import overdue_in, sheets_of_session, sheets_of_subject
from studies.models import Session, Subject

register = template.Library()


@register.inclusion_tag("parts/own_fields.html")
def own_fields(request: StudyRequest, row: Subject | Session) -> dict[str, object]:
    if isinstance(row, Subject):
        return {"request": request, "sheets": sheets_of_subject(row), "subject": row}
    return {"request": request, "sheets": sheets_of_session(row), "warning": overdue_in(row)}
