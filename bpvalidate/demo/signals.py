"""Simulated ECG and PPG with known timing. They exercise the code and say nothing about accuracy."""

from dataclasses import dataclass

import numpy as np

from studies.formats.waveforms.waveform import FloatArray

# Centre and width in seconds from the R peak, and height.
_ECG_WAVES = (
    (-0.17, 0.025, 0.12),
    (-0.03, 0.01, -0.1),
    (0, 0.012, 1.0),
    (0.03, 0.01, -0.1),
    (0.25, 0.05, 0.28),
)
_RISE_WIDTH_S = 0.035


@dataclass(frozen=True, slots=True)
class Simulated:
    rate_hz: float
    r_s: FloatArray
    ecg: FloatArray
    ppg: FloatArray

    def as_csv(self) -> bytes:
        rows = (
            f"{index / self.rate_hz:.4f},{ecg:.3f},{ppg:.1f}"
            for index, (ecg, ppg) in enumerate(zip(self.ecg.tolist(), self.ppg.tolist(), strict=True))
        )
        return "\n".join(["# Simulated data", "time_s,ECG,PPG", *rows, ""]).encode()


def simulate_signals(
    rng: np.random.Generator,
    *,
    pat_ms: float,
    hr_bpm: float = 70,
    reflection: float = 0.25,
    duration_s: float = 20,
    rate_hz: float = 125,
    noise: float = 0.01,
) -> Simulated:
    """`pat_ms` runs from each R peak to the middle of its pulse's rise."""
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    intervals_s = 60 / hr_bpm * (1 + 0.03 * rng.normal(size=int((duration_s + 6) * hr_bpm / 60) + 4))
    r_s = np.cumsum(intervals_s) - 4
    ecg, ppg = np.zeros_like(times_s), np.zeros_like(times_s)
    for beat_s in r_s:
        near = slice(*np.searchsorted(times_s, [beat_s - 1, beat_s + 4]))
        since_r = times_s[near] - beat_s
        ecg[near] += sum(height * _bell(since_r, centre, width) for centre, width, height in _ECG_WAVES)
        ppg[near] += _pulse(since_r - pat_ms / 1000, reflection)
    breathing = np.sin(2 * np.pi * 0.25 * times_s + rng.uniform(0, 2 * np.pi))
    return Simulated(
        rate_hz,
        r_s[(r_s >= 0) & (r_s < duration_s)],
        ecg + 0.05 * breathing + noise * rng.normal(size=len(times_s)),
        20_000 + 400 * (ppg + 0.05 * breathing + noise * rng.normal(size=len(times_s))),
    )


def _bell(times_s: FloatArray, centre_s: float, width_s: float) -> FloatArray:
    return np.exp(-0.5 * ((times_s - centre_s) / width_s) ** 2)


def _pulse(since_upstroke_s: FloatArray, reflection: float) -> FloatArray:
    rise = 0.5 * (1 + np.tanh(since_upstroke_s / _RISE_WIDTH_S))
    decay = np.exp(-np.logaddexp(0, (since_upstroke_s - 0.12) / 0.02) * 0.02 / 0.22)
    return rise * decay + 0.6 * reflection * _bell(since_upstroke_s, 0.36, 0.06)
