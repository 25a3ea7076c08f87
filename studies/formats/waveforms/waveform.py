"""A recording's channels, whatever file they came from."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]

LEAST_RATE_HZ, MOST_RATE_HZ = 10, 20_000  # of a waveform; a slower channel is a series, such as a heart rate

_USUAL_NAMES = {
    "ecg": r"(ecg|ekg|electrocardiogra).*|(lead)?(i{1,3}|av[rlf]|v[1-6]?)|ml(i{1,3})|mcl[1-6]?",
    "ppg": r"(ppg|pleth|photopleth).*|bvp|(raw|led)?(ir|infrared|red|green|blue|yellow)(ppg|adc|raw|led)?[0-9]?",
    "ppw": r"ppw.*",
    "abp": r"(abp|art|ibp)[0-9]?|arterial(blood)?(pressure|line|bp)?",
    "impedance": r"(impedance|bioimpedance|bioz).*|(icg|ipg)[0-9]?|dzdt",
    "pcg": r"(pcg|phonocardiogra|heartsound).*",
    "bcg": r"(bcg|scg|ballistocardiogra|seismocardiogra).*",
    "acc": r"(raw|lin|linear|user)?([xyz](axis)?)?(acc|accl|acce|accel|accelerometer|acceleration|gsensor)"
    r"(raw)?[0-9]?(axis)?([xyz]|mag|magnitude|norm)?(axis|raw)?(m?g|ms2)?|a[xyz](raw|m?g)?[0-9]?",
}
SIGNAL_KINDS = tuple(_USUAL_NAMES)
# These name the signal wherever they stand, as in "finger PPG".
_TELLING_WORDS = {"ecg", "ekg", "ppg", "pleth", "bvp", "ppw", "pcg", "bcg", "scg"}
_TELLING_WORDS |= {"acc", "accel", "accelerometer"}
_DERIVED_ENDING = re.compile(r"(hr|rate|bpm|quality|status|flag|time|timestamp|sqi|peaks?)$")
_DERIVED_WORD = re.compile(
    r"hrv?|rri?|ibi|rate|bpm|quality|status|sqi|resp(iration)?|edr|ambient|off|gain|index|counter|markers?|events?"
    r"|mean|map|sys(tolic)?|dia(s|stolic)?|sbp|dbp"
)
_UNIT_ENDING = re.compile(r"[\s_/,]+(mm_?hg|kpa|[muμ]v)$")


@dataclass(frozen=True, slots=True)
class Channel:
    name: str
    kind: str | None
    rate_hz: float
    samples: FloatArray  # NaN in a gap
    unit: str = ""  # empty where the file states none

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


def runs_of_letters(name: str) -> list[str]:
    """The runs of letters in lower case; "timeMs" is two."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())


def kind_from_name(name: str) -> str | None:
    plain, words = plain_name(_UNIT_ENDING.sub("", name.strip().casefold())), runs_of_letters(name)
    if _DERIVED_ENDING.search(plain) or any(map(_DERIVED_WORD.fullmatch, words)):
        return None
    for spelling in (plain, *(word for word in words if word in _TELLING_WORDS)):
        for kind, pattern in _USUAL_NAMES.items():
            if re.fullmatch(pattern, spelling):
                return kind
    return None
