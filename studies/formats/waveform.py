"""A recording's channels, whatever file they came from."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]

LEAST_RATE_HZ, MOST_RATE_HZ = 10, 20_000

_USUAL_NAMES = {
    "ecg": r"(ecg|ekg).*|(lead)?(i{1,3}|av[rlf]|v[1-6]?)|ml(ii|iii)|mcl[1-6]?",
    "ppg": r"(ppg|pleth).*|bvp|(ir|infrared|red|green|blue|yellow)(ppg|adc)?",
    "ppw": r"ppw.*",
    "abp": r"(abp|art|ibp)[0-9]?|arterial(blood)?(pressure|line)?",
}
SIGNAL_KINDS = tuple(_USUAL_NAMES)
_DERIVED_WORDS = re.compile(r"(hr|rate|bpm|quality|status|flag|time|timestamp|sqi|peaks?)$")


@dataclass(frozen=True, slots=True)
class Channel:
    name: str
    kind: str | None
    rate_hz: float
    samples: FloatArray  # NaN in a gap

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz


@dataclass(frozen=True, slots=True)
class Waveform:
    """Channels that start together."""

    channels: tuple[Channel, ...]

    @property
    def duration_s(self) -> float:
        return max(channel.duration_s for channel in self.channels)

    def of_kind(self, kind: str) -> list[Channel]:
        return [channel for channel in self.channels if channel.kind == kind]


def plain_name(name: str) -> str:
    """Lower case, without a unit in brackets, spaces or punctuation."""
    return re.sub(r"[\W_]", "", re.sub(r"[(\[].*?[)\]]", "", name.casefold()))


def kind_from_name(name: str) -> str | None:
    plain = plain_name(name)
    if _DERIVED_WORDS.search(plain):
        return None
    return next((kind for kind, pattern in _USUAL_NAMES.items() if re.fullmatch(pattern, plain)), None)
