"""Marks of queries and of source verification, for any page that shows a value or a session."""

from typing import Any

from django import template

from studies.access import StudyRequest
from studies.boards.queried_values import pending_on_values, value_names
from studies.models import Measurement, Query, Reference, Session, Subject
from studies.templatetags.formatting import named_values
from studies.trail.source_checks import latest_checks

register = template.Library()
register.simple_tag(pending_on_values)


@register.filter
def value_title(name: str) -> str:
    """As the audit trail's page words it."""
    return next((title for title, _ in named_values({name: None})), "")


@register.filter
def marks_of(marks: dict[str, list[Query]], title: str) -> list[Query]:
    return next((queries for name, queries in marks.items() if value_title(name) == title), [])


@register.simple_tag
def queryable_values(row: Subject | Reference | Measurement) -> list[str]:
    return value_names(row)


@register.inclusion_tag("parts/query_marks.html", takes_context=True)
def query_marks(context: template.Context, queries: list[Query] | None) -> dict[str, Any]:
    return {"slug": context["request"].study.slug, "queries": queries or ()}


@register.inclusion_tag("parts/source_check.html", takes_context=True)
def source_check(context: template.Context, session: Session) -> dict[str, Any]:
    request: StudyRequest = context["request"]
    state = latest_checks(request.study, session=session).get(session.pk)
    return {"request": request, "session": session, "state": state}
