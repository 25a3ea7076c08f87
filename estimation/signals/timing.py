"""Arrival and transit times: every pair of sources, matched beat by beat."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from estimation.signals.catalogue import BURST_SOURCES, ROUTES, TIMING_POINTS, route_prefix
from estimation.signals.hints import SAME_LAG_MS, Hints
from estimation.signals.matching import Pairing, pair_beats
from estimation.signals.sources import Source
from studies.formats.waveforms.waveform import FloatArray

# No pulse arrives within the pre-ejection period. A J wave can come after a central pulse has begun,
# and of two pulses either may be the first.
_LEAST_LAG_S = {"ecg": 0.08, "pcg": 0.0, "bcg": -0.05}
_LEAST_LAG_OF_PULSES_S = -0.15


@dataclass(frozen=True, slots=True)
class Route:
    """From one source to another. Its features have an entry for each beat of `end`."""

    start: Source
    end: Source
    prefix: str
    pairing: Pairing | None
    features: dict[str, FloatArray]
    problem: str  # to be shown where both sources have good beats, yet none are paired
    caution: str | None = None  # to be shown beside its features


def find_routes(sources: dict[str, Source], hints: Hints) -> dict[tuple[str, str], Route]:
    @cache  # one channel can be two sources
    def pair(start: Source, end: Source) -> Pairing | None:
        kind = start.channel.kind or ""
        least_s = least_lag_s(hints) if kind == "ecg" else _LEAST_LAG_S.get(kind, _LEAST_LAG_OF_PULSES_S)
        return pair_beats(start.beats, end.beats, least_lag_s=least_s)

    return {
        (start, end): _route(start, end, sources, pair(sources[start], sources[end]), hints)
        for start, end in ROUTES
        if start in sources and end in sources and sources[start] is not sources[end]
    }


def least_lag_s(hints: Hints) -> float:
    """The shortest plausible time from an R peak to its pulse's upstroke, as the device records them."""
    if hints.usual_lag_ms is not None:
        return (hints.usual_lag_ms - SAME_LAG_MS) / 1000
    return _LEAST_LAG_S["ecg"] + (hints.delay_ms or 0) / 1000


def _route(start: str, end: str, sources: dict[str, Source], pairing: Pairing | None, hints: Hints) -> Route:
    first, second, prefix = sources[start], sources[end], route_prefix(start, end)
    lost = f"so there is no pulse {'arrival' if start == 'ecg' else 'transit'} time"
    problem = f"{first.channel.name} and {second.channel.name} are not in step, {lost}"
    features = {f"{prefix}_{point}_ms": np.full(len(second.beats.time_s), np.nan) for point in TIMING_POINTS}
    delay_s = (hints.delay_ms or 0) / 1000 if start == "ecg" else 0
    caution = None
    if pairing and start in ("ecg", "pcg") and pairing.lag_s <= delay_s:
        late_ms = -1000 * pairing.lag_s
        problem = f"{first.channel.name} is delayed: each of its beats comes {late_ms:.0f} ms after its pulse, {lost}"
        if delay_s:
            problem = f"the lag of {second.channel.name}, {-late_ms:.0f} ms, is less than its stated delay, {lost}"
    elif pairing:
        # A file does not say which of two PPGs lies nearer the heart; the earlier one does.
        sign = -1 if (start, end) == ("ppg", "ppg2") and pairing.lag_s < 0 else 1
        for point in TIMING_POINTS:
            origin_s = first.beats.time_s if start in BURST_SOURCES else first.beats.points_s[point]
            lags_s = second.beats.points_s[point] - pairing.take(origin_s)
            features[f"{prefix}_{point}_ms"] = sign * 1000 * (lags_s - delay_s)
        if abs(net_s := pairing.lag_s - delay_s) >= pairing.interval_s:
            caution = (
                f"the {1000 * abs(net_s):.0f} ms between {first.channel.name} and {second.channel.name} span a whole "
                "beat: the device delays a channel, or the beats are paired wrongly"
            )
    return Route(first, second, prefix, pairing, features, problem, caution)
