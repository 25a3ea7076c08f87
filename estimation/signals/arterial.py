"""Reference pressures from an arterial line: the medians of the peaks and troughs in a window."""

import numpy as np

from estimation.signals.pulses import find_pulses
from estimation.signals.quality import is_beat_length
from estimation.signals.segments import Segments
from studies.formats.waveform import FloatArray
from studies.validation.records import DBP_RANGE_MMHG, SBP_RANGE_MMHG, Pressure

_LEAST_PULSE_PRESSURE_MMHG = 5
_LEAST_COVERED_SHARE = 0.8


class ArterialLine:
    """Only pressures that no living subject shows are refused: a validation needs its extremes."""

    def __init__(self, samples_mmhg: FloatArray, rate_hz: float) -> None:
        self._samples, self._rate_hz = samples_mmhg, rate_hz
        pulses = find_pulses(samples_mmhg, rate_hz, may_be_inverted=False)
        upstrokes = np.rint(pulses.upstroke_s * rate_hz).astype(np.int64)
        beats = Segments(upstrokes[:-1], upstrokes[1:], len(samples_mmhg))
        self._start_s, self._end_s = pulses.upstroke_s[:-1], pulses.upstroke_s[1:]
        self._peaks = beats.maximum(samples_mmhg)
        # The foot of the next pulse: a deep notch can lie below the diastolic pressure.
        feet = Segments((upstrokes[:-1] + 2 * upstrokes[1:]) // 3, upstrokes[1:], len(samples_mmhg))
        self._troughs = -feet.maximum(-samples_mmhg)
        self._valid = (
            is_beat_length(self._end_s - self._start_s)
            & ~pulses.faults.touch(beats)
            & _between(self._peaks, SBP_RANGE_MMHG)
            & _between(self._troughs, DBP_RANGE_MMHG)
            & (self._peaks - self._troughs >= _LEAST_PULSE_PRESSURE_MMHG)
        )
        self._good = pulses.good[:-1]

    def pressure(self, start_s: float, end_s: float) -> Pressure | str:
        """The window's pressure, or the reason why it has none."""
        inside_s = np.minimum(self._end_s, end_s) - np.maximum(self._start_s, start_s)
        covered = float(np.sum(inside_s[self._valid & (inside_s > 0)])) / (end_s - start_s)
        chosen = self._valid & (self._start_s >= start_s) & (self._start_s < end_s)
        if covered < _LEAST_COVERED_SHARE:
            return f"possible arterial pulses fill only {covered:.0%} of the window{self._range(start_s, end_s)}"
        if not self._good[chosen].any():
            return "no regular arterial pulses stand out from the noise"
        return Pressure(float(np.median(self._peaks[chosen])), float(np.median(self._troughs[chosen])))

    def _range(self, start_s: float, end_s: float) -> str:
        window = self._samples[round(start_s * self._rate_hz) : round(end_s * self._rate_hz)]
        known = window[~np.isnan(window)]
        return f" (the line reads {known.min():.0f} to {known.max():.0f} mmHg)" if len(known) else ""


def _between(values: FloatArray, limits: tuple[int, int]) -> np.ndarray:
    return (values >= limits[0]) & (values <= limits[1])
