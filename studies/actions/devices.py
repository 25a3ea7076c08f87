import hashlib
import secrets

from django.utils import timezone

from studies.actions.audit import Actor, changing
from studies.models import Device, Study


def token_sha256(token: str) -> str:
    """A fast hash is enough for 256 random bits."""
    return hashlib.sha256(token.encode()).hexdigest()


def add_device(study: Study, *, name: str, by: Actor) -> tuple[Device, str]:
    """The token is returned this once."""
    token = f"bpv_{secrets.token_urlsafe(32)}"
    with changing(study, by) as trail:
        device = study.devices.create(name=name, token_sha256=token_sha256(token))
        trail.record("add device", device, name, new={"name": name})
    return device, token


def revoke_device(device: Device, *, by: Actor) -> None:
    with changing(device.study, by) as trail:
        if Device.objects.filter(pk=device.pk, revoked_at=None).update(revoked_at=timezone.now()):
            trail.record("revoke device", device, device.name, old={"revoked": False}, new={"revoked": True})
