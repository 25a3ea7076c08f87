"""From a recording's channels to its features. An arterial channel is the reference and is never used."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from estimation.signals.catalogue import BURST_SOURCES, FEATURE_ORDER
from estimation.signals.hints import NO_HINTS, Findings, Hints
from estimation.signals.screening import HEART_RATE_SERIES, resembles_heart_rates
from estimation.signals.sources import choose_sources
from estimation.signals.tables import build_tables
from estimation.signals.timeline import RejectedStretch
from estimation.signals.timing import find_routes
from studies.formats.waveforms.waveform import Channel, FloatArray, Waveform

_ALWAYS_LISTED = ("ecg_r_s", "ppg_onset_s", "ppg_upstroke_s", "ppg_peak_s", "ppg_notch_s")
_ALWAYS_NAMED = ("hr_bpm", "rr_ms", "pat_onset_ms", "pat_upstroke_ms", "pat_peak_ms", "ppg_ascending_time_ms")
_LEAST_PAIRED_SHARE = 0.25
_MOST_RATE_DIFFERENCE = 0.2


@dataclass(frozen=True, slots=True)
class Summary:
    usable: bool
    problems: list[str]
    features: dict[str, float | None]
    quality: float  # from 0 to 1, of the channel that decides `usable`


@dataclass(frozen=True, slots=True)
class Trace:
    channel: Channel
    inverted: bool
    points: dict[str, FloatArray]  # times in seconds
    rejected: list[RejectedStretch]


@dataclass(frozen=True, slots=True)
class Lag:
    """How two channels were paired: the median time from a beat in `start` to the same beat in `end`."""

    start: str
    end: str
    lag_ms: float
    skipped_beats: int  # whole beats within the lag; any but 0 points to a delay in the device


class Analysis:
    """Beats are found and matched once, over the whole recording; any window can then be summarised."""

    def __init__(self, waveform: Waveform, hints: Hints = NO_HINTS) -> None:
        self.duration_s, self._hints = waveform.duration_s, hints
        self._sources, self._notes = choose_sources(waveform, hints.first_wave)
        self._routes = find_routes(self._sources, hints)
        self._tables = build_tables(self._sources, self._routes)
        # Pressure is estimated from a pulse, so a recording that has pulse channels stands or falls with them.
        self._deciding = [role for role in self._sources if role not in BURST_SOURCES] or list(self._sources)
        self._rate_order = sorted(self._sources, key=lambda role: role != "ecg")
        names = {*_ALWAYS_NAMED, *(f"{route.prefix}_variability_ms" for route in self._routes.values())}
        names.update(*(table.names for table in self._tables.values()))
        self._missing: dict[str, float | None] = dict.fromkeys(sorted(names, key=FEATURE_ORDER.__getitem__))
        # These problems leave the features standing, with a doubt.
        self.cautions = {route.caution for route in self._routes.values() if route.caution}
        ecg = self._sources.get("ecg")
        if ecg and ecg.beats.deflections and hints.first_wave not in (None, ecg.beats.deflections.first_is_taken):
            self._notes.append(f"{ecg.channel.name}: the wave that times this subject's other recordings is too faint")
        if not self._sources:
            self._notes = ["there is no ECG or PPG channel"] + [
                f"{each.name}: {HEART_RATE_SERIES}"
                for each in waveform.channels
                if each.kind is None and resembles_heart_rates(each.samples)
            ]

    @property
    def beats(self) -> dict[str, list[float]]:
        """Every detected point, good or not, in seconds from the first sample."""
        return {name: [] for name in _ALWAYS_LISTED} | {
            f"{role}_{point}_s": times_s[~np.isnan(times_s)].tolist()
            for role, source in self._sources.items()
            for point, times_s in source.beats.points_s.items()
        }

    @property
    def lags(self) -> list[Lag]:
        """One for each two channels that are in step."""
        lags = (
            Lag(route.start.channel.name, route.end.channel.name, 1000 * pairing.lag_s, pairing.skipped_beats)
            for route in self._routes.values()
            if (pairing := route.pairing)
        )
        return list(dict.fromkeys(lags))

    @property
    def findings(self) -> Findings | None:
        """What this recording adds to the subject's and the device's others; None without a usable ECG."""
        ecg = self._sources.get("ecg")
        if not (ecg and ecg.beats.deflections and self._tables["ecg"].window(0, self.duration_s)):
            return None
        routes = self._routes if self._hints == NO_HINTS else find_routes(self._sources, NO_HINTS)
        pairing = next((each.pairing for (start, _), each in routes.items() if start == "ecg" and each.pairing), None)
        lag = (1000 * pairing.lag_s, 1000 * pairing.interval_s, pairing.proven) if pairing else (None, None, False)
        return Findings(ecg.channel.name, ecg.beats.deflections.up_first, ecg.beats.deflections.first_over_second, *lag)

    @property
    def settling(self) -> dict[str, Any]:
        """The hints and the findings, as they are stored."""
        findings = self.findings
        return {"hints": asdict(self._hints), "findings": asdict(findings) if findings else None}

    def summarise(self, start_s: float = 0, end_s: float | None = None) -> Summary:
        end_s = self.duration_s if end_s is None else min(end_s, self.duration_s)
        features, problems = self._missing.copy(), self._notes.copy()
        windows: dict[str, slice] = {}
        for role, table in self._tables.items():
            if beats := table.window(start_s, end_s):
                windows[role] = beats
                features |= table.medians(beats)
            if problem := table.problem(start_s, end_s, enough=role in windows):
                problems.append(problem)
        intervals_s = {
            role: interval_s
            for role in self._rate_order
            if role in windows and (interval_s := self._tables[role].interval_s(windows[role]))
        }
        if interval_s := next(iter(intervals_s.values()), None):
            features |= {"hr_bpm": 60 / interval_s, "rr_ms": 1000 * interval_s}
        contradicted = set()
        for (start, end), route in self._routes.items():
            if end not in windows:
                continue
            name = f"{route.prefix}_upstroke_ms"
            if start in windows and self._in_step(start, end, name, windows):
                features[f"{route.prefix}_variability_ms"] = self._tables[end].variability(name, windows[end])
                problems += filter(None, [route.caution, self._rates_differ(start, end, intervals_s)])
                continue
            features |= {each: None for each in self._dependants(start, end) if each in features}
            if start in windows:
                problems.append(route.problem)
            if self._rates_differ(start, end, intervals_s) and self._is_mostly_good(start, start_s, end_s):
                contradicted.add(end)

        usable = [role for role in self._deciding if role in windows and role not in contradicted]
        deciding = next(iter(usable or self._deciding), None)
        quality = self._sources[deciding].timeline.quality(start_s, end_s) if deciding else 0.0
        return Summary(bool(usable), list(dict.fromkeys(problems)), features, quality)

    def traces(self) -> list[Trace]:
        """One for each analysed channel, the ECG first."""
        return [
            Trace(
                source.channel,
                source.beats.inverted,
                {point: times_s[~np.isnan(times_s)] for point, times_s in source.beats.points_s.items()},
                source.timeline.rejected(),
            )
            for source in dict.fromkeys(self._sources[role] for role in self._rate_order)
        ]

    def by_beat(self) -> dict[str, FloatArray]:
        """An entry for each beat of the main pulse channel, or of the ECG where there is none.

        `good` is 1 or 0. Features are NaN for a beat that is not good.
        """
        if not self._sources:
            return {name: np.empty(0) for name in ("time_s", "quality", "good", "hr_bpm", "rr_ms")}
        main = next((role for role in self._deciding if self._sources[role].beats.good.any()), self._deciding[0])
        beats = self._sources[main].beats
        features = {name: np.full(len(beats.time_s), np.nan) for name in self._missing if "variability" not in name}
        for role in self._rate_order:
            for name, values in self._tables[role].rows.items():
                features[name] = self._beside(main, role, values)
            interval_ms = 1000 * self._beside(main, role, self._sources[role].beats.interval_s)
            features["rr_ms"] = np.where(np.isnan(features["rr_ms"]), interval_ms, features["rr_ms"])
        features["hr_bpm"] = 60_000 / features["rr_ms"]
        return {"time_s": beats.time_s.copy(), "quality": beats.quality.copy(), "good": 1.0 * beats.good, **features}

    def _in_step(self, start: str, end: str, name: str, windows: dict[str, slice]) -> bool:
        """A few beats fit by chance where the channels have lost step."""
        paired = np.count_nonzero(~np.isnan(self._tables[end].rows[name][windows[end]]))
        good = min(self._tables[role].good_count(windows[role]) for role in (start, end))
        return bool(paired >= _LEAST_PAIRED_SHARE * good)

    def _rates_differ(self, start: str, end: str, intervals_s: dict[str, float]) -> str | None:
        """Of the ECG and a pulse channel."""
        if start != "ecg" or not intervals_s.keys() >= {start, end}:
            return None
        if abs(intervals_s[start] / intervals_s[end] - 1) <= _MOST_RATE_DIFFERENCE:
            return None
        ecg, pulse = (f"{self._sources[each].channel.name} has {60 / intervals_s[each]:.0f}" for each in (start, end))
        return f"{ecg} beats a minute, but {pulse}"

    def _is_mostly_good(self, role: str, start_s: float, end_s: float) -> bool:
        return self._sources[role].timeline.good_share(start_s, end_s) >= 0.5

    def _dependants(self, start: str, end: str) -> list[str]:
        names = list(self._routes[start, end].features)
        if (start, end) == ("ecg", "ppg"):
            names += [name.replace("pat_", "pat_previous_") for name in names]
        return names

    def _beside(self, main: str, role: str, values: FloatArray) -> FloatArray:
        """The values of one source's beats, put beside the main source's."""
        count = len(self._sources[main].beats.time_s)
        if self._sources[role] is self._sources[main]:
            return values.copy()
        if (route := self._routes.get((role, main))) and route.pairing:
            return route.pairing.take(values)
        if (route := self._routes.get((main, role))) and route.pairing:
            return route.pairing.give(values, count)
        return np.full(count, np.nan)
