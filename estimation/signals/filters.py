"""Zero-phase filters, so that no point of a beat moves in time.

They are applied to the spectrum. The response is then the same at every sampling rate, derivatives are exact,
and the inverse transform brings the channel to a working rate at no extra cost.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from studies.formats.waveforms.waveform import FloatArray

Band = tuple[float, float]

ECG_BAND_HZ = (0.5, 40)
PULSE_BAND_HZ = (0.5, 20)
WORKING_RATE_HZ = 250
_MARGIN_S = 4  # the response of the 0.5 Hz high-pass falls to a ten-thousandth in this time
_BLOCK_S = 32  # blocks keep the cost in proportion to the length


class Spectrum:
    """A channel without gaps, ready to be filtered. Results come at `rate_hz`, near the working rate."""

    def __init__(self, samples: FloatArray, rate_hz: float, working_rate_hz: float = WORKING_RATE_HZ) -> None:
        up, down = max(1, round(working_rate_hz / rate_hz)), max(1, round(rate_hz / working_rate_hz))
        self.rate_hz = rate_hz * up / down
        self.length = (len(samples) - 1) * up // down + 1
        self.mean = float(samples.mean())

        # Counted in steps of `down` samples in and `up` samples out.
        steps, margin = math.ceil(len(samples) / down), math.ceil(_MARGIN_S * rate_hz / down)
        count = math.ceil(len(samples) / rate_hz / _BLOCK_S)
        block = fft.next_fast_len(math.ceil(steps / count) + 2 * margin, real=True)
        hop = block - 2 * margin
        # A mirrored pad keeps the level; a point reflection would tilt the first and last beat.
        padded = np.pad(samples, (margin * down, (count * hop + margin) * down - len(samples)), mode="reflect")
        padded -= self.mean
        blocks = sliding_window_view(padded, block * down)[:: hop * down]
        self._size, self._kept = block * up, slice(margin * up, (margin + hop) * up)
        self._bins = fft.rfft(blocks)[:, : self._size // 2 + 1] * (up / down)
        self._hz = np.arange(self._bins.shape[1]) * (self.rate_hz / self._size)
        # An abrupt end at half the sampling rate would ring.
        self._taper = np.clip((0.5 - self._hz / rate_hz) / 0.05, 0, 1)

    def band(self, band_hz: Band, derivative: int = 0) -> FloatArray:
        """The gain of Butterworth filters run both ways: second-order high-pass, fourth-order low-pass.

        A band from 0 keeps slow changes, around a mean of zero. Derivatives are per second.
        """
        low_hz, high_hz = band_hz
        fourth = np.square(np.square(self._hz))
        gain = self._taper / (1 + np.square(fourth / high_hz**4))
        if low_hz:
            gain *= fourth / (fourth + low_hz**4)
        response = gain * (2 * np.pi * self._hz) ** derivative * 1j**derivative
        return fft.irfft(self._bins * response, self._size)[:, self._kept].ravel()[: self.length]


def envelope(wave: FloatArray, width: float) -> FloatArray:
    """The root mean square under a bell `width` samples wide at half its height."""
    bell = np.hanning(2 * round(width) + 1)
    return np.sqrt(np.convolve(wave * wave, bell / bell.sum())[len(bell) // 2 :][: len(wave)])
