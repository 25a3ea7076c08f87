"""Each source's features by beat, and their summary over any window."""

import numpy as np

from estimation.signals.arteriolar import arteriolar_ptt_ms
from estimation.signals.catalogue import FEATURE_ORDER, TIMING_POINTS
from estimation.signals.segments import following, median, previous
from estimation.signals.sources import Source
from estimation.signals.timing import Route
from estimation.signals.wavelengths import wavelength_of
from studies.formats.waveforms.waveform import FloatArray

_LEAST_BEATS, _LEAST_BEATS_WHEN_LONG, _LONG_S = 2, 5, 10
_LEAST_SHARE_WHEN_FEW = 0.4
_LEAST_SHARE_OF_NOISE, _LEAST_SHARE_WHEN_BRIEF = 0.05, 0.5  # a handful of good beats amid noise may be chance
_SHARE_WORTH_A_WORD = 0.5
_LEAST_DIFFERENCES = 3


class Table:
    """A row for each feature and a column for each beat. Only good beats have values."""

    def __init__(self, source: Source, features: dict[str, FloatArray]) -> None:
        beats = source.beats
        self.source = source
        self.names = list(features)
        self._values = np.where(
            beats.good, np.reshape(list(features.values()), (len(features), len(beats.good))), np.nan
        )
        self.rows = dict(zip(self.names, self._values, strict=True))
        self._good_before = np.append(0, np.cumsum(beats.good))
        self._interval_s = beats.interval_s
        # In bigeminy the median interval is the short one or the long one; that of two in a row is neither.
        self._paired_interval_s = (self._interval_s + following(self._interval_s)) / 2

    def window(self, start_s: float, end_s: float) -> slice | None:
        """The window's beats, if enough of them are good."""
        beats = slice(*self.source.beats.time_s.searchsorted((start_s, end_s)).tolist())
        good = self.good_count(beats)
        good_s = self.source.timeline.good_s(start_s, end_s)
        if good >= _LEAST_BEATS_WHEN_LONG:
            noisy_s = self.source.timeline.noisy_s(start_s, end_s)
            enough = good_s >= noisy_s * (_LEAST_SHARE_OF_NOISE if good_s >= _LONG_S else _LEAST_SHARE_WHEN_BRIEF)
        else:
            enough = good >= _LEAST_BEATS and end_s - start_s < min(_LONG_S, good_s / _LEAST_SHARE_WHEN_FEW)
        return beats if enough else None

    def problem(self, start_s: float, end_s: float, *, enough: bool) -> str | None:
        name, timeline = self.source.channel.name, self.source.timeline
        if not enough:
            return f"{name}: {timeline.explain(start_s, end_s)}"
        if (share := timeline.good_share(start_s, end_s)) < _SHARE_WORTH_A_WORD:
            return f"{name}: only {share:.0%} is good; elsewhere {timeline.explain(start_s, end_s)}"
        return None

    def good_count(self, beats: slice) -> int:
        return int(self._good_before[beats.stop] - self._good_before[beats.start])

    def medians(self, beats: slice) -> dict[str, float | None]:
        ordered = np.sort(self._values[:, beats])  # NaN comes last
        counts, rows = np.count_nonzero(ordered == ordered, axis=1), np.arange(len(ordered))
        medians = (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2
        return {
            name: value if value == value else None for name, value in zip(self.names, medians.tolist(), strict=True)
        }

    def interval_s(self, beats: slice) -> float | None:
        # The first interval and the last pair reach outside the window.
        for intervals_s in (self._paired_interval_s[beats][1:-1], self._interval_s[beats][1:]):
            if len(known := intervals_s[~np.isnan(intervals_s)]):
                return median(known)
        return None

    def variability(self, name: str, beats: slice) -> float | None:
        differences = np.diff(self.rows[name][beats])
        known = differences[~np.isnan(differences)]
        return float(known.std(ddof=1)) if len(known) >= _LEAST_DIFFERENCES else None


def build_tables(sources: dict[str, Source], routes: dict[tuple[str, str], Route]) -> dict[str, Table]:
    features = {
        role: {f"{role}_{name}": values for name, values in source.beats.features.items()}
        for role, source in sources.items()
    }
    for (_, end), route in routes.items():
        features[end] |= route.features
    if "ppg" in sources:
        features["ppg"] |= _of_previous_beat(sources["ppg"], features["ppg"]) | _arteriolar(sources, routes)
    return {
        role: Table(source, {name: values for name, values in features[role].items() if name in FEATURE_ORDER})
        for role, source in sources.items()
    }


def _of_previous_beat(source: Source, features: dict[str, FloatArray]) -> dict[str, FloatArray]:
    names = {"ppg_aid": "ppg_previous_aid"} | {f"pat_{each}_ms": f"pat_previous_{each}_ms" for each in TIMING_POINTS}
    follows_good_beat = ~np.isnan(source.beats.interval_s)
    return {
        new: np.where(follows_good_beat, previous(features[old]), np.nan)
        for old, new in names.items()
        if old in features
    }


def _arteriolar(sources: dict[str, Source], routes: dict[tuple[str, str], Route]) -> dict[str, FloatArray]:
    yellow, blue = routes.get(("ppg", "ppg_yellow")), routes.get(("ppg", "ppg_blue"))
    if not (yellow and yellow.pairing and blue and blue.pairing):
        return {}
    if wavelength_of(sources["ppg"].channel.name) not in ("infrared", None):
        return {}
    return {"arteriolar_ptt_ms": arteriolar_ptt_ms(sources["ppg"], yellow.end, blue.end, yellow.pairing, blue.pairing)}
