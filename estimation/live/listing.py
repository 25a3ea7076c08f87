from typing import Any

from django.db.models import QuerySet

from estimation.live.models import LiveMeasurement


def measurements_of(**lookup: Any) -> QuerySet[LiveMeasurement]:
    """The newest first, with all that a table of them shows."""
    related = ("subject", "model", "upload__recording", "upload__measurement__session__subject__study")
    return LiveMeasurement.objects.filter(**lookup).select_related(*related).order_by("-pk")
