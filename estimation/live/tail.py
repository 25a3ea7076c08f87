"""The newest samples of a stream. Samples are numbered, so one that arrives twice is kept once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from studies.formats.waveforms.names import REFERENCE_KINDS
from studies.formats.waveforms.waveform import SIGNAL_KINDS, Channel, FloatArray, Waveform

WINDOW_S = 20
SAME_PRESS_WITHIN_S = 5  # two windows that end this close together are one measurement
KEPT_S = 25  # more than a window, as one channel may be a little ahead of another
MOST_CHANNELS = 16
MOST_SAMPLES_PER_S = 50_000  # of all channels together
STREAMED_KINDS = tuple(kind for kind in SIGNAL_KINDS if kind not in REFERENCE_KINDS)


@dataclass(frozen=True, slots=True)
class Lead:
    """A stream's channel, without its samples."""

    name: str
    kind: str
    rate_hz: float

    @property
    def gives_beats(self) -> bool:
        return self.kind != "acc"


@dataclass(frozen=True, slots=True)
class Stretch:
    lead: Lead
    first: int  # the number of its first sample; a stream starts at 0
    samples: FloatArray  # NaN in a gap

    @property
    def end(self) -> int:
        return self.first + len(self.samples)


def extended(tail: Stretch, sent: Stretch) -> Stretch:
    """Samples that were skipped become a gap, so that two stretches are never spliced."""
    if sent.end <= tail.end:
        return tail
    most = ceil(KEPT_S * tail.lead.rate_hz)
    gap = np.full(min(max(sent.first - tail.end, 0), most), np.nan)
    samples = np.concatenate([tail.samples, gap, sent.samples[max(tail.end - sent.first, 0) :]])[-most:]
    return replace(tail, first=sent.end - len(samples), samples=samples)


def end_s(tails: Sequence[Stretch]) -> float:
    """How far every channel has come."""
    return min(each.end / each.lead.rate_hz for each in tails)


def last_window(tails: Sequence[Stretch]) -> Waveform:
    """It starts on a sample of the slowest channel with beats, so that those stay in step.

    A young stream's is short.
    """
    slowest_hz = min(each.lead.rate_hz for each in tails if each.lead.gives_beats)
    start_s = max(0, int((end_s(tails) - WINDOW_S) * slowest_hz + 1e-6)) / slowest_hz
    return Waveform(tuple(_cut(each, start_s, min(WINDOW_S, end_s(tails))) for each in tails))


def _cut(tail: Stretch, start_s: float, duration_s: float) -> Channel:
    lead = tail.lead
    places = round(start_s * lead.rate_hz) - tail.first + np.arange(round(duration_s * lead.rate_hz))
    is_kept = (places >= 0) & (places < len(tail.samples))
    samples = np.full(len(places), np.nan)
    samples[is_kept] = tail.samples[places[is_kept]]
    return Channel(lead.name, lead.kind, lead.rate_hz, samples)


def as_json_numbers(samples: FloatArray) -> list[float | None]:
    return np.where(np.isnan(samples), np.array(None), samples).tolist()


def why_not_streamable(leads: Sequence[Lead]) -> str:
    if not 0 < len(leads) <= MOST_CHANNELS:
        return f"a stream has from 1 to {MOST_CHANNELS} channels, not {len(leads)}"
    if not any(each.gives_beats for each in leads):
        return "a stream needs a pulse or an ECG, and not only an accelerometer"
    if len({each.name.casefold() for each in leads}) < len(leads):
        return "each channel needs a name of its own"
    if (total := sum(each.rate_hz for each in leads)) > MOST_SAMPLES_PER_S:
        return f"the channels give {total:,.0f} samples a second; the most is {MOST_SAMPLES_PER_S:,}"
    return ""
