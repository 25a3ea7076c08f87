"""Floors under the figures that `python -m benchmarks.signals` prints."""

import numpy as np
import pytest

from benchmarks.signals import accuracy, detectors
from benchmarks.signals.scoring import Counts, count_matches
from estimation.signals.analysis import Analysis
from studies.formats.waveform_files import read_waveform
from studies.formats.waveforms.waveform import Channel
from tests.estimation.signals.simulated import analyse


def test_each_label_and_detection_is_matched_once():
    counts = count_matches(np.array([1, 2, 3, 4.0]), np.array([0.95, 1.05, 2.2, 3, 9]), within_s=0.1)
    assert counts == Counts(found=2, missed=2, invented=3)
    assert counts.f1_percent == pytest.approx(400 / 9)


def test_r_peaks_against_the_cardiologists_labels(real_data):
    counts = accuracy.r_peak_counts(real_data, detectors.own_r_peaks)
    assert len(counts) == 12
    assert sum(counts.values(), Counts()).f1_percent >= 99


def test_points_against_two_peoples_marks(real_data):
    errors = accuracy.fiducial_errors(real_data)
    limits_ms = {"onset": 8, "upstroke": 8, "peak": 8, "notch": 12, "d1_valley": 8, "a": 8, "b": 10, "e": 10}
    for point, limit_ms in (limits_ms | {"c": 20, "d": 20}).items():
        assert errors[point].mean_absolute_ms < limit_ms, point
        assert errors[point].found_percent >= 95, point


def test_pulse_peaks_against_the_ecg(real_data):
    """NeuroKit2 0.3.0 reaches 98.45 %."""
    counts = accuracy.pulse_peak_counts(real_data, detectors.own_pulse_peaks, detectors.own_r_peaks)
    assert sum(counts.values(), Counts()).f1_percent >= 98.5


def test_a_known_delay_is_recovered_within_a_millisecond():
    by_recording, by_beat = accuracy.known_delay_errors_ms(noise=0.01)
    assert np.abs(by_recording).max() < 1
    assert np.nanmean(np.abs(by_beat)) < 1


@pytest.mark.parametrize("record", ["04", "06", "09", "22", "24", "41", "47"])
def test_real_monitor_delay(real_data, record):
    summary = Analysis(read_waveform(real_data / f"bidmc/bidmc_{record}_Signals.csv")).summarise()
    assert 505 <= summary.features["pat_upstroke_ms"] <= 620
    assert summary.features["ppg_pir"] is None


def test_real_clips_are_usable_and_have_no_level(real_data):
    paths = sorted((real_data / "ppg-bp/recordings").glob("*_1.txt"))
    summaries = [analyse(Channel("PPG", "ppg", 1000, np.loadtxt(path))).summarise() for path in paths]
    assert np.mean([each.usable for each in summaries]) >= 0.92
    assert {each.features.get("ppg_pir") for each in summaries} == {None}


def test_an_oximeters_raw_light_agrees_with_its_own_display(real_data):
    columns = np.loadtxt(
        real_data / "formats/vital_sqi/ppg_smartcare.csv", delimiter=",", skiprows=1, usecols=(3, 8, 9)
    )
    pulse_bpm, red, infrared = columns.T
    analysis = analyse(Channel("RED_ADC", "ppg", 100, red), Channel("IR_ADC", "ppg", 100, infrared))
    features = analysis.summarise().features
    assert [(trace.channel.name, trace.inverted) for trace in analysis.traces()] == [
        ("IR_ADC", True),
        ("RED_ADC", True),
    ]
    assert features["hr_bpm"] == pytest.approx(np.median(pulse_bpm), abs=2)
    assert 1 < features["ppg_red_pir"] < features["ppg_pir"] < 1.1  # oxygenated blood absorbs less red
