"""Taking in a stream, and its present state. A stream is no study data until a window is stored, so is not audited."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from django.db import transaction

from estimation.live.models import LiveStream
from estimation.live.tail import WINDOW_S, Stretch, end_s, extended, last_window
from studies.actions.audit import refuse_if_locked
from studies.errors import InputError
from studies.formats.waveforms.waveform import Waveform
from studies.models import Device

STALE_AFTER_S = 3
_ARRIVALS_KEPT = 80
_PACE_OVER_BATCHES = 8
_PACE_TOLERANCE = 0.1


class TakenOverError(InputError):
    pass


@dataclass(frozen=True, slots=True)
class Present:
    """A stream's last window."""

    key: str
    end_s: float
    newest_at: float  # Unix time
    waveform: Waveform
    obstacle: str  # why it is not the subject's last 20 s, and cannot be stored


def receive_samples(device: Device, key: str, sent: Sequence[Stretch], *, age_s: float) -> list[Stretch]:
    """`age_s` is how long ago the last of them was read. An age needs no agreement between two clocks."""
    read_at = time.time() - age_s
    refuse_if_locked(device.study)
    with transaction.atomic():
        stream, _ = LiveStream.objects.select_for_update().get_or_create(device=device)
        if stream.key != key:
            if any(each.first for each in sent) and _age_s(stream) < STALE_AFTER_S:
                raise TakenOverError("Another recorder is now streaming with this device's token.")
            stream.key, stream.arrivals = key, []
            stream.keep([Stretch(each.lead, 0, np.empty(0)) for each in sent])
        before = stream.tails
        if [each.lead for each in before] != [each.lead for each in sent]:
            raise InputError("A stream keeps its channels and their rates. Start a new stream to change them.")
        tails = [extended(*both) for both in zip(before, sent, strict=True)]
        if end_s(tails) > end_s(before):  # a repeat must not make old samples look new
            stream.arrivals = [*stream.arrivals, [end_s(tails), read_at]][-_ARRIVALS_KEPT:]
        stream.keep(tails)
        stream.save()
    return tails


def present_of(device: Device) -> Present | None:
    stream = LiveStream.objects.filter(device=device, device__revoked_at=None).first()
    if not (stream and stream.arrivals):
        return None
    reached_s, newest_at = stream.arrivals[-1]
    return Present(stream.key, reached_s, newest_at, last_window(stream.tails), _obstacle(stream))


def _age_s(stream: LiveStream) -> float:
    """A server clock that was set back counts as age too."""
    return abs(time.time() - stream.arrivals[-1][1]) if stream.arrivals else float("inf")


def _obstacle(stream: LiveStream) -> str:
    if (age_s := _age_s(stream)) > STALE_AFTER_S:
        return f"the signal is stale: its newest sample is {age_s:,.0f} s old"
    if abs((pace := _pace(stream.arrivals)) - 1) > _PACE_TOLERANCE:
        return f"samples arrive at {pace:.0%} of the stated rate; check the recorder's --rate and --baud"
    if (reached_s := stream.arrivals[-1][0]) < WINDOW_S:
        return f"only {int(reached_s)} of the {WINDOW_S} s have arrived"
    return ""


def _pace(arrivals: list[list[float]]) -> float:
    """Seconds of signal per second. A wrong rate would stretch every time that a model reads."""
    if len(arrivals) < 3 * _PACE_OVER_BATCHES:
        return 1
    marks = np.array(arrivals)
    signal_s, clock_s = (marks[_PACE_OVER_BATCHES:] - marks[:-_PACE_OVER_BATCHES]).T
    return float(np.median(signal_s / np.maximum(clock_s, 1e-3)))
