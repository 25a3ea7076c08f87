from typing import Any

from django.contrib.auth.models import AnonymousUser
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import BasePermission
from rest_framework.request import Request

from studies.models import Device, MemberToken, User
from studies.tokens import token_sha256


class BearerAuthentication(TokenAuthentication):
    """`Authorization: Bearer TOKEN`, a device's or a member's. A device is put in `request.auth`."""

    keyword = "Bearer"

    def authenticate_credentials(self, key: str) -> tuple[Any, Device | MemberToken]:
        lookup = {"token_sha256": token_sha256(key), "revoked_at": None}
        if device := Device.objects.select_related("study").filter(**lookup).first():
            return AnonymousUser(), device
        if token := MemberToken.objects.select_related("user").filter(user__is_active=True, **lookup).first():
            return token.user, token
        raise AuthenticationFailed("This token is not known, or has been revoked.")


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: object) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "A device's token, or a member's own."}


class IsDevice(BasePermission):
    message = "This needs a device's token."

    def has_permission(self, request: Request, view: object) -> bool:
        return isinstance(request.auth, Device)


class IsMember(BasePermission):
    message = "A device can send data and ask for its state, but cannot read a study."

    def has_permission(self, request: Request, view: object) -> bool:
        return request.user.is_authenticated


class IsMemberOrDevice(BasePermission):
    def has_permission(self, request: Request, view: object) -> bool:
        return request.user.is_authenticated or isinstance(request.auth, Device)


def device_of(request: Request) -> Device:
    assert isinstance(request.auth, Device)
    return request.auth


def user_of(request: Request) -> User:
    assert isinstance(request.user, User)
    return request.user
