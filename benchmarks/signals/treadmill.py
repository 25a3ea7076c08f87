"""Real pulses, played faster and under simulated walking or running. The movement is invented, so the figures are
no evidence of accuracy on a real wrist."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.signals.accuracy import read_bidmc
from benchmarks.signals.detectors import own_r_peaks
from benchmarks.signals.gaits import Gait, count_steps, swing
from estimation.signals.analysis import Analysis
from studies.formats.waveforms.waveform import Channel, FloatArray, Waveform

RATE_HZ, CLIP_S, WINDOW_S = 125, 32, 8
MOST_ERROR_BPM = 10
LIGHT_MOVEMENT = 0.4
USUAL_SIZES, HEAVY_SIZES = (0.1, 4), (4, 10)
# Records 24 and 41 are arrhythmic. Played faster, many of their beats eject no pulse, with or without movement.
_IN_SINUS_RHYTHM = ("04", "06", "09", "22", "47")


@dataclass(frozen=True, slots=True)
class Exercise:
    ppg: Channel
    accelerometer: tuple[Channel, ...]
    beats_s: FloatArray
    movement: float  # its RMS in the PPG, over the pulse's


def exercises(
    data: Path, gait: Gait, clips: int, seed: int = 0, sizes: tuple[float, float] = USUAL_SIZES
) -> Iterator[Exercise]:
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
        steps = count_steps(times_s, rng)
        movement = float(np.exp(rng.uniform(*np.log(sizes))))
        shaken = Channel("PPG", "ppg", RATE_HZ, gait(pulse / pulse.std(), steps, movement, RATE_HZ, rng))
        axes = tuple(
            Channel(f"acc_{axis}", "acc", RATE_HZ, 0.58 + rng.uniform(0.1, 0.8) * swing(steps, RATE_HZ, rng))
            for axis in "xyz"
        )
        yield Exercise(shaken, axes, (r_s - start_s) / speed, movement)


def window_errors_bpm(exercise: Exercise, *, with_accelerometer: bool, apart: bool = False) -> list[float]:
    """NaN for a window that is not usable. `apart` makes each window a recording of its own."""
    channels = (exercise.ppg, *(exercise.accelerometer if with_accelerometer else ()))
    starts_s = range(0, CLIP_S, WINDOW_S)
    if apart:
        summaries = [Analysis(_window(channels, start_s)).summarise() for start_s in starts_s]
    else:
        analysis = Analysis(Waveform(channels))
        summaries = [analysis.summarise(start_s, start_s + WINDOW_S) for start_s in starts_s]
    errors_bpm = []
    for start_s, summary in zip(starts_s, summaries, strict=True):
        beats_s = exercise.beats_s[(exercise.beats_s >= start_s) & (exercise.beats_s < start_s + WINDOW_S)]
        hr_bpm = summary.features["hr_bpm"] if summary.usable else None
        errors_bpm.append((hr_bpm or np.nan) - 60 / np.mean(np.diff(beats_s)))
    return errors_bpm


def _window(channels: tuple[Channel, ...], start_s: int) -> Waveform:
    part = slice(start_s * RATE_HZ, (start_s + WINDOW_S) * RATE_HZ)
    return Waveform(tuple(replace(each, samples=each.samples[part]) for each in channels))
