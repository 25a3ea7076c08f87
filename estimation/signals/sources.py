"""Which channel plays which part. An arterial channel is the reference and plays none."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from estimation.signals.beats import Beats
from estimation.signals.catalogue import BURST_SOURCES
from estimation.signals.ecg import LATE_T_WAVES, find_heartbeats
from estimation.signals.fiducials import PulseWaves
from estimation.signals.mechanical import find_first_sounds, find_j_waves
from estimation.signals.motion import without_movement
from estimation.signals.pulses import find_pulses
from estimation.signals.timeline import Timeline
from estimation.signals.wavelengths import wavelength_of
from studies.formats.waveforms.waveform import Channel, Waveform, plain_name

_MAIN_PPG_ORDER = ("infrared", None, "green", "red", "yellow", "blue")
_PULSE_KINDS = ("ppg", "ppw", "impedance")
_DOUBLED, _SAME_RATE = 1.3, 0.1

Found = tuple[Beats, PulseWaves | None]
Finder = Callable[[Channel], Found]


@dataclass(eq=False)
class Source:
    """A channel, analysed when first asked for its beats."""

    channel: Channel
    recording_s: float
    find: Finder

    @cached_property
    def _found(self) -> Found:
        return self.find(self.channel)

    @property
    def beats(self) -> Beats:
        return self._found[0]

    @property
    def waves(self) -> PulseWaves | None:
        return self._found[1]

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.channel, self.beats, self.recording_s)


def choose_sources(waveform: Waveform, first_wave: bool | None = None) -> tuple[dict[str, Source], list[str]]:
    """The sources by the names that features use, and a note for each first choice that had to give way."""
    channels = {kind: sorted(waveform.of_kind(kind), key=_preference) for kind in (*_PULSE_KINDS, "ecg", "pcg", "bcg")}
    unchecked: dict[int, Found] = {}
    sources: dict[str, Source] = {}
    notes = []

    def pulses(channel: Channel) -> Found:
        if id(channel) not in unchecked:
            unchecked[id(channel)] = find_pulses(channel.samples, channel.rate_hz)
        return unchecked[id(channel)]

    def checked_pulses(channel: Channel) -> Found:
        beats, waves = pulses(channel)
        ecg = sources["ecg"].beats if "ecg" in sources else None
        return without_movement(beats, waves, ecg, waveform.of_kind("acc")) if waves else beats, waves

    def heartbeats(channel: Channel) -> Found:
        pulse = next((pulses(each)[0] for kind in _PULSE_KINDS for each in channels[kind]), None)
        return _checked_heartbeats(channel, pulse, first_wave), None

    # The ECG comes first, as it is a witness for the pulses.
    finders: dict[str, Finder] = {
        "ecg": heartbeats,
        **dict.fromkeys(_PULSE_KINDS, checked_pulses),
        "pcg": lambda channel: (find_first_sounds(channel.samples, channel.rate_hz), None),
        "bcg": lambda channel: (find_j_waves(channel.samples, channel.rate_hz), None),
    }
    for kind, find in finders.items():
        candidates = [Source(each, waveform.duration_s, find) for each in channels[kind]]
        if not candidates:
            continue
        first, chosen = candidates[0], _first_with_beats(candidates)
        sources[kind] = chosen
        if chosen is not first:
            reason = first.timeline.explain(0, waveform.duration_s)
            notes.append(f"{chosen.channel.name} is used in place of {first.channel.name}, where {reason}")
        if kind == "ppg":
            sources |= _other_ppgs(candidates, chosen)
    return dict(sorted(sources.items(), key=lambda each: each[0] in BURST_SOURCES)), notes


def _checked_heartbeats(channel: Channel, pulse: Beats | None, first_wave: bool | None) -> Beats:
    """Where the ECG has far more beats than the pulse, a stricter search may show that T waves were counted."""
    find = partial(find_heartbeats, channel.samples, channel.rate_hz, first_wave=first_wave)
    beats = find()
    if pulse is None or not _rate_hz(beats) > _DOUBLED * _rate_hz(pulse):
        return beats
    stricter = find(t_waves=LATE_T_WAVES)
    return stricter if abs(_rate_hz(stricter) / _rate_hz(pulse) - 1) < _SAME_RATE else beats


def _rate_hz(beats: Beats) -> float:
    known_s = beats.interval_s[~np.isnan(beats.interval_s)]
    return len(known_s) / float(known_s.sum()) if len(known_s) else np.nan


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
