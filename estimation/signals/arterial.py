"""Reference pressures from an arterial line: the medians of the beats' peaks, troughs and means in a window."""

import numpy as np

from estimation.signals.beats import Verdict, is_beat_length
from estimation.signals.pulses import find_pulses
from estimation.signals.segments import BoolArray, Segments
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.protocol.records import DBP_RANGE_MMHG, SBP_RANGE_MMHG, Pressure

_LEAST_PULSE_PRESSURE_MMHG = 5
_LEAST_COVERED_SHARE = 0.8
_LEAST_GOOD_SHARE = 1 / 3  # low, since ectopic beats are not "good" and their pressures are real


class ArterialLine:
    """Only pressures that no living subject shows are refused: a validation needs its extremes."""

    def __init__(self, samples_mmhg: FloatArray, rate_hz: float) -> None:
        self._samples, self._rate_hz = samples_mmhg, rate_hz
        pulses, _ = find_pulses(samples_mmhg, rate_hz, may_be_inverted=False)
        self._refusal = pulses.refusal
        start_s, end_s = pulses.time_s[:-1], pulses.time_s[1:]
        beats = Segments(start_s * rate_hz, end_s * rate_hz - 1, len(samples_mmhg))
        means = beats.mean(samples_mmhg[beats.indices])
        peaks = Segments(start_s * rate_hz, end_s * rate_hz, len(samples_mmhg)).maximum(samples_mmhg)
        # The foot of the next pulse: a deep notch can lie below the diastolic pressure.
        feet = Segments((start_s + 2 * end_s) / 3 * rate_hz, end_s * rate_hz, len(samples_mmhg))
        troughs = -feet.maximum(-samples_mmhg)
        valid = (
            is_beat_length(end_s - start_s)
            & ~np.isin(pulses.verdicts[:-1], (Verdict.GAP, Verdict.FLAT, Verdict.CLIPPED))
            & _between(peaks, SBP_RANGE_MMHG)
            & _between(troughs, DBP_RANGE_MMHG)
            & (peaks - troughs >= _LEAST_PULSE_PRESSURE_MMHG)
        )
        self._start_s, self._end_s = start_s[valid], end_s[valid]
        self._mmhg, self._good = np.column_stack([peaks, troughs, means])[valid], pulses.good[:-1][valid]

    def pressure(self, start_s: float, end_s: float) -> Pressure | str:
        """The window's pressure, or the reason why it has none."""
        if self._refusal:
            return f"{self._refusal}{self._range(start_s, end_s)}"
        first, last = self._start_s.searchsorted((start_s, end_s))
        touching, chosen = slice(max(0, first - 1), last), slice(first, last)
        inside_s = np.minimum(self._end_s[touching], end_s) - np.maximum(self._start_s[touching], start_s)
        covered = float(inside_s.clip(0).sum()) / (end_s - start_s)
        if covered < _LEAST_COVERED_SHARE or first == last:
            return f"possible arterial pulses fill only {covered:.0%} of the window{self._range(start_s, end_s)}"
        if self._good[chosen].mean() < _LEAST_GOOD_SHARE:
            return "no regular arterial pulses stand out from the noise"
        sbp, dbp, mean = np.median(self._mmhg[chosen], axis=0).tolist()
        return Pressure(sbp, dbp, mean if dbp <= mean <= sbp else None)

    def _range(self, start_s: float, end_s: float) -> str:
        window = self._samples[round(start_s * self._rate_hz) : round(end_s * self._rate_hz)]
        known = window[~np.isnan(window)]
        return f" (the line reads {known.min():.0f} to {known.max():.0f} mmHg)" if len(known) else ""


def _between(values: FloatArray, limits: tuple[int, int]) -> BoolArray:
    return (values >= limits[0]) & (values <= limits[1])
