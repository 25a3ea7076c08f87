"""Features of waves whose values can be worked by hand."""

import numpy as np
import pytest
from pytest import approx

from estimation.signals.pulses import find_pulses
from studies.formats.waveforms.waveform import Channel
from tests.estimation.signals.simulated import analyse, beat_times, channel

TIMES_S = np.arange(3750) / 125


def features_of(samples):
    return analyse(Channel("IR", "ppg", 125, samples)).summarise().features


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cycle_ms", 500),
        ("ascending_time_ms", 250),
        ("descending_time_ms", 250),
        ("upstroke_time_ms", 125),
        ("aid", 2),
        ("did", 2),
        ("ascending_slope", 8),
        ("descending_slope", -8),
        ("ascending_area", 0.25),
        ("descending_area", 0.25),
        ("k_value", 0.5),
        ("width_25_ms", 1000 / 3),
        ("width_50_ms", 250),
        ("width_75_ms", 500 / 3),
        ("decay_time_ms", 1000 * np.arccos(2 / np.e - 1) / (4 * np.pi)),
        ("d1_ascending_time_ms", 125),
        ("d1_aid", 4 * np.pi),
        ("d1_ascending_area", 1),
        ("d2_ascending_time_ms", 125),
        ("d2_descending_time_ms", 250),
        ("d2_a", (4 * np.pi) ** 2),
        ("d2_did", 2 * (4 * np.pi) ** 2),
        ("d2_b_over_a", -1),
    ],
)
def test_a_cosine_of_two_hertz(name, expected):
    beats, _ = find_pulses(np.cos(4 * np.pi * (TIMES_S + 0.0013)), 125)
    assert np.median(beats.features[name][5:-5]) == approx(expected, rel=0.01)


def test_the_notch_is_the_minimum_before_the_dicrotic_wave():
    """Straight lines with equal slopes on both sides of each corner, which smoothing therefore leaves in place."""
    corners_s, heights = [0, 0.18, 0.36, 0.46, 0.7], [0, 1, 0.0, 0.5556, 0]
    features = features_of(
        np.interp(TIMES_S % 0.7, corners_s, heights) + np.interp(TIMES_S % 0.7, [0, 0.1, 0.6, 0.7], [0, 1, 1, 0])
    )
    assert features["ppg_lasi_ms"] == approx(180, abs=12)
    assert features["ppg_notch_height"] == approx(0.5, abs=0.08)


@pytest.mark.parametrize("tau_s", [0.25, 0.6, 1.2])
def test_time_constant_of_a_windkessel(tau_s):
    """Half a sine of inflow for 0.3 s of each second, into a capacitance that drains exponentially."""
    inflow = np.sin(np.pi * np.minimum(TIMES_S % 1 / 0.3, 1))
    pressure = np.convolve(inflow, np.exp(-TIMES_S / tau_s))[: len(TIMES_S)]
    assert features_of(500 + pressure)["ppg_tau_ms"] == approx(1000 * tau_s, rel=0.05)


def test_a_straight_decay_has_no_time_constant():
    assert features_of(np.interp(TIMES_S % 0.8, [0, 0.15, 0.8], [0, 1, 0]))["ppg_tau_ms"] is None


def test_the_intensity_ratio_needs_the_level():
    wave = channel("", "ppg", beat_times(spread=0)).samples
    unit = (wave - wave.min()) / np.ptp(wave)
    assert features_of(1000 - 50 * unit)["ppg_pir"] == approx(1000 / 950, abs=0.002)
    assert features_of(1000 + 20 * unit)["ppg_pir"] == approx(1020 / 1000, abs=0.001)
    for without_level in (unit, unit - 0.5, unit - unit.mean(), 2048 + 300 * unit, 1 - 0.6 * unit):
        assert features_of(without_level)["ppg_pir"] is None
