"""Physically different ways in which steps disturb a PPG. Each takes a pulse of unit RMS and the steps taken so far."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from studies.formats.waveforms.waveform import FloatArray

Gait = Callable[[FloatArray, FloatArray, float, float, np.random.Generator], FloatArray]

_ORDERS = np.array([0.5, 1, 1.5, 2, 3])  # of the steps; an arm swings at half their rate
_HEIGHTS = np.array([0.5, 1, 0.15, 0.2, 0.06])
_STRIDE_HEIGHTS = np.array([1, 0.25, 0.08, 0.03, 0])


def count_steps(times_s: FloatArray, rng: np.random.Generator) -> FloatArray:
    """From a walk to a run. The cadence drifts, and steps vary by 0.5 to 3 %."""
    step_s = 60 / rng.uniform(90, 180)
    count = int(times_s[-1] / step_s * 1.3) + 8
    drift = np.cumsum(rng.normal(0, 0.002, count))
    strikes_s = np.cumsum(step_s * (1 + drift + rng.normal(0, rng.uniform(0.005, 0.03), count))) - 3 * step_s
    return np.interp(times_s, strikes_s, np.arange(count))


def swing(steps: FloatArray, rate_hz: float, rng: np.random.Generator, usual: FloatArray = _HEIGHTS) -> FloatArray:
    """How a sensor on a swinging arm responds, with an RMS of 1."""
    heights = usual * rng.lognormal(0, 0.7, len(_HEIGHTS))
    wave = heights @ np.sin(2 * np.pi * (_ORDERS[:, None] * steps + rng.uniform(size=(len(_ORDERS), 1))))
    slow, fast = (_wander(len(steps), below_hz, rate_hz, rng) for below_hz in (0.3, 4))
    return _unit(_unit(wave) * (1 + 0.15 * slow) + 0.12 * fast)


def arm(pulse: FloatArray, steps: FloatArray, size: float, rate_hz: float, rng: np.random.Generator) -> FloatArray:
    """The light follows the arm's swing."""
    return pulse + size * swing(steps, rate_hz, rng)


def stride(pulse: FloatArray, steps: FloatArray, size: float, rate_hz: float, rng: np.random.Generator) -> FloatArray:
    """The same, where the swing outweighs the steps, so that its waves come at a resting heart's rate."""
    return pulse + size * swing(steps, rate_hz, rng, _STRIDE_HEIGHTS)


def harmonics(
    pulse: FloatArray, steps: FloatArray, size: float, rate_hz: float, rng: np.random.Generator
) -> FloatArray:
    """Blood sways with each step, in any shape. In half of the clips the arm adds its swing, at half the cadence."""
    heights = {1: 1, 2: rng.uniform(0.1, 0.7), 3: rng.uniform(0, 0.3), 0.5: rng.integers(2) * rng.uniform(0.2, 1.5)}
    sway = sum(height * np.sin(2 * np.pi * (order * steps + rng.uniform())) for order, height in heights.items())
    return pulse + size * _unit(sway * _strength(steps, rng))


def impacts(pulse: FloatArray, steps: FloatArray, size: float, rate_hz: float, rng: np.random.Generator) -> FloatArray:
    """Each heel strike drives blood in fast, and it drains slowly, as a pulse does. The sensor may ring too."""
    strikes = np.diff(np.floor(steps), prepend=np.floor(steps[0])) * _strength(steps, rng)
    strikes *= 1 + rng.integers(2) * rng.uniform(0, 0.3) * (-1) ** np.floor(steps)  # one foot may land harder
    since_s = np.arange(round(1.5 * rate_hz)) / rate_hz
    surge = (1 - np.exp(-((since_s / rng.uniform(0.04, 0.1)) ** 2))) * np.exp(-since_s / rng.uniform(0.1, 0.35))
    ring = np.sin(2 * np.pi * rng.uniform(3, 7) * since_s) * np.exp(-since_s / rng.uniform(0.05, 0.15))
    response = rng.choice([-1, 1]) * (surge + rng.uniform(0, 0.8) * ring)
    return pulse + size * _unit(signal.fftconvolve(strikes, response)[: len(pulse)])


def contact(pulse: FloatArray, steps: FloatArray, size: float, rate_hz: float, rng: np.random.Generator) -> FloatArray:
    """The swinging arm and the bouncing trunk press the sensor on yielding skin, which moves the level and the gain."""
    angle = np.pi * steps + rng.uniform(0, 2 * np.pi)
    force = rng.uniform(0, 0.6) * np.sin(angle) + rng.uniform(0, 1) * np.cos(angle) ** 2
    force += np.maximum(np.sin(2 * np.pi * steps), rng.uniform(-1, 0.3)) * _strength(steps, rng)
    pressed = np.logaddexp(0, rng.uniform(0.5, 3) * _unit(force))
    kept = np.exp(-1 / rate_hz / rng.uniform(0.03, 0.25))
    dent = _unit(signal.lfilter([1 - kept], [1, -kept], pressed - pressed.mean()))
    gain = 1 - rng.uniform(0.1, 0.5) * np.tanh(size * dent / 2)
    return pulse * gain + rng.choice([-1, 1]) * size * dent


def slips(pulse: FloatArray, steps: FloatArray, size: float, rate_hz: float, rng: np.random.Generator) -> FloatArray:
    """A loose strap sticks, then slides as the arm turns, and lets in more or less light until it slides back."""
    push = np.sin(np.pi * steps + rng.uniform(0, 2 * np.pi)) * rng.uniform(0, 1.5) + np.sin(2 * np.pi * steps)
    push = _unit(push * _strength(steps, rng))
    slack, place = rng.uniform(0.2, 0.9), np.zeros(len(push))
    for now in range(1, len(push)):
        place[now] = min(max(place[now - 1], push[now] - slack), push[now] + slack)
    leak = np.exp(rng.uniform(0.2, 1) * place)
    return pulse + rng.choice([-1, 1]) * size * _unit(leak + 0.1 * leak.std() * _wander(len(leak), 1, rate_hz, rng))


def _wander(length: int, below_hz: float, rate_hz: float, rng: np.random.Generator) -> FloatArray:
    noise = signal.sosfilt(signal.butter(2, below_hz, fs=rate_hz, output="sos"), rng.normal(size=2 * length))
    return _unit(noise[length:])


def _strength(steps: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Steps differ in force by 2 to 15 %."""
    count = int(steps[-1]) + 2
    return np.interp(steps, np.arange(count), rng.normal(1, rng.uniform(0.02, 0.15), count))


def _unit(wave: FloatArray) -> FloatArray:
    return (wave - wave.mean()) / wave.std()


IN_VIEW: tuple[Gait, ...] = (arm, harmonics, impacts, stride)  # while the rules were set
HELD_OUT: tuple[Gait, ...] = (contact, slips)
