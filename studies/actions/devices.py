from django.utils import timezone

from studies.actions.audit import Actor, changing
from studies.errors import InputError
from studies.events import recordings_changed
from studies.formats.tables.recording_columns import ChannelKinds, channel_kinds_text
from studies.models import Device, Recording, Study
from studies.tokens import new_token, token_sha256


def add_device(study: Study, *, name: str, by: Actor) -> tuple[Device, str]:
    """The token is returned this once."""
    token = new_token()
    with changing(study, by) as trail:
        if study.devices.filter(name=name, revoked_at=None).exists():
            raise InputError(f"A device named {name} has a token already. Revoke it first, or choose another name.")
        device = study.devices.create(name=name, token_sha256=token_sha256(token))
        trail.created("add device", [device])
    return device, token


def revoke_device(device: Device, *, by: Actor) -> None:
    with changing(device.study, by, even_if_locked=True) as trail:
        device.refresh_from_db()
        trail.update("revoke device", device, revoked_at=device.revoked_at or timezone.now())


def map_channels(device: Device, kinds: ChannelKinds, *, by: Actor) -> None:
    """It holds for what the device has sent, too: those recordings are processed again."""
    text = channel_kinds_text(kinds)
    with changing(device.study, by) as trail:
        trail.update("map channels", device, channel_kinds=text)
        recordings = list(Recording.objects.filter(uploads__device=device).exclude(given_kinds=text))
        for recording in recordings:
            trail.update("map channels", recording, f"set for {device}", given_kinds=text)
        recordings_changed.send(Recording, recordings=recordings)
