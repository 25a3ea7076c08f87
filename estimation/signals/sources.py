"""Which channel plays which part. An arterial channel is the reference and plays none."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from estimation.signals.beats import Beats
from estimation.signals.ecg import find_heartbeats
from estimation.signals.fiducials import PulseWaves
from estimation.signals.mechanical import find_first_sounds, find_j_waves
from estimation.signals.pulses import find_pulses
from estimation.signals.timeline import Timeline
from estimation.signals.wavelengths import wavelength_of
from studies.formats.waveforms.waveform import Channel, FloatArray, Waveform, plain_name

_MAIN_PPG_ORDER = ("infrared", None, "green", "red", "yellow", "blue")
_BURST_FINDERS: dict[str | None, Callable[[FloatArray, float], Beats]] = {
    "ecg": find_heartbeats,
    "pcg": find_first_sounds,
    "bcg": find_j_waves,
}


@dataclass(eq=False)
class Source:
    """A channel, analysed when first asked for its beats."""

    channel: Channel
    recording_s: float

    @cached_property
    def _found(self) -> tuple[Beats, PulseWaves | None]:
        if find := _BURST_FINDERS.get(self.channel.kind):
            return find(self.channel.samples, self.channel.rate_hz), None
        return find_pulses(self.channel.samples, self.channel.rate_hz)

    @property
    def beats(self) -> Beats:
        return self._found[0]

    @property
    def waves(self) -> PulseWaves | None:
        return self._found[1]

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.channel, self.beats, self.recording_s)


def choose_sources(waveform: Waveform) -> tuple[dict[str, Source], list[str]]:
    """The sources by the names that features use, and a note for each first choice that had to give way."""
    sources: dict[str, Source] = {}
    notes = []
    for kind in ("ppg", "ppw", "impedance", "ecg", "pcg", "bcg"):
        candidates = [Source(each, waveform.duration_s) for each in sorted(waveform.of_kind(kind), key=_preference)]
        if not candidates:
            continue
        first, chosen = candidates[0], _first_with_beats(candidates)
        sources[kind] = chosen
        if chosen is not first:
            reason = first.timeline.explain(0, waveform.duration_s)
            notes.append(f"{chosen.channel.name} is used in place of {first.channel.name}, where {reason}")
        if kind == "ppg":
            sources |= _other_ppgs(candidates, chosen)
    return sources, notes


def _preference(channel: Channel) -> int:
    if channel.kind == "ppg":
        return _MAIN_PPG_ORDER.index(wavelength_of(channel.name))
    return plain_name(channel.name) not in ("ii", "mlii", "leadii", "ecgii")


def _first_with_beats(candidates: list[Source]) -> Source:
    """Timing differs between channels, so a later one is used only when those before it are poor."""
    if len(candidates) == 1:
        return candidates[0]
    for source in candidates:
        if 2 * source.timeline.good_s(0, source.recording_s) > source.recording_s:
            return source
    return max(candidates, key=lambda source: source.timeline.good_s(0, source.recording_s))


def _other_ppgs(candidates: list[Source], main: Source) -> dict[str, Source]:
    """One for each visible colour, and the first PPG left over, which may lie at another site."""
    others: dict[str, Source] = {}
    for source in sorted(candidates, key=lambda each: each is not main):
        colour = wavelength_of(source.channel.name)
        if colour not in ("infrared", None) and f"ppg_{colour}" not in others:
            others[f"ppg_{colour}"] = source
        elif source is not main:
            others.setdefault("ppg2", source)
    return others
