"""Who may do what in a study. The pages and the API share this one table."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone

from studies.actions.hidden_results import WHY_HIDDEN
from studies.clocks import zone_of_page
from studies.errors import ChangedError
from studies.models import MemberRole, Study, User
from studies.models.monitoring import hides_results

_STAFF = {MemberRole.COORDINATOR, MemberRole.INVESTIGATOR}
_READERS = _STAFF | {MemberRole.MONITOR}  # observers stay blind to every value
_ROLES_WITH = {
    "open": _READERS | {MemberRole.OBSERVER},
    "observe": {MemberRole.OBSERVER},
    "read": _READERS,
    "results": _READERS,  # errors and verdicts, unless the study hides them
    "query": _READERS,
    "verify": {MemberRole.MONITOR},
    "close_queries": {MemberRole.MONITOR, MemberRole.INVESTIGATOR},
    "write": _STAFF,
    "manage": {MemberRole.INVESTIGATOR},
    "sign": {MemberRole.INVESTIGATOR},
}
_OWNER = _ROLES_WITH.keys() - {"observe", "verify", "sign"}


class StudyRequest(HttpRequest):
    user: User
    study: Study
    can: set[str]


def visible_studies(user: User) -> QuerySet[Study]:
    if user.is_superuser:
        return Study.objects.all()
    return Study.objects.filter(memberships__user=user, memberships__role__in=_ROLES_WITH["open"])


def writable_studies(user: User) -> QuerySet[Study]:
    return (
        Study.objects.all()
        if user.is_superuser
        else Study.objects.filter(memberships__user=user, memberships__role__in=_STAFF)
    )


def permissions(user: User, study: Study) -> set[str]:
    role = study.memberships.filter(user=user).values_list("role", flat=True).first()
    granted = {permission for permission, roles in _ROLES_WITH.items() if role in roles}
    if user.is_superuser and role != MemberRole.OBSERVER:
        granted |= _OWNER
    if "results" in granted and hides_results(study):
        granted.remove("results")
    if "write" in granted and not study.locked_at:
        granted.add("edit")  # only decides which controls a page shows; the actions enforce the lock
    return granted


def open_study(user: User, slug: str, *needed: str) -> tuple[Study, set[str]]:
    """To a non-member, the study does not exist."""
    study = get_object_or_404(visible_studies(user), slug=slug)
    granted = permissions(user, study)
    require(granted, *needed)
    return study, granted


def require(granted: set[str], *needed: str) -> None:
    missing = set(needed) - granted
    if missing == {"results"} and "read" in granted:
        raise PermissionDenied(WHY_HIDDEN)
    if missing:
        raise PermissionDenied("Your role in this study does not allow this.")


def may_create_studies(user: User) -> bool:
    return user.is_superuser or user.memberships.filter(role__in=_STAFF).exists()


def require_study_creator(user: User) -> None:
    if not may_create_studies(user):
        raise PermissionDenied("Only an owner, an investigator or a coordinator can do this.")


def study_view(*needed: str) -> Callable[[Callable[..., HttpResponseBase]], Callable[..., HttpResponseBase]]:
    """Puts the study named in the address on the request."""

    def decorate(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
        @wraps(view)
        def guarded(request: StudyRequest, slug: str, **arguments: Any) -> HttpResponseBase:
            request.study, request.can = open_study(request.user, slug, *needed)
            try:
                with timezone.override(zone_of_page(request.study, request.path, arguments.get("pk"))):
                    return view(request, **arguments)
            except ChangedError as error:
                messages.error(request, str(error))
                return redirect(request.path)

        return guarded

    return decorate
