"""Filters that every template has."""

import json

from django import template
from django.utils.html import format_html
from django.utils.safestring import SafeString

from studies.reports.wording import figure
from studies.validation.requirement import state_of

register = template.Library()
register.filter("figure", figure)


@register.filter
def badge(met: bool | None) -> SafeString:
    state = state_of(met)
    return format_html('<span class="badge {}">{}</span>', state.replace(" ", "-"), state)


@register.filter
def state_class(met: bool | None) -> str:
    return state_of(met).replace(" ", "-")


@register.filter
def or_dash(value: object) -> object:
    return "–" if value is None or value == "" else f"{value:g}" if isinstance(value, float) else value


@register.filter
def json_items(text: str) -> list[tuple[str, object]]:
    return list(json.loads(text).items()) if text else []
