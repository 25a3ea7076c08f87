"""The product's detectors and their peers: samples and a rate in, times in seconds out."""

from collections.abc import Callable
from importlib import import_module

import numpy as np

from estimation.signals.analysis import Analysis
from studies.formats.waveforms.waveform import Channel, FloatArray, Waveform

Detector = Callable[[FloatArray, float], FloatArray]


def beats_of(kind: str, samples: FloatArray, rate_hz: float) -> dict[str, FloatArray]:
    beats = Analysis(Waveform((Channel(kind, kind, rate_hz, samples),))).beats
    return {name: np.array(times_s) for name, times_s in beats.items()}


def own_r_peaks(samples: FloatArray, rate_hz: float) -> FloatArray:
    return beats_of("ecg", samples, rate_hz)["ecg_r_s"]


def own_pulse_peaks(samples: FloatArray, rate_hz: float) -> FloatArray:
    return beats_of("ppg", samples, rate_hz)["ppg_peak_s"]


# Peers are imported when called, so that the tests can use this module without them.
def sleepecg_r_peaks(samples: FloatArray, rate_hz: float) -> FloatArray:
    return import_module("sleepecg").detect_heartbeats(samples, rate_hz) / rate_hz


def neurokit_r_peaks(samples: FloatArray, rate_hz: float) -> FloatArray:
    neurokit = import_module("neurokit2")
    return neurokit.ecg_findpeaks(neurokit.ecg_clean(samples, rate_hz), rate_hz)["ECG_R_Peaks"] / rate_hz


def neurokit_pulse_peaks(samples: FloatArray, rate_hz: float) -> FloatArray:
    neurokit = import_module("neurokit2")
    return neurokit.ppg_findpeaks(neurokit.ppg_clean(samples, rate_hz), rate_hz)["PPG_Peaks"] / rate_hz
