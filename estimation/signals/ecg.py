"""R peaks: found by sleepecg's Pan-Tompkins detector, then placed between samples."""

from dataclasses import dataclass

import numpy as np
from sleepecg import detect_heartbeats

from estimation.signals.filters import ECG_BAND_HZ, band_pass, bridge_gaps
from estimation.signals.quality import Faults, among_good_beats, find_faults, likeness
from estimation.signals.segments import BoolArray, IntArray, Segments, refine_peaks
from studies.formats.waveform import FloatArray

LEAST_RATE_HZ = 64  # the detector filters up to 30 Hz
LEAST_DURATION_S = 2.0  # and learns its thresholds from this much
_QRS_HALF_WIDTH_S = 0.06
_LEAST_LIKENESS = 0.8


@dataclass(frozen=True, slots=True)
class Heartbeats:
    r_s: FloatArray
    good: BoolArray
    faults: Faults


def find_heartbeats(samples: FloatArray, rate_hz: float) -> Heartbeats:
    faults = find_faults(samples, rate_hz)
    bridged = bridge_gaps(samples)
    found = _detect(bridged, faults.dead, rate_hz)
    if not len(found):
        return Heartbeats(np.empty(0), np.empty(0, dtype=bool), faults)

    wave = band_pass(bridged, rate_hz, ECG_BAND_HZ)
    half_width = round(_QRS_HALF_WIDTH_S * rate_hz)
    complexes = Segments(found - half_width, found + half_width, len(wave))
    # One polarity for the whole lead: choosing beat by beat would jump between R and S.
    if np.median(complexes.maximum(-wave)) > np.median(complexes.maximum(wave)):
        wave = -wave
    peaks = complexes.argmax(wave)
    peaks = np.unique(peaks[(peaks > 0) & (peaks < len(wave) - 1)])  # the others peak outside the recording
    complexes = Segments(peaks - half_width, peaks + half_width, len(wave))
    alike = likeness(wave, peaks, 0.15 * rate_hz, 0.25 * rate_hz) >= _LEAST_LIKENESS
    good = among_good_beats(alike & ~faults.touch(complexes)) & (len(peaks) > 1)
    return Heartbeats(refine_peaks(wave, peaks) / rate_hz, good, faults)


def _detect(samples: FloatArray, dead: BoolArray, rate_hz: float) -> IntArray:
    alive = np.flatnonzero(~dead)
    if rate_hz < LEAST_RATE_HZ or len(alive) < LEAST_DURATION_S * rate_hz + 2:
        return np.empty(0, dtype=np.int64)
    stretch = samples[alive[0] : alive[-1] + 1]
    # The detector skips a level start, and would then read past the end of a short signal.
    moving = np.flatnonzero(stretch != stretch[0])
    if not len(moving) or len(stretch) - moving[0] < LEAST_DURATION_S * rate_hz + 1:
        return np.empty(0, dtype=np.int64)
    found = detect_heartbeats((stretch - stretch.mean()) / stretch.std(), rate_hz) + alive[0]
    return found[~dead[found]]
