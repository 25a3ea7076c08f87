"""Time and memory, on a real ECG and PPG."""

import io
import time
import tracemalloc
import warnings
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
from django.core.management import call_command
from scipy import signal

from benchmarks.signals.accuracy import read_bidmc
from estimation.signals.analysis import Analysis
from studies.formats.waveforms.waveform import Channel, Waveform

RATE_HZ = 1000
_SHORT_S = 120


def recording(data: Path, times: int = 1) -> Waveform:
    """The first two minutes of BIDMC record 09, resampled to 1 kHz and repeated."""
    channels = []
    for each in read_bidmc(data / "bidmc/bidmc_09_Signals.csv"):
        samples = signal.resample_poly(each.samples, RATE_HZ, round(each.rate_hz), padtype="line")
        channels.append(Channel(each.name, each.kind, RATE_HZ, np.tile(samples[: _SHORT_S * RATE_HZ], times)))
    return Waveform(tuple(channels))


def opening(waveform: Waveform, duration_s: int) -> Waveform:
    channels = (replace(each, samples=each.samples[: round(duration_s * each.rate_hz)]) for each in waveform.channels)
    return Waveform(tuple(channels))


def own_features(waveform: Waveform) -> None:
    analysis = Analysis(waveform)
    analysis.by_beat()
    if analysis.summarise().features["pat_upstroke_ms"] is None:
        raise RuntimeError("the timed recording gave no pulse arrival time")


def neurokit_features(waveform: Waveform) -> None:
    neurokit = import_module("neurokit2")
    with warnings.catch_warnings(action="ignore"):
        (ecg,), (ppg,) = waveform.of_kind("ecg"), waveform.of_kind("ppg")
        neurokit.ecg_process(ecg.samples, round(ecg.rate_hz))
        neurokit.ppg_process(ppg.samples, round(ppg.rate_hz))


def write_wfdb(waveform: Waveform, folder: Path, name: str) -> Path:
    channels = waveform.channels
    import_module("wfdb").wrsamp(
        name,
        channels[0].rate_hz,
        ["au"] * len(channels),
        [each.name.strip() for each in channels],
        np.column_stack([each.samples for each in channels]),
        fmt=["16"] * len(channels),
        write_dir=str(folder),
    )
    return folder / f"{name}.hea"


def own_from_file(header: Path) -> None:
    """The command, once Python and Django have started."""
    call_command("features", header, "--json", stdout=io.StringIO())


def neurokit_from_file(header: Path) -> None:
    record = import_module("wfdb").rdrecord(str(header.with_suffix("")), channel_names=["II", "PLETH"])
    ecg, ppg = record.p_signal.T
    neurokit_features(Waveform((Channel("II", "ecg", record.fs, ecg), Channel("PLETH", "ppg", record.fs, ppg))))


def best_time_s(work: Callable[[], object], repeats: int) -> float:
    """CPU time, which other processes disturb least."""
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
