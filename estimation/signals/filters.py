"""Zero-phase filters, so that no point of a beat moves in time."""

from functools import lru_cache

import numpy as np
from scipy import signal

from studies.formats.waveform import FloatArray

ECG_BAND_HZ = (0.5, 40)
PULSE_BAND_HZ = (0.5, 20)
_PAD_S = 3


def band_pass(samples: FloatArray, rate_hz: float, band_hz: tuple[float, float]) -> FloatArray:
    # A mirrored pad keeps the level; the default point reflection tilts the first and last beat.
    pad = min(len(samples) - 1, round(_PAD_S * rate_hz))
    return signal.sosfiltfilt(_design(rate_hz, *band_hz), samples, padtype="even", padlen=pad)


@lru_cache(maxsize=64)
def _design(rate_hz: float, low_hz: float, high_hz: float) -> FloatArray:
    return np.vstack(
        [
            signal.butter(2, low_hz, "highpass", fs=rate_hz, output="sos"),
            signal.butter(4, min(high_hz, 0.45 * rate_hz), "lowpass", fs=rate_hz, output="sos"),
        ]
    )


def bridge_gaps(samples: FloatArray) -> FloatArray:
    """Straight lines over missing samples, for the filters' sake. Beats there are discarded."""
    known = np.flatnonzero(~np.isnan(samples))
    if len(known) == len(samples):
        return samples
    return np.interp(np.arange(len(samples)), known, samples[known]) if len(known) else np.zeros_like(samples)
