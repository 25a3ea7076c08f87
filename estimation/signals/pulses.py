"""Pulses of a PPG or pressure wave: onset, steepest upstroke, peak and notch."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from estimation.signals.filters import PULSE_BAND_HZ, band_pass, bridge_gaps
from estimation.signals.quality import (
    LONGEST_BEAT_S,
    SHORTEST_BEAT_S,
    Faults,
    among_good_beats,
    find_faults,
    is_beat_length,
    likeness,
)
from estimation.signals.segments import BoolArray, IntArray, Segments, refine_peaks
from studies.formats.waveform import FloatArray

LEAST_DURATION_S = 1.0
_SMOOTH_BAND_HZ = (0.5, 8)  # derivatives of the full band are mostly noise
_LEAST_SLOPE_SHARE = 0.3  # of the steepest upstrokes nearby
_DICROTIC_WITHIN_S, _DICROTIC_SLOPE_SHARE = 0.45, 0.6
_ONSET_SLOPE_SHARE = 0.1
_LONGEST_RISE_S = 0.35
_EJECTION_S = (0.2, 0.45)  # from onset to notch
_LEAST_LIKENESS = 0.85
_MOST_NOISE_SHARE = 0.08  # RMS above the smooth band, over the pulse's height


@dataclass(frozen=True, slots=True)
class Pulses:
    """One entry for each pulse. A point that lies outside the recording is NaN."""

    onset_s: FloatArray
    upstroke_s: FloatArray
    peak_s: FloatArray
    notch_s: FloatArray
    good: BoolArray
    wave: FloatArray  # filtered, upright
    rate_hz: float
    faults: Faults

    @property
    def end_s(self) -> FloatArray:
        """The next onset, where one follows within a beat."""
        following = np.append(self.onset_s[1:], np.nan)[: len(self.onset_s)]
        return np.where(is_beat_length(following - self.onset_s), following, np.nan)


def find_pulses(samples: FloatArray, rate_hz: float, *, may_be_inverted: bool = True) -> Pulses:
    faults = find_faults(samples, rate_hz)
    nothing = np.empty(0)
    no_pulses = Pulses(nothing, nothing, nothing, nothing, np.empty(0, dtype=bool), samples, rate_hz, faults)
    if np.sum(~faults.dead) < LEAST_DURATION_S * rate_hz:
        return no_pulses

    bridged = bridge_gaps(samples)
    wave, smooth = (band_pass(bridged, rate_hz, band) for band in (PULSE_BAND_HZ, _SMOOTH_BAND_HZ))
    if may_be_inverted and _falls_faster_than_it_rises(smooth, faults.dead, rate_hz):
        wave, smooth = -wave, -smooth
    slope = np.gradient(smooth)
    upstrokes = _upstrokes(slope, faults.dead, rate_hz)
    if not len(upstrokes):
        return no_pulses

    length, longest_rise = len(wave), round(_LONGEST_RISE_S * rate_hz)
    onsets = _onsets(slope, upstrokes, longest_rise)
    starts = np.where(np.isnan(onsets), upstrokes, onsets).astype(np.int64)
    ends = np.minimum(np.append(starts[1:], length - 1), starts + round(LONGEST_BEAT_S * rate_hz))
    peaks = Segments(upstrokes, np.minimum(upstrokes + longest_rise, ends), length).argmax(wave)
    has_peak = peaks < length - 1 - 0.05 * rate_hz

    beats = Segments(starts, ends, length)
    noise = np.sqrt(beats.mean((wave - smooth)[beats.indices] ** 2))
    typical = float(np.median(np.diff(upstrokes))) if len(upstrokes) > 1 else rate_hz
    passed = (
        (noise < _MOST_NOISE_SHARE * (beats.maximum(smooth) - smooth[starts]))
        & (likeness(smooth, upstrokes, 0.2 * typical, 0.7 * typical) >= _LEAST_LIKENESS)
        & ~faults.touch(beats)
    )
    return Pulses(
        onset_s=onsets / rate_hz,
        upstroke_s=refine_peaks(slope, upstrokes) / rate_hz,
        peak_s=np.where(has_peak, refine_peaks(wave, peaks), np.nan) / rate_hz,
        notch_s=_notches(slope, starts, peaks, ends, rate_hz) / rate_hz,
        good=among_good_beats(passed) & (len(upstrokes) > 1),
        wave=wave,
        rate_hz=rate_hz,
        faults=faults,
    )


def _falls_faster_than_it_rises(smooth: FloatArray, dead: BoolArray, rate_hz: float) -> bool:
    """Raw light intensity dips with each pulse. Blocks vote, so that one artefact cannot decide."""
    slope = np.gradient(smooth)[~dead]
    blocks = slope[: len(slope) // (count := max(1, int(len(slope) / rate_hz / 4))) * count].reshape(count, -1)
    return bool(np.median(np.sum((blocks - blocks.mean(axis=1, keepdims=True)) ** 3, axis=1)) < 0)


def _upstrokes(slope: FloatArray, dead: BoolArray, rate_hz: float) -> IntArray:
    found, _ = signal.find_peaks(slope, height=0, distance=max(1, round(SHORTEST_BEAT_S * rate_hz)))
    found = found[~dead[found]]
    if not len(found):
        return found
    steepest = ndimage.maximum_filter1d(slope, round(LONGEST_BEAT_S * rate_hz))[found]
    found = found[slope[found] >= _LEAST_SLOPE_SHARE * ndimage.median_filter(steepest, 11, mode="reflect")]
    dicrotic = (np.diff(found) < _DICROTIC_WITHIN_S * rate_hz) & (
        slope[found[1:]] < _DICROTIC_SLOPE_SHARE * slope[found[:-1]]
    )
    return np.delete(found, np.flatnonzero(dicrotic) + 1)


def _onsets(slope: FloatArray, upstrokes: IntArray, longest_rise: int) -> FloatArray:
    """Where the slope last passes a tenth of its maximum; a flat foot has no clear minimum."""
    earliest = np.maximum(upstrokes - longest_rise, np.append(0, upstrokes[:-1]))
    before = Segments(earliest, upstrokes - 1, len(slope))
    level = _ONSET_SLOPE_SHARE * slope[upstrokes]
    last = before.last(slope[before.indices] <= before.each(level))
    crossed = last >= 0
    fraction = np.divide(level - slope[last], slope[last + 1] - slope[last], out=np.zeros(len(last)), where=crossed)
    onsets = np.where(crossed, last + fraction, before.argmax(-slope))
    # The mirrored pad levels the slope at the first sample, whatever came before it.
    return np.where(onsets > 0.05 * longest_rise, onsets, np.nan)


def _notches(slope: FloatArray, starts: IntArray, peaks: IntArray, ends: IntArray, rate_hz: float) -> FloatArray:
    """The sharpest upward bend in late systole, which exists even where the notch is no minimum."""
    soonest, latest = (starts + round(seconds * rate_hz) for seconds in _EJECTION_S)
    search = Segments(np.maximum(soonest, peaks), np.minimum(latest, ends - round(0.1 * rate_hz)), len(slope))
    bend = np.gradient(slope)
    notches = search.argmax(bend)
    inside = (notches > search.starts) & (notches < search.ends)
    return np.where(inside, refine_peaks(bend, notches), np.nan)
