"""The pulse channel that stands in for the main PPG, where a subject's recordings have another."""

from collections.abc import Sequence

import numpy as np

from estimation.signals.catalogue import FEATURE_ORDER, TIMING_POINTS, route_prefix
from studies.formats.waveforms.waveform import FloatArray

MAIN = "ppg"
ANY_PULSE = "any_pulse:"  # before the name of a feature of the main PPG
_CHANNELS = (MAIN, "ppw", "impedance")  # a PPG of any colour is the main one, where there is no other
_TIMINGS = (*(f"{point}_ms" for point in TIMING_POINTS), "variability_ms")
_COUNTERPARTS = {
    channel: {
        **{f"pat_{each}": f"{route_prefix('ecg', channel)}_{each}" for each in _TIMINGS},
        **{name: channel + name.removeprefix(MAIN) for name in FEATURE_ORDER if name.startswith(f"{MAIN}_")},
    }
    for channel in _CHANNELS[1:]
}
_ARRIVALS = [FEATURE_ORDER[f"{route_prefix('ecg', each)}_upstroke_ms"] for each in _CHANNELS]
_SHAPES = [FEATURE_ORDER.get(f"{each}_cycle_ms", -1) for each in _CHANNELS]


def channel_of(features: Sequence[FloatArray]) -> str:
    """One for all of a subject's measurements, since arrival times differ between sites."""
    if not any(np.isnan(each[_ARRIVALS[0]]) for each in features):
        return MAIN
    known = np.isfinite(features)
    for columns in (_ARRIVALS, _SHAPES):
        counts = known[:, columns].sum(axis=0)
        if counts.any():
            return _CHANNELS[int(np.argmax(2 * counts >= counts.max()))]
    return MAIN


def counterpart(name: str, channel: str) -> str:
    """A feature of the main PPG, in that channel. A name that says its channel stays."""
    other = _COUNTERPARTS.get(channel, {}).get(name)
    return other if other in FEATURE_ORDER and other else name
