"""The accuracy measures. The benchmark prints them and the tests hold their floors."""

import csv
from collections import defaultdict
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import numpy as np

from benchmarks.signals.detectors import Detector, beats_of
from benchmarks.signals.scoring import Counts, count_matches
from bpvalidate.demo.signals import simulate_signals
from estimation.signals.analysis import Analysis
from studies.formats.waveform_files import read_waveform
from studies.formats.waveforms.waveform import Channel, FloatArray, Waveform

_BEAT_LABELS = list("NLRBAaJSVrFejnE/fQ?")
_R_WITHIN_S, _PULSE_WITHIN_S = 0.075, 0.15
_PULSE_LAGS_S = np.arange(0.1, 1.0, 0.02)
MARKS = {"onset": "on", "upstroke": "u", "peak": "sp", "notch": "dn"}
DERIVATIVE_MARKS = {"d1_valley": "v", **{wave: wave for wave in "wabcdef"}}
_SAME_BEAT_MS = 200


def r_peak_counts(data: Path, detect: Detector, lead: int = 0) -> dict[str, Counts]:
    """By record, against the cardiologists' labels in the MIT-BIH Arrhythmia Database."""
    wfdb = import_module("wfdb")
    counts = {}
    for header in sorted((data / "mitdb").glob("*.hea")):
        name = str(header.with_suffix(""))
        record, labels = wfdb.rdrecord(name, channels=[lead]), wfdb.rdann(name, "atr")
        labels_s = labels.sample[np.isin(labels.symbol, _BEAT_LABELS)] / record.fs
        counts[header.stem] = count_matches(labels_s, detect(record.p_signal[:, 0], record.fs), _R_WITHIN_S)
    return counts


def read_bidmc(path: Path) -> tuple[Channel, Channel]:
    """Lead II and the PPG."""
    channels = {channel.name.strip(): channel for channel in read_waveform(path).channels}
    return channels["II"], channels["PLETH"]


def pulse_peak_counts(data: Path, detect: Detector, find_r_peaks: Detector) -> dict[str, Counts]:
    """By record, against the ECG's beats, shifted by the one lag that suits this detector best."""
    counts = {}
    for path in sorted((data / "bidmc").glob("*_Signals.csv")):
        ecg, ppg = read_bidmc(path)
        r_s, peaks_s = find_r_peaks(ecg.samples, ecg.rate_hz), detect(ppg.samples, ppg.rate_hz)
        trials = (count_matches(r_s + lag_s, peaks_s, _PULSE_WITHIN_S) for lag_s in _PULSE_LAGS_S)
        counts[path.stem] = max(trials, key=lambda each: each.found)
    return counts


@dataclass(frozen=True, slots=True)
class PointErrors:
    errors_ms: FloatArray  # for each marked beat; NaN where the point was not found

    @property
    def found_percent(self) -> float:
        return 100 * float(np.mean(~np.isnan(self.errors_ms)))

    @property
    def mean_absolute_ms(self) -> float:
        return float(np.nanmean(np.abs(self.errors_ms)))

    @property
    def bias_ms(self) -> float:
        return float(np.nanmean(self.errors_ms))


def fiducial_errors(data: Path, clips: slice = slice(None)) -> dict[str, PointErrors]:
    """Against the mean of the two people's marks on the PPG-BP clips, which are sampled once a millisecond."""
    rows = defaultdict(list)
    with (data / "ppg-bp/fiducials.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            rows[row["file"]].append(row)
    errors_ms = defaultdict(list)
    for name in sorted(rows)[clips]:
        beats = beats_of("ppg", np.loadtxt(data / "ppg-bp/recordings" / name), 1000)
        for point, column in (MARKS | DERIVATIVE_MARKS).items():
            if marks_ms := [float(row[column]) for row in rows[name] if row[column]]:
                off_ms = 1000 * beats.get(f"ppg_{point}_s", np.empty(0)) - np.mean(marks_ms)
                errors_ms[point].append(min(off_ms[np.abs(off_ms) < _SAME_BEAT_MS], key=abs, default=np.nan))
    return {point: PointErrors(np.array(each)) for point, each in errors_ms.items()}


def known_delay_errors_ms(noise: float, recordings: int = 20) -> tuple[FloatArray, FloatArray]:
    """By recording and by beat, on simulated minutes at 125 Hz. `noise` is a share of the pulse's height."""
    rng = np.random.default_rng(0)
    by_recording, by_beat = [], []
    for _ in range(recordings):
        pat_ms = rng.uniform(150, 400)
        known = simulate_signals(rng, pat_ms=pat_ms, hr_bpm=rng.uniform(50, 110), duration_s=60, noise=noise)
        channels = Channel("ECG", "ecg", known.rate_hz, known.ecg), Channel("PPG", "ppg", known.rate_hz, known.ppg)
        analysis = Analysis(Waveform(channels))
        by_recording.append((analysis.summarise().features["pat_upstroke_ms"] or np.nan) - pat_ms)
        by_beat.append(analysis.by_beat()["pat_upstroke_ms"] - pat_ms)
    return np.array(by_recording), np.concatenate(by_beat)
