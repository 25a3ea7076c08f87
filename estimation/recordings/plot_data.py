"""What the recording page draws for one stretch of time. Its size does not grow with the stretch."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimation.signals.analysis import Analysis, Trace
from estimation.signals.hints import Hints
from studies import files
from studies.formats.tables.recording_checks import parse_recording
from studies.formats.tables.recording_columns import RecordingName, Window
from studies.formats.waveforms.limits import FOR_A_PAGE, TooLargeError, within
from studies.formats.waveforms.names import FINGER_BEAT_KINDS, REFERENCE_KINDS
from studies.formats.waveforms.reader_process import PATIENT
from studies.formats.waveforms.waveform import Channel, FloatArray

_COLUMNS = 1500  # about a screen's width in pixels
_MOST_POINTS = 150
_MOST_STRETCHES = 200
_POINTS_SHOWN = ("r", "onset", "upstroke", "peak", "notch")


@dataclass(frozen=True, slots=True)
class Plotted:
    duration_s: float
    traces: list[Trace]
    beat_s: FloatArray
    pat_ms: FloatArray


_Key = tuple[str, RecordingName, Hints]
_kept: dict[_Key, Plotted] = {}  # between requests, so that zooming reads nothing again


def drawn(sha256: str, name: RecordingName, hints: Hints, is_large: bool, edges_s: Window | None) -> dict[str, Any]:
    """A large recording is read, analysed and kept by the reader process."""
    key = sha256, name, hints
    if not is_large:
        with suppress(TooLargeError), within(FOR_A_PAGE):
            return _from_kept(key, edges_s) or _from_content(key, edges_s, files.load(sha256))
    kept = PATIENT.call(name.path, _from_kept, key, edges_s)
    return kept or PATIENT.call(name.path, _from_content, key, edges_s, files.load(sha256))


def _from_kept(key: _Key, edges_s: Window | None) -> dict[str, Any] | None:
    whole = _kept.get(key)
    return window_values(whole, *edges_s or (0, whole.duration_s)) if whole else None


def _from_content(key: _Key, edges_s: Window | None, content: bytes) -> dict[str, Any]:
    for older in list(_kept)[:-1]:
        _kept.pop(older, None)
    _, name, hints = key
    _kept[key] = whole = _plotted(name, hints, content)
    return window_values(whole, *edges_s or (0, whole.duration_s))


def _plotted(name: RecordingName, hints: Hints, content: bytes) -> Plotted:
    waveform = parse_recording(name, content)
    analysis = Analysis(waveform, hints)
    traces = analysis.traces()
    analysed = {trace.channel.name for trace in traces}
    others = [
        each for each in waveform.channels if each.name not in analysed and (each.kind in REFERENCE_KINDS or not traces)
    ]
    beats = analysis.by_beat()
    pat_ms = beats.get("pat_upstroke_ms", np.full(len(beats["time_s"]), np.nan))
    measured = ~np.isnan(pat_ms)
    shown = traces + [Trace(each, False, {}, []) for each in others[:8]]
    return Plotted(waveform.duration_s, shown, beats["time_s"][measured], pat_ms[measured])


def window_values(whole: Plotted, start_s: float, end_s: float) -> dict[str, Any]:
    beats = np.flatnonzero((whole.beat_s >= start_s) & (whole.beat_s <= end_s))
    kept = beats[_extremes(whole.pat_ms[beats])]
    return {
        "duration_s": whole.duration_s,
        "channels": [_channel(trace, start_s, end_s) for trace in whole.traces],
        "pat": _series(whole.beat_s[kept], whole.pat_ms[kept]) if len(whole.pat_ms) else None,
    }


def _channel(trace: Trace, start_s: float, end_s: float) -> dict[str, Any]:
    channel = trace.channel
    first = max(0, int(start_s * channel.rate_hz))
    kept = first + _extremes(channel.samples[first : max(first, int(end_s * channel.rate_hz) + 2)])
    if channel.kind in FINGER_BEAT_KINDS:  # a line from beat to beat
        kept = kept[~np.isnan(channel.samples[kept])]
    inside = {name: times[(times >= start_s) & (times <= end_s)] for name, times in trace.points.items()}
    names = [name for name in _POINTS_SHOWN if name in inside] or list(inside)[:1]
    stretches = [each for each in trace.rejected if each.end_s >= start_s and each.start_s <= end_s]
    longest = sorted(stretches, key=lambda each: each.start_s - each.end_s)[:_MOST_STRETCHES]
    return {
        "name": channel.name + " (inverted)" * trace.inverted,
        **_series(kept / channel.rate_hz, channel.samples[kept]),
        "points": {
            name: _series(inside[name], _values_at(channel, inside[name]))
            for name in names
            if len(inside[name]) <= _MOST_POINTS
        },
        "rejected": [(each.start_s, each.end_s, each.reason) for each in longest],
    }


def _extremes(values: FloatArray) -> np.ndarray:
    """The indices of the lowest and highest value in each column of pixels, so that no spike is lost."""
    if len(values) <= 2 * _COLUMNS:
        return np.arange(len(values))
    width = -(-len(values) // _COLUMNS)
    columns = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    is_gap, starts = np.isnan(columns), width * np.arange(len(columns))
    lowest, highest = (
        np.where(is_gap, np.inf, columns).argmin(axis=1),
        np.where(is_gap, -np.inf, columns).argmax(axis=1),
    )
    return np.unique(np.minimum(np.concatenate([starts + lowest, starts + highest]), len(values) - 1))


def _values_at(channel: Channel, times_s: FloatArray) -> FloatArray:
    return channel.samples[np.clip(np.rint(times_s * channel.rate_hz).astype(int), 0, len(channel.samples) - 1)]


def _series(times_s: FloatArray, values: FloatArray) -> dict[str, list[float | None]]:
    return {
        "x": times_s.round(4).tolist(),
        "y": [None if each != each else float(f"{each:.7g}") for each in values.tolist()],
    }
