"""A study's identity, its time zone and its sites."""

from collections.abc import Iterable, Mapping
from typing import Any

from studies.actions.audit import Actor, Trail, changing, required_reason
from studies.actions.corrections import refuse_if_changed
from studies.errors import InputError
from studies.models import Site, Study


def change_identity(study: Study, values: Mapping[str, Any], *, seen: str, reason: str = "", by: Actor) -> None:
    """Filling a gap takes no reason."""
    with changing(study, by) as trail:
        refuse_if_changed(study, seen)
        if any(getattr(trail.study, name) not in (None, "", value) for name, value in values.items()):
            reason = required_reason(reason)
        trail.update("change identity", study, reason, **values)


def add_site(study: Study, *, name: str, time_zone: str, by: Actor) -> Site:
    with changing(study, by) as trail:
        _refuse_taken_name(study.sites.all(), name)
        trail.created("add site", [site := study.sites.create(name=name, time_zone=time_zone)])
    return site


def change_site(site: Site, *, name: str, time_zone: str, seen: str, reason: str, by: Actor) -> None:
    """Stored times stay the same moments, and are shown on the new clock."""
    with changing(site.study, by) as trail:
        refuse_if_changed(site, seen)
        _refuse_taken_name(site.study.sites.exclude(pk=site.pk), name)
        trail.update("change site", site, required_reason(reason), name=name, time_zone=time_zone)


def add_sites(trail: Trail, names: Iterable[str], reason: str) -> dict[str, Site]:
    """All the study's sites, by their names in small letters."""
    sites = {each.name.casefold(): each for each in trail.study.sites.all()}
    for name in names:
        if name.casefold() not in sites:
            sites[name.casefold()] = trail.study.sites.create(name=name)
            trail.created("add site", [sites[name.casefold()]], reason)
    return sites


def _refuse_taken_name(others: Iterable[Site], name: str) -> None:
    if taken := next((each for each in others if each.name.casefold() == name.casefold()), None):
        raise InputError(f"The study has a site {taken} already.")
