"""The shape of each pulse. Nothing here depends on the sensor's scale or offset."""

import numpy as np

from estimation.signals.pulses import Pulses
from estimation.signals.segments import Segments
from studies.formats.waveform import FloatArray


def pulse_features(pulses: Pulses) -> dict[str, FloatArray]:
    """One value for each pulse, NaN where it cannot be measured."""
    end_s = pulses.end_s
    spans_s = {
        "ppg_cycle_ms": end_s - pulses.onset_s,
        "ppg_ascending_time_ms": pulses.peak_s - pulses.onset_s,
        "ppg_descending_time_ms": end_s - pulses.peak_s,
        "ppg_upstroke_time_ms": pulses.upstroke_s - pulses.onset_s,
        "ppg_lasi_ms": pulses.notch_s - pulses.peak_s,
        "ppg_pulse_width_ms": pulses.notch_s - pulses.upstroke_s,
    }
    features = {name: 1000 * span for name, span in spans_s.items()}
    whole = np.flatnonzero(~np.isnan(end_s + pulses.peak_s))
    if len(whole):
        for name, values in _heights(pulses, whole).items():
            features[name] = np.full(len(end_s), np.nan)
            features[name][whole] = values
    return features


def _heights(pulses: Pulses, whole: np.ndarray) -> dict[str, FloatArray]:
    """Heights stand above the line from a pulse's onset to the next, with the peak at 1."""
    times_s = np.arange(len(pulses.wave)) / pulses.rate_hz
    onset_s, end_s = pulses.onset_s[whole], pulses.end_s[whole]
    onsets_s = pulses.onset_s[~np.isnan(pulses.onset_s)]
    above = pulses.wave - np.interp(times_s, onsets_s, np.interp(onsets_s, times_s, pulses.wave))
    peak = np.interp(pulses.peak_s[whole], times_s, above)
    peak[peak <= 0] = np.nan

    first, last = (np.rint(each * pulses.rate_hz).astype(np.int64) for each in (onset_s, end_s))
    beats = Segments(first, last - 1, len(above))
    heights = above[beats.indices] / beats.each(peak)
    cycle_ms = np.where(np.isnan(peak), np.nan, 1000 * (end_s - onset_s))
    return {
        **{f"ppg_width_{level}_ms": cycle_ms * beats.mean(heights > level / 100) for level in (25, 50, 75)},
        "ppg_notch_height": np.interp(pulses.notch_s[whole], times_s, above) / peak,
        "ppg_k_value": beats.mean(heights),
    }
