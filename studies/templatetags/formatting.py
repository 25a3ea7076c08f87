"""Filters that every template has."""

import json
import re
from datetime import datetime

from django import template
from django.utils import timezone
from django.utils.html import format_html
from django.utils.safestring import SafeString

from studies.models import Site
from studies.reports.content.phrases import figure
from studies.validation.protocol.trial import FIELD
from studies.validation.standards.requirement import state_of

_KEYS = ("session", "subject", "position")
_NAMES = re.compile(r"\b([sd]bp|map)\b")

register = template.Library()
register.filter("figure", figure)


@register.filter
def badge(met: bool | None) -> SafeString:
    state = state_of(met)
    return format_html('<span class="badge {}">{}</span>', state.replace(" ", "-"), state)


@register.filter
def or_dash(value: object) -> object:
    return "–" if value is None or value == "" else f"{value:g}" if isinstance(value, float) else value


@register.filter
def percent(share: float) -> str:
    return f"{100 * share:.0f} %"


@register.filter
def named_values(values: str | dict[str, object]) -> list[tuple[str, object]]:
    """An audit event's values, or a row's, named for people."""
    items = (json.loads(values or "{}") if isinstance(values, str) else values).items()
    return [
        (_NAMES.sub(lambda name: name[0].upper(), name.replace("_", " ")), _shown(name, value))
        for name, value in items
        if name not in _KEYS
    ]


def _shown(name: str, value: object) -> object:
    if isinstance(value, str) and (name == "time" or name.endswith("_at")) and not name.startswith(FIELD):
        return f"{timezone.localtime(datetime.fromisoformat(value)):%Y-%m-%d %H:%M:%S %Z}"
    if name == "site" and value:  # the trail holds its key, so that it can be renamed
        return str(Site.objects.filter(pk=str(value)).first() or value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict) and name in ("eligibility", "missed_visits"):
        return "; ".join(f"{key} ({_shown('', each)})" for key, each in value.items())
    return ", ".join(map(str, value)) if isinstance(value, list) else or_dash(value)
