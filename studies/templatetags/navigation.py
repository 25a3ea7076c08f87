"""A study's pages in a few groups."""

from dataclasses import dataclass

from django import template

from studies.access import StudyRequest
from studies.models import Query
from studies.models.device import IN_INBOX

register = template.Library()

# Each group's pages: route, label, the permission that shows it, and the beginnings of the routes under it.
_GROUPS = {
    "Visits": (
        ("today", "Today", "read", ()),
        ("subjects", "Subjects", "read", ("subject", "enrol", "session-start")),
        ("sessions", "Sessions", "read", ("session", "bedside", "reference", "measurement")),
        ("board", "Recruitment", "read", ()),
        ("worksheets", "Worksheets", "read", ()),
        ("inbox", "Inbox", "read", ("upload",)),
    ),
    "Results": (("study", "Results", "read", ("report",)),),
    "Estimators": (
        ("estimators", "Runs", "read", ("run",)),
        ("comparison", "Comparison", "results", ("comparison",)),
        ("recordings", "Recordings", "read", ("recording",)),
        ("frozen-models", "Frozen models", "read", ()),
        ("live", "Live", "read", ("live",)),
    ),
    "Record": (
        ("queries", "Queries", "read", ("query",)),
        ("verification", "Source verification", "read", ()),
        ("logs", "Logs", "read", ("entry",)),
        ("audit", "Audit trail", "read", ()),
        ("sign-off", "Sign-off", "read", ("sign",)),
    ),
    "Set-up": (
        ("plan", "Plan", "read", ("plan",)),
        ("settings", "Settings", "manage", ()),
        ("identity", "Identity and sites", "manage", ("site",)),
        ("fields", "Fields", "read", ("field",)),
        ("members", "Members", "manage", ()),
        ("devices", "Devices", "write", ()),
        ("study-import", "Import", "write", ()),
    ),
}


@dataclass(frozen=True, slots=True)
class Tab:
    route: str
    label: str
    count: int
    is_current: bool


@register.inclusion_tag("parts/study_tabs.html")
def study_tabs(request: StudyRequest) -> dict[str, object]:
    study, here = request.study, (request.resolver_match and request.resolver_match.url_name) or ""
    counts = {
        "queries": Query.objects.filter(subject__study=study).exclude(state=Query.State.CLOSED).count(),
        "inbox": study.uploads.filter(IN_INBOX).count(),
    }
    pages = [page for own in _GROUPS.values() for page in own]
    current = next((route for route, _, _, under in pages if here == route or here.startswith(under)), "")
    groups, inner = [], []
    for name, own in _GROUPS.items():
        shown = [(route, label) for route, label, permission, _ in own if permission in request.can]
        tabs = [Tab(route, label, counts.get(route, 0), route == current) for route, label in shown]
        is_current = any(tab.is_current for tab in tabs)
        groups.append(Tab(tabs[0].route, name, sum(tab.count for tab in tabs), is_current))
        if is_current and len(tabs) > 1:
            inner = tabs
    return {"slug": study.slug, "groups": groups, "inner": inner}
