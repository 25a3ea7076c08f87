"""The live view's part of a subject's page, whose view may not import it."""

from typing import Any

from django import template

from estimation.live.listing import measurements_of
from studies.access import StudyRequest
from studies.models import Subject

register = template.Library()


@register.inclusion_tag("live/stored.html")
def live_measurements(request: StudyRequest, subject: Subject) -> dict[str, Any]:
    return {"request": request, "stored": measurements_of(subject=subject), "of_subject": True}
