"""A measurement's waveforms, for estimators that read them. They stay on disk until they are asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field

from studies.formats.waveforms.names import REFERENCE_KINDS
from studies.formats.waveforms.waveform import Waveform


@dataclass(frozen=True, slots=True)
class Clip:
    """The part of one recording that belongs to a measurement."""

    recording: int  # its key
    content: str  # changes whenever `read` would give something else
    kinds: frozenset[str | None]  # of its channels
    start_s: float
    end_s: float
    source: Callable[[], Waveform] = field(compare=False, repr=False)

    def read(self) -> Waveform:
        """The whole recording but for any pressure from an arterial line or a finger cuff, which is the reference."""
        return Waveform(tuple(channel for channel in self.source().channels if channel.kind not in REFERENCE_KINDS))
