"""Waves drawn from formulas at chosen beat times. They test the code and say nothing about accuracy."""

import numpy as np

from estimation.signals.analysis import Analysis
from studies.formats.waveforms.waveform import Channel, Waveform


def beat_times(hr_bpm=70, duration_s=30, spread=0.04, seed=0):
    rng = np.random.default_rng(seed)
    return np.cumsum(60 / hr_bpm * (1 + spread * rng.normal(size=int((duration_s + 8) * hr_bpm / 60)))) - 4


def draw(shape, beats_s, rate_hz=125, duration_s=30, heights=1, noise=0.002):
    since_s = np.arange(round(duration_s * rate_hz))[:, None] / rate_hz - beats_s
    near = (since_s > -1) & (since_s < 4)
    waves = np.zeros(since_s.shape)
    waves[near] = shape(since_s[near])
    return (waves * heights).sum(axis=1) + noise * np.random.default_rng(1).normal(size=len(since_s))


def bell(times_s, centre_s, width_s):
    return np.exp(-0.5 * ((times_s - centre_s) / width_s) ** 2)


def qrs(since_s):
    return bell(since_s, 0, 0.012) + 0.25 * bell(since_s, 0.24, 0.045) + 0.1 * bell(since_s, -0.16, 0.025)


def pulse(since_s):
    """Steepest near 0, with a dicrotic wave."""
    rise = 0.5 * (1 + np.tanh(since_s / 0.035))
    return rise * np.exp(-np.logaddexp(0, (since_s - 0.1) / 0.02) / 11) + 0.15 * bell(since_s, 0.34, 0.05)


def heart_sounds(since_s):
    first = bell(since_s, 0, 0.018) * np.cos(2 * np.pi * 50 * since_s)
    return first + 1.3 * bell(since_s, 0.3, 0.012) * np.cos(2 * np.pi * 75 * since_s)


def recoil(since_s):
    return bell(since_s, 0, 0.07) * np.cos(2 * np.pi * 7 * since_s)


SHAPES = {"ecg": qrs, "pcg": heart_sounds, "bcg": recoil}


def channel(name, kind, beats_s, rate_hz=125, **options):
    return Channel(name, kind, rate_hz, draw(SHAPES.get(kind, pulse), beats_s, rate_hz, **options))


def analyse(*channels):
    return Analysis(Waveform(channels))
