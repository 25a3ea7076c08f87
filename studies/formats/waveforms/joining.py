"""Files on one clock, as one recording."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from studies.formats.waveforms.limits import check_size
from studies.formats.waveforms.names import REFERENCE_KINDS
from studies.formats.waveforms.settle import unique_names
from studies.formats.waveforms.trace import delayed
from studies.formats.waveforms.waveform import Start, Waveform

_NEAR_S, _SAME_MOMENT_S = 2.0, 0.05
_LEAST_SHARED = 0.5  # of the shorter


@dataclass(frozen=True, slots=True)
class Extent:
    """Where a file lies on its clock, and what it holds."""

    start: Start | None
    duration_s: float
    signals: frozenset[tuple[str, str]]  # the name and kind of each channel that has a kind

    @property
    def counts_from_zero(self) -> bool:
        return bool(self.start and abs(self.start.at_s) < _NEAR_S)


def on_one_clock(extents: Sequence[Extent]) -> list[list[int]]:
    """The groups of two or more that were recorded together, as places in `extents`."""
    groups: list[list[int]] = []
    for place, extent in enumerate(extents):
        for group in groups:
            if all(_were_recorded_together(extents[each], extent) for each in group):
                group.append(place)
                break
        else:
            groups.append([place])
    return [group for group in groups if len(group) > 1]


def start_together(extents: Sequence[Extent]) -> bool:
    """As one device's streams do. Nothing else in the files tells one clock from two that nearly agree."""
    starts_s = [each.start.at_s for each in extents if each.start]
    return max(starts_s) - min(starts_s) <= _SAME_MOMENT_S


def overlap_enough(one: tuple[float, float], other: tuple[float, float]) -> bool:
    shared_s = min(one[1], other[1]) - max(one[0], other[0])
    return shared_s >= _LEAST_SHARED * min(one[1] - one[0], other[1] - other[0])


def _were_recorded_together(one: Extent, other: Extent) -> bool:
    if not (one.start and other.start) or one.start.is_calendar != other.start.is_calendar:
        return False
    spans = [(start.at_s, start.at_s + each.duration_s) for start, each in ((one.start, one), (other.start, other))]
    if one.counts_from_zero and other.counts_from_zero and abs(spans[0][1] - spans[1][1]) > _NEAR_S:
        return False  # any file may count from its own start, so only a common end shows a common clock
    # The same channel in both is a repeat, unless a clock with a date or an uptime shows that they were simultaneous.
    is_repeat = one.signals & other.signals and (one.counts_from_zero or one.signals == other.signals)
    return overlap_enough(*spans) and not is_repeat


def join(name: str, waveforms: Sequence[Waveform]) -> Waveform:
    """They must be on one clock. The result starts with the earliest."""
    starts = [each.start or Start(0) for each in waveforms]
    first = min(starts, key=lambda start: start.at_s)
    late = [(x, start.at_s - first.at_s) for start, each in zip(starts, waveforms, strict=True) for x in each.channels]
    check_size(name, samples=sum(len(channel.samples) + late_s * channel.rate_hz for channel, late_s in late))
    channels = [
        replace(x, name=unique, samples=delayed(x.samples, late_s * x.rate_hz, exactly=x.kind not in REFERENCE_KINDS))
        for (x, late_s), unique in zip(late, unique_names([channel.name for channel, _ in late]), strict=True)
    ]
    return Waveform(tuple(channels), first)
