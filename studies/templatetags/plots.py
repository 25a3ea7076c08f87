from typing import Any

import orjson
from django import template
from django.utils.safestring import SafeString, mark_safe

from studies.reports.content.document import Table
from studies.reports.render.as_html import table_extras

register = template.Library()

_LESS_THAN = r"\u003C"  # without one, no text can end the element


@register.filter
def plot_script(spec: dict[str, Any]) -> SafeString:
    """As json_script, which would take a tenth of a second over a large study's plots."""
    text = orjson.dumps(spec, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    return mark_safe(f'<script type="application/json">{text.replace("<", _LESS_THAN)}</script>')


@register.inclusion_tag("reports/table.html")
def report_table(table: Table) -> dict[str, object]:
    return {"part": table, "extras": table_extras(table, lambda session: "")}
