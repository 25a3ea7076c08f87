from django.contrib.auth.models import AnonymousUser
from rest_framework.authentication import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import BasePermission
from rest_framework.request import Request

from studies.actions.devices import token_sha256
from studies.models import Device


class DeviceTokenAuthentication(TokenAuthentication):
    """`Authorization: Bearer TOKEN` puts the device in `request.auth`."""

    keyword = "Bearer"

    def authenticate_credentials(self, key: str) -> tuple[AnonymousUser, Device]:
        device = Device.objects.select_related("study").filter(token_sha256=token_sha256(key), revoked_at=None).first()
        if device is None:
            raise AuthenticationFailed("This token is not known, or has been revoked.")
        return AnonymousUser(), device


class IsDevice(BasePermission):
    def has_permission(self, request: Request, view: object) -> bool:
        return isinstance(request.auth, Device)


def device_of(request: Request) -> Device:
    assert isinstance(request.auth, Device)
    return request.auth
