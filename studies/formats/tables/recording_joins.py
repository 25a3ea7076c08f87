"""Which of a measurement's files are one recording, told from what is stored about their channels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from studies.formats.tables.recording_columns import Window
from studies.formats.waveforms.joining import Extent, on_one_clock, overlap_enough
from studies.formats.waveforms.waveform import Start

Channels = Sequence[Mapping[str, Any]]


@dataclass(frozen=True, slots=True)
class Join:
    places: list[int]  # among the measurement's files
    window_s: Window | None  # on the common clock


def extent_of(channels: Channels, duration_s: float) -> Extent:
    first = channels[0] if channels else {}
    start = Start(first["start_s"], first["clock"] == "calendar") if "start_s" in first else None
    return Extent(start, duration_s, frozenset((each["name"], each["kind"]) for each in channels if each["kind"]))


def joins_among(extents: Sequence[Extent], windows_s: Sequence[Window | None]) -> list[Join]:
    """The first window holds for all of a join. Files whose windows lie at different times stay apart."""
    joins = []
    for places in on_one_clock(extents):
        given = [
            (start.at_s + window_s[0], start.at_s + window_s[1])
            for place in places
            if (window_s := windows_s[place]) and (start := extents[place].start)
        ]
        if all(overlap_enough(given[0], each) for each in given):
            joins.append(Join(places, given[0] if given else None))
    return joins
