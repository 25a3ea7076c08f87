"""The time zone in which a page shows times and reads typed ones."""

from zoneinfo import ZoneInfo

from studies.models import Study

# For the pages of one row: the folder of their addresses, and the way from a site to that row.
_ROWS = {
    "subjects": "subjects",
    "entries": "subjects__entries",
    "queries": "subjects__queries",
    "sessions": "subjects__sessions",
    "observe": "subjects__sessions",
    "references": "subjects__sessions__references",
    "measurements": "subjects__sessions__measurements",
}


def zone_of_page(study: Study, path: str, pk: int | str | None) -> ZoneInfo:
    """That of the site of the subject whom the page is about, or else the study's."""
    way = _ROWS.get(path.removeprefix(study.get_absolute_url()).partition("/")[0])
    site = study.sites.filter(**{way: pk}).first() if way and pk and int(pk) < 2**31 else None
    return site.zone if site else study.zone


def zone_of_code(study: Study, code: str) -> ZoneInfo:
    """That of the subject's site, or else the study's."""
    site = study.sites.filter(subjects__code=code).first() if code.isprintable() else None
    return site.zone if site else study.zone
