from typing import Any

from django import template

from studies.actions.import_plan import ImportPlan
from studies.formats.tables.recording_remarks import remarks_on_recordings

register = template.Library()


@register.inclusion_tag("studies/recording_previews.html")
def recording_previews(plan: ImportPlan) -> dict[str, Any]:
    shown = [(name.path, facts) for name, facts in plan.facts.items() if facts.sketches]
    return {"remarks": remarks_on_recordings(plan.table, plan.facts), "shown": shown, "count": len(plan.facts)}
