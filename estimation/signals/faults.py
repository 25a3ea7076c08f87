"""Stretches of a channel that hold no measurement: gaps, flat lines and clipping."""

from dataclasses import dataclass

import numpy as np

from estimation.signals.segments import BoolArray, IntArray
from studies.formats.waveforms.waveform import FloatArray

_FLAT_S = 1.0
_CLIPPED_S, _CLIPPED_SAMPLES = 0.008, 3
_RAIL_APPROACH_S = 0.01
_LEAST_APPROACH_SHARE, _LEAST_APPROACH_STEPS = 0.003, 2.5  # of the range; of the converter's resolution


class Stretches:
    """Spans of time, in order and apart."""

    def __init__(self, starts: IntArray, stops: IntArray, rate_hz: float) -> None:
        self.start_s, self.end_s = starts / rate_hz, stops / rate_hz
        self._edges_s = np.concatenate([[-1], np.column_stack([self.start_s, self.end_s]).ravel()])
        self._passed_s = np.repeat(np.cumsum(np.append(0, self.end_s - self.start_s)), 2)[:-1]

    def overlap_s(self, start_s: FloatArray | float, end_s: FloatArray | float) -> FloatArray:
        before, until = np.interp(np.array([start_s, end_s]), self._edges_s, self._passed_s)
        return until - before


@dataclass(frozen=True, slots=True)
class Faults:
    gap: Stretches
    flat: Stretches
    clipped: Stretches

    def is_dead(self, times_s: FloatArray) -> BoolArray:
        around = times_s, times_s + 1e-6
        return self.gap.overlap_s(*around) + self.flat.overlap_s(*around) > 0


def find_faults(samples: FloatArray, rate_hz: float, harmless_gap_s: float = 0) -> tuple[Faults, FloatArray]:
    """Also gives the samples with straight lines over gaps and flat stretches, whose steps would ring in a filter."""
    dead = ~np.isfinite(samples)
    gaps = np.array(_runs(dead))
    gaps = gaps[:, gaps[1] - gaps[0] > harmless_gap_s * rate_hz]
    starts, stops = _runs(samples[1:] == samples[:-1])
    stops = stops + 1
    flat = stops - starts > _FLAT_S * rate_hz
    for start, stop in zip(starts[flat], stops[flat], strict=True):
        dead[start:stop] = True
    bridged = _bridge(samples, dead)
    held = ~dead[starts] & (stops - starts >= max(_CLIPPED_SAMPLES, _CLIPPED_S * rate_hz))
    clipped = _at_rail(bridged, starts[held], stops[held], rate_hz)
    faults = Faults(
        Stretches(gaps[0], gaps[1], rate_hz),
        Stretches(starts[flat], stops[flat], rate_hz),
        Stretches(*clipped, rate_hz),
    )
    return faults, bridged


def _runs(flags: BoolArray) -> tuple[IntArray, IntArray]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _bridge(samples: FloatArray, dead: BoolArray) -> FloatArray:
    if not dead.any():
        return samples
    if dead.all():
        return np.zeros(len(samples))
    alive, bridged = np.flatnonzero(~dead), samples.copy()
    bridged[dead] = np.interp(np.flatnonzero(dead), alive, samples[alive])
    return bridged


def _at_rail(samples: FloatArray, starts: IntArray, stops: IntArray, rate_hz: float) -> tuple[IntArray, IntArray]:
    """A coarse converter also holds a value at a rounded peak, but only a rail is met and left steeply."""
    if not len(starts):
        return starts, stops
    lowest, highest = samples.min(), samples.max()
    extreme = (samples[starts] == lowest) | (samples[starts] == highest)
    starts, stops = starts[extreme], stops[extreme]
    if not len(starts):
        return starts, stops
    steps = np.abs(np.diff(samples))
    resolution = steps.min(where=steps > 0, initial=np.inf)
    least = max(_LEAST_APPROACH_SHARE * (highest - lowest), _LEAST_APPROACH_STEPS * resolution)
    reach = np.minimum((stops - starts) // 4, round(_RAIL_APPROACH_S * rate_hz))
    beside = samples.take([starts - 1 - reach, stops + reach], mode="clip")
    steep = np.abs(beside - samples[starts]).mean(axis=0) > least
    return starts[steep], stops[steep]
