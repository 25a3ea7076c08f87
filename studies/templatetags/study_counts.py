from django import template

from studies.models import Query, Study
from studies.models.device import IN_INBOX

register = template.Library()


@register.simple_tag
def waiting_counts(study: Study) -> dict[str, int]:
    return {
        "queries": Query.objects.filter(subject__study=study).exclude(state=Query.State.CLOSED).count(),
        "uploads": study.uploads.filter(IN_INBOX).count(),
    }
