"""A recording's channels, whatever file they came from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from studies.formats.waveforms.names import SIGNAL_KINDS as SIGNAL_KINDS
from studies.formats.waveforms.names import plain_name as plain_name

FloatArray = NDArray[np.float64]

LEAST_RATE_HZ, MOST_RATE_HZ = 10, 20_000  # of a waveform; a slower channel is a series, such as a heart rate


@dataclass(frozen=True, slots=True)
class Start:
    """The time of the first sample, on the file's own clock."""

    at_s: float
    is_calendar: bool = False  # dates or times of day, which cannot be compared with plain numbers


@dataclass(frozen=True, slots=True)
class Channel:
    name: str
    kind: str | None
    rate_hz: float
    samples: FloatArray  # NaN in a gap
    unit: str = ""  # empty where the file states none
    warnings: tuple[str, ...] = ()  # what the reader mended or left out

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz


@dataclass(frozen=True, slots=True)
class Waveform:
    """Channels that start together."""

    channels: tuple[Channel, ...]
    start: Start | None = None

    @property
    def duration_s(self) -> float:
        return max(channel.duration_s for channel in self.channels)

    def of_kind(self, kind: str) -> list[Channel]:
        return [channel for channel in self.channels if channel.kind == kind]
