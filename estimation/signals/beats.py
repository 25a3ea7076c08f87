"""What any detector finds in one channel."""

from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from estimation.signals.faults import Faults
from estimation.signals.segments import BoolArray, IntArray, previous
from studies.formats.waveforms.waveform import FloatArray

SHORTEST_BEAT_S, LONGEST_BEAT_S = 0.24, 2.4  # 250 and 25 per minute
_KEPT_OF_QUALITY = 0.25  # by a beat that is rejected though it scored well


class Verdict(IntEnum):
    GOOD = 0
    GAP = 1
    FLAT = 2
    CLIPPED = 3
    NOISE = 4
    ODD = 5
    NO_BEATS = 6
    MOVEMENT = 7
    SWAY = 8
    SPIKE = 9

    @property
    def words(self) -> str:
        return _WORDS[self]


_WORDS = {
    Verdict.GOOD: "the beat is good",
    Verdict.GAP: "samples are missing",
    Verdict.FLAT: "the signal is flat",
    Verdict.CLIPPED: "the signal is clipped",
    Verdict.NOISE: "no regular beats stand out from the noise",
    Verdict.ODD: "a beat is unlike its neighbours",
    Verdict.NO_BEATS: "no beats were found",
    Verdict.MOVEMENT: "the pulses follow the accelerometer",
    Verdict.SWAY: "the waves cannot be told from rhythmic movement",
    Verdict.SPIKE: "the R peaks cannot be told from pacing spikes",
}


def _nothing() -> FloatArray:
    return np.empty(0)


@dataclass(frozen=True, slots=True)
class Deflections:
    """The two main deflections of a channel's usual complex, such as R and S."""

    up_first: bool
    first_over_second: float  # their heights
    first_is_taken: bool


@dataclass(frozen=True, slots=True)
class Beats:
    """One entry for each beat in every array, NaN where a point or feature cannot be measured."""

    faults: Faults
    time_s: FloatArray = field(default_factory=_nothing)  # the R peak, the steepest upstroke...
    start_s: FloatArray = field(default_factory=_nothing)  # the span of the channel that the beat accounts for
    end_s: FloatArray = field(default_factory=_nothing)
    quality: FloatArray = field(default_factory=_nothing)
    verdicts: IntArray = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    points_s: dict[str, FloatArray] = field(default_factory=dict)
    features: dict[str, FloatArray] = field(default_factory=dict)
    inverted: bool = False
    refusal: str | None = None  # why the whole channel cannot be analysed
    deflections: Deflections | None = None

    @property
    def good(self) -> BoolArray:
        return self.verdicts == Verdict.GOOD

    @property
    def good_time_s(self) -> FloatArray:
        return np.where(self.good, self.time_s, np.nan)

    @property
    def interval_s(self) -> FloatArray:
        """From the beat before, where both are good."""
        intervals_s = self.good_time_s - previous(self.good_time_s)
        return np.where(is_beat_length(intervals_s), intervals_s, np.nan)

    def rejecting(self, doubtful: BoolArray, verdicts: IntArray | Verdict) -> "Beats":
        """A beat that is already bad keeps its verdict."""
        lost = self.good & doubtful
        quality = np.where(lost, self.quality * _KEPT_OF_QUALITY, self.quality)
        return replace(self, verdicts=np.where(lost, verdicts, self.verdicts), quality=quality)


def is_beat_length(intervals_s: FloatArray) -> BoolArray:
    return (intervals_s >= SHORTEST_BEAT_S) & (intervals_s <= LONGEST_BEAT_S)
