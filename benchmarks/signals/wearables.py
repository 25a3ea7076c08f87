"""Simulated clips with a known PAT and what troubles it on a wearable. They test the code, not its accuracy."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.signals.analysis import Analysis
from studies.formats.waveforms.waveform import Channel, FloatArray, Waveform

MOST_ERROR_MS = 18


@dataclass(frozen=True, slots=True)
class Scene:
    hr_bpm: float = 75
    pat_s: float = 0.25
    duration_s: float = 20
    rate_hz: float = 250
    rhythm_sd_s: float = 0.01  # of the intervals, apart from breathing
    breaths_hz: float = 0.25
    rhythm_swing_s: float = 0.01  # amplitudes of breathing
    pat_swing_s: float = 0
    jitter_s: float = 0  # SD of the delay from beat to beat
    s_depth: float = 0.15  # as shares of the R wave
    t_height: float = 0.25
    t_width_s: float = 0.045
    spike_height: float = 0
    spikes_before_s: tuple[float, ...] = ()
    spike_filter: str = ""  # one of SPIKE_FILTERS; without one, a spike is 3 ms or a single sample


def record(scene: Scene, rng: np.random.Generator) -> Waveform:
    interval_s = 60 / scene.hr_bpm
    count = int((scene.duration_s + 8) / interval_s)
    breath = 2 * np.pi * (scene.breaths_hz * interval_s * np.arange(count) + rng.uniform())
    intervals_s = interval_s + scene.rhythm_swing_s * np.sin(breath) + scene.rhythm_sd_s * rng.normal(size=count)
    r_s = np.cumsum(intervals_s) - 4
    swing_s = scene.pat_swing_s * np.sin(breath + rng.uniform(0, 2 * np.pi))
    upstrokes_s = r_s + scene.pat_s + swing_s + scene.jitter_s * rng.normal(size=count)

    times_s = np.arange(round(scene.duration_s * scene.rate_hz)) / scene.rate_hz
    ecg, ppg = 0.01 * rng.normal(size=(2, len(times_s)))
    for beat_s, upstroke_s in zip(r_s, upstrokes_s, strict=True):
        near = slice(*times_s.searchsorted([beat_s - 0.5, upstroke_s + 2]))
        ecg[near] += _heartbeat(times_s[near] - beat_s, scene)
        ppg[near] += _pulse(times_s[near] - upstroke_s)
        for before_s in scene.spikes_before_s:
            ecg[near] += scene.spike_height * _spike(times_s[near] - beat_s + before_s, scene)
    return Waveform((Channel("ECG", "ecg", scene.rate_hz, ecg), Channel("PPG", "ppg", scene.rate_hz, ppg)))


def _heartbeat(since_s: FloatArray, scene: Scene) -> FloatArray:
    t_peak_s = 0.29 * (60 / scene.hr_bpm) ** 0.5  # Bazett's rule
    waves = ((-0.15, 0.025, 0.1), (0, 0.011, 1), (0.035, 0.011, -scene.s_depth))
    waves_and_t = (*waves, (t_peak_s, scene.t_width_s, scene.t_height))
    return np.sum([height * np.exp(-0.5 * ((since_s - at_s) / sd_s) ** 2) for at_s, sd_s, height in waves_and_t], 0)


def _spike(since_s: FloatArray, scene: Scene) -> FloatArray:
    samples = since_s * scene.rate_hz
    if scene.spike_filter == "bell":
        return np.exp(-0.5 * (since_s / 0.0035) ** 2)
    if scene.spike_filter == "sinc":  # a decimator's, which rings on both sides
        return np.sinc(0.9 * samples) * np.exp(-0.5 * (samples / 4) ** 2)
    if scene.spike_filter == "monitor":  # a Butterworth filter of the second order at 40 Hz
        angle = (2 * np.pi * 40 / 2**0.5 * since_s + np.pi / 4).clip(0)
        return 3.1 * np.exp(-angle) * np.sin(angle)
    return np.where((samples > -0.5) & (samples <= max(1, round(0.003 * scene.rate_hz)) - 0.5), 1.0, 0.0)


def _pulse(since_s: FloatArray) -> FloatArray:
    return 0.5 * (1 + np.tanh(since_s / 0.035)) * np.exp(-np.logaddexp(0, (since_s - 0.1) / 0.02) / 11)


TROUBLES = ("jitter", "breathing", "tall T waves", "pacing", "filtered pacing")
SPIKE_FILTERS = ("bell", "sinc", "monitor")


def draw_scene(trouble: str, rng: np.random.Generator) -> Scene:
    scene = Scene(
        hr_bpm=rng.uniform(50, 150),
        pat_s=rng.uniform(0.15, 0.35),
        duration_s=rng.choice([15, 20, 30, 60]),
        rate_hz=rng.choice([125, 250, 500]),
        rhythm_sd_s=rng.uniform(0.001, 0.015),
        breaths_hz=rng.uniform(0.15, 0.5),
        rhythm_swing_s=rng.uniform(0, 0.025),
        jitter_s=rng.uniform(0, 0.005),
    )
    if trouble == "jitter":
        return replace(scene, jitter_s=rng.uniform(0.005, 0.02), pat_swing_s=rng.uniform(0, 0.01))
    if trouble == "breathing":
        return replace(scene, pat_swing_s=rng.uniform(0.005, 0.025))
    if trouble == "tall T waves":
        return replace(scene, t_height=rng.uniform(0.8, 2.5), t_width_s=rng.uniform(0.03, 0.055))
    chambers: tuple[float, ...] = ((rng.uniform(0.12, 0.24),), (0.05,), (0.2, 0.05))[rng.integers(3)]
    paced = replace(scene, rhythm_sd_s=0.001, rhythm_swing_s=0, hr_bpm=rng.uniform(50, 110))
    if trouble == "filtered pacing":
        sooner_s = rng.uniform(-0.015, 0.02)
        chambers = tuple(each + sooner_s for each in chambers)
        paced = replace(paced, rate_hz=125, spike_filter=rng.choice(SPIKE_FILTERS))
    return replace(paced, spike_height=rng.choice([-1, 1]) * rng.uniform(1, 10), spikes_before_s=chambers)


def errors(trouble: str, clips: int, seed: int = 0) -> tuple[FloatArray, FloatArray]:
    """Of each clip's PAT in ms and of its heart rate; NaN where it has none."""
    rng = np.random.default_rng(seed)
    found = []
    for _ in range(clips):
        scene = draw_scene(trouble, rng)
        features = Analysis(record(scene, rng)).summarise().features
        pat_ms, hr_bpm = (features[name] or np.nan for name in ("pat_upstroke_ms", "hr_bpm"))
        found.append((pat_ms - 1000 * scene.pat_s, hr_bpm - scene.hr_bpm))
    pat_errors_ms, hr_errors_bpm = np.transpose(found)
    return pat_errors_ms, hr_errors_bpm
