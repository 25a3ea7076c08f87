"""Who may do what in a study."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404

from studies.models import MemberRole, Study, User

_STAFF = {MemberRole.COORDINATOR, MemberRole.INVESTIGATOR}
_ROLES_WITH = {
    "open": set(MemberRole),
    "read": _STAFF | {MemberRole.MONITOR},  # observers stay blind to every value
    "write": _STAFF,
}


class StudyRequest(HttpRequest):
    user: User
    study: Study
    can: set[str]


def visible_studies(user: User) -> QuerySet[Study]:
    return Study.objects.all() if user.is_superuser else Study.objects.filter(memberships__user=user)


def permissions(user: User, study: Study) -> set[str]:
    """An owner may do anything, unless they serve as an observer."""
    role = study.memberships.filter(user=user).values_list("role", flat=True).first()
    if user.is_superuser and role != MemberRole.OBSERVER:
        return set(_ROLES_WITH)
    return {permission for permission, roles in _ROLES_WITH.items() if role in roles}


def may_create_studies(user: User) -> bool:
    return user.is_superuser or user.memberships.filter(role__in=_STAFF).exists()


def study_view(
    permission: str,
) -> Callable[[Callable[..., HttpResponseBase]], Callable[..., HttpResponseBase]]:
    """Puts the study named in the address on the request. To a non-member it does not exist."""

    def decorate(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
        @wraps(view)
        def guarded(request: StudyRequest, slug: str, **arguments: Any) -> HttpResponseBase:
            request.study = get_object_or_404(visible_studies(request.user), slug=slug)
            request.can = permissions(request.user, request.study)
            if permission not in request.can:
                raise PermissionDenied("Your role in this study does not allow this.")
            return view(request, **arguments)

        return guarded

    return decorate
