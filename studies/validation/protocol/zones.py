"""Time zones, by their names in the IANA database."""

from datetime import datetime, timezone, tzinfo
from functools import cache
from zoneinfo import available_timezones


@cache
def zone_names() -> list[str]:
    return sorted(available_timezones() - {"localtime", "Factory"})


def is_zone(name: str) -> bool:
    return name in zone_names()


def on_the_clock_of(zone: tzinfo, time: datetime) -> datetime:
    """With its offset alone: two times that share a zone subtract wrongly across a change of the clocks."""
    local = time.astimezone(zone)
    offset = local.utcoffset()
    return time if offset is None else local.replace(tzinfo=timezone(offset), fold=0)
