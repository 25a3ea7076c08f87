"""Real pulses, played faster and under simulated walking or running. The movement is invented, so the figures are
no evidence of accuracy on a real wrist."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.signals.accuracy import read_bidmc
from benchmarks.signals.detectors import own_r_peaks
from estimation.signals.analysis import Analysis
from studies.formats.waveforms.waveform import Channel, FloatArray, Waveform

RATE_HZ, CLIP_S, WINDOW_S = 125, 32, 8
MOST_ERROR_BPM = 10
LIGHT_MOVEMENT = 0.4
# Records 24 and 41 are arrhythmic. Played faster, many of their beats eject no pulse, with or without movement.
_IN_SINUS_RHYTHM = ("04", "06", "09", "22", "47")
_HARMONICS = np.array([0.5, 1, 1.5, 2, 3])  # of the steps; an arm swings at half their rate
_HEIGHTS = np.array([0.5, 1, 0.15, 0.2, 0.06])


@dataclass(frozen=True, slots=True)
class Exercise:
    ppg: Channel
    accelerometer: tuple[Channel, ...]
    beats_s: FloatArray
    movement: float  # its RMS in the PPG, over the pulse's


def gait(rng: np.random.Generator, steps: FloatArray) -> FloatArray:
    """How one sensor responds to the steps counted at each sample, with an RMS of 1."""
    heights = _HEIGHTS * rng.lognormal(0, 0.7, len(_HEIGHTS))
    wave = heights @ np.sin(2 * np.pi * (_HARMONICS[:, None] * steps + rng.uniform(size=(len(_HARMONICS), 1))))
    wave = wave / wave.std() * (1 + 0.15 * _wander(rng, len(steps), 0.3)) + 0.12 * _wander(rng, len(steps), 4)
    return wave / wave.std()


def _wander(rng: np.random.Generator, length: int, below_hz: float) -> FloatArray:
    noise = signal.sosfilt(signal.butter(2, below_hz, fs=RATE_HZ, output="sos"), rng.normal(size=2 * length))[length:]
    return noise / noise.std()


def exercises(data: Path, clips: int, seed: int = 0) -> Iterator[Exercise]:
    rng = np.random.default_rng(seed)
    records = [read_bidmc(data / f"bidmc/bidmc_{each}_Signals.csv") for each in _IN_SINUS_RHYTHM]
    r_peaks_s = [own_r_peaks(ecg.samples, ecg.rate_hz) for ecg, _ in records]
    times_s = np.arange(CLIP_S * RATE_HZ) / RATE_HZ
    for clip in range(clips):
        ppg, r_s = records[clip % len(records)][1], r_peaks_s[clip % len(records)]
        speed = rng.uniform(75, 165) / 60 * np.median(np.diff(r_s))
        start_s = rng.uniform(0, ppg.duration_s - speed * CLIP_S)
        pulse = np.interp((start_s + speed * times_s) * ppg.rate_hz, np.arange(len(ppg.samples)), ppg.samples)
        # A wrist's pulse is rounder than a finger's.
        pulse = signal.sosfiltfilt(signal.butter(2, (0.4, rng.uniform(4, 10)), "band", fs=RATE_HZ, output="sos"), pulse)
        steps = np.cumsum(rng.uniform(90, 180) / 60 * (1 + 0.015 * _wander(rng, len(times_s), 0.3))) / RATE_HZ
        movement = float(np.exp(rng.uniform(np.log(0.1), np.log(4))))
        shaken = Channel("PPG", "ppg", RATE_HZ, pulse / pulse.std() + movement * gait(rng, steps))
        axes = tuple(
            Channel(f"acc_{axis}", "acc", RATE_HZ, 0.58 + rng.uniform(0.1, 0.8) * gait(rng, steps)) for axis in "xyz"
        )
        yield Exercise(shaken, axes, (r_s - start_s) / speed, movement)


def window_errors_bpm(exercise: Exercise, *, with_accelerometer: bool) -> list[float]:
    """NaN for a window that is not usable."""
    analysis = Analysis(Waveform((exercise.ppg, *(exercise.accelerometer if with_accelerometer else ()))))
    errors_bpm = []
    for start_s in range(0, CLIP_S, WINDOW_S):
        summary = analysis.summarise(start_s, start_s + WINDOW_S)
        beats_s = exercise.beats_s[(exercise.beats_s >= start_s) & (exercise.beats_s < start_s + WINDOW_S)]
        hr_bpm = summary.features["hr_bpm"] if summary.usable else None
        errors_bpm.append((hr_bpm or np.nan) - 60 / np.mean(np.diff(beats_s)))
    return errors_bpm
