"""From a recording's ECG and PPG to its features. An arterial channel is the reference and is never used."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from estimation.signals import ecg, pulses
from estimation.signals.catalogue import FEATURES
from estimation.signals.matching import r_peak_of_each_pulse
from estimation.signals.pulse_features import pulse_features
from estimation.signals.quality import is_beat_length
from studies.formats.waveform import Channel, FloatArray, Waveform, plain_name

_Beats = TypeVar("_Beats", ecg.Heartbeats, pulses.Pulses)

_LEAST_GOOD_BEATS = 2
_LEAST_GOOD_BEATS_WHEN_LONG, _LONG_S = 5, 10


@dataclass(frozen=True, slots=True)
class Summary:
    usable: bool
    problems: list[str]
    features: dict[str, float | None]


class Analysis:
    """Beats are found and matched once, over the whole recording; any window can then be summarised."""

    def __init__(self, waveform: Waveform) -> None:
        self.duration_s = waveform.duration_s
        leads = sorted(waveform.of_kind("ecg"), key=lambda lead: not _is_lead_two(lead))
        self._ecg = _first_with_beats(leads, ecg.find_heartbeats)
        self._ppg = _first_with_beats(waveform.of_kind("ppg"), pulses.find_pulses)
        self._by_pulse = self._features_by_pulse()

    @property
    def beats(self) -> dict[str, list[float]]:
        """Every detected point, good or not, in seconds from the first sample."""
        times = {"ecg_r_s": self._ecg[1].r_s if self._ecg else np.empty(0)}
        for point in ("onset_s", "upstroke_s", "peak_s", "notch_s"):
            times[f"ppg_{point}"] = getattr(self._ppg[1], point) if self._ppg else np.empty(0)
        return {name: values[~np.isnan(values)].tolist() for name, values in times.items()}

    def summarise(self, start_s: float = 0, end_s: float | None = None) -> Summary:
        end_s = self.duration_s if end_s is None else end_s
        least = _LEAST_GOOD_BEATS_WHEN_LONG if end_s - start_s >= _LONG_S else _LEAST_GOOD_BEATS
        features: dict[str, float | None] = dict.fromkeys(feature.name for feature in FEATURES)
        problems = [] if self._ecg or self._ppg else ["there is no ECG or PPG channel"]

        good: dict[str | None, np.ndarray] = {}
        # The ECG comes last, so that its heart rate wins.
        found: list[tuple[Channel, ecg.Heartbeats | pulses.Pulses] | None] = [self._ppg, self._ecg]
        for channel, beats in filter(None, found):
            times_s = beats.r_s if isinstance(beats, ecg.Heartbeats) else beats.upstroke_s
            chosen = beats.good & (times_s >= start_s) & (times_s < end_s)
            if chosen.sum() < least:
                problems.append(f"{channel.name}: {_why_no_beats(channel, beats, start_s, end_s)}")
                continue
            good[channel.kind] = chosen
            intervals_s = np.diff(times_s)[chosen[1:] & chosen[:-1]]
            features["hr_bpm"] = _median(60 / intervals_s[is_beat_length(intervals_s)]) or features["hr_bpm"]

        if "ppg" in good:
            for name, values in self._by_pulse.items():
                features[name] = _median(values[good["ppg"]], least - 1 if name.startswith("pat_") else 1)
            if "ecg" in good and features["pat_upstroke_ms"] is None:
                problems.append("the ECG and the PPG are not in step, so there is no pulse arrival time")
        return Summary(("ppg" if self._ppg else "ecg") in good, problems, features)

    def _features_by_pulse(self) -> dict[str, FloatArray]:
        if not self._ppg:
            return {}
        found = self._ppg[1]
        features = pulse_features(found)
        if self._ecg:
            heartbeats = self._ecg[1]
            r_s = np.full(len(found.good), np.nan)
            r_s[found.good] = r_peak_of_each_pulse(heartbeats.r_s[heartbeats.good], found.upstroke_s[found.good])
            for point in ("onset", "upstroke", "peak"):
                features[f"pat_{point}_ms"] = 1000 * (getattr(found, f"{point}_s") - r_s)
        return features


def _is_lead_two(lead: Channel) -> bool:
    return plain_name(lead.name) in ("ii", "mlii", "leadii", "ecgii")


def _first_with_beats(
    channels: list[Channel], find: Callable[[FloatArray, float], _Beats]
) -> tuple[Channel, _Beats] | None:
    """Timing differs between channels, so a later one is used only when those before it are poor."""
    tried = []
    for channel in channels:
        beats = find(channel.samples, channel.rate_hz)
        if 2 * beats.good.sum() > len(beats.good):
            return channel, beats
        tried.append((channel, beats))
    return max(tried, key=lambda each: each[1].good.sum(), default=None)


def _why_no_beats(channel: Channel, beats: ecg.Heartbeats | pulses.Pulses, start_s: float, end_s: float) -> str:
    is_ecg = isinstance(beats, ecg.Heartbeats)
    if is_ecg and channel.rate_hz < ecg.LEAST_RATE_HZ:
        return f"{channel.rate_hz:g} Hz is too slow for an ECG; the least is {ecg.LEAST_RATE_HZ} Hz"
    if channel.duration_s <= (ecg.LEAST_DURATION_S if is_ecg else pulses.LEAST_DURATION_S):
        return f"{channel.duration_s:.2g} s is too short"
    return beats.faults.explain(round(start_s * channel.rate_hz), round(end_s * channel.rate_hz))


def _median(values: FloatArray, least: int = 1) -> float | None:
    measured = values[~np.isnan(values)]
    return float(np.median(measured)) if len(measured) >= least else None
