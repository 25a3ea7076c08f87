"""Every signal target beside its peer: `python -m benchmarks.signals`. Needs neurokit2, sleepecg and wfdb."""

import os
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import django
import numpy as np
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped, unused-ignore]

from benchmarks.signals import accuracy, detectors, gaits, speed, treadmill, wearables
from benchmarks.signals.scoring import Counts
from estimation.signals.analysis import Analysis
from studies.formats.waveforms.waveform import Waveform

# Records 100, 105, 114, 200, 208 and 222, and the even clips, were in view while the detectors were written.
_UNSEEN_RECORDS = ("103", "108", "119", "203", "212", "228")
_UNSEEN_CLIPS = slice(1, None, 2)

Row = tuple[str, str, str, str]  # measure, own figure, peer, target


def _target(words: str, met: bool | np.bool_) -> str:
    return f"{words}: {'met' if met else 'MISSED'}"


def _f1(counts: dict[str, Counts], only: tuple[str, ...] | None = None) -> float:
    return sum((counts[name] for name in only or counts), Counts()).f1_percent


def _r_peaks(data: Path) -> Iterator[Row]:
    finders = (detectors.own_r_peaks, detectors.sleepecg_r_peaks, detectors.neurokit_r_peaks)
    first, second = ([accuracy.r_peak_counts(data, find, lead) for find in finders] for lead in (0, 1))
    for measure, counts, only in (
        ("R peaks, pooled F1 within 75 ms", first, None),
        ("  six unseen records", first, _UNSEEN_RECORDS),
        ("  second lead", second, None),
    ):
        own, sleepecg, neurokit = (_f1(each, only) for each in counts)
        target = _target("99.0 %", own >= 99) if counts is first and only is None else ""
        yield measure, f"{own:.2f} %", f"sleepecg {sleepecg:.2f} %, NeuroKit2 {neurokit:.2f} %", target


def _fiducials(data: Path) -> Iterator[Row]:
    unseen = accuracy.fiducial_errors(data, _UNSEEN_CLIPS)
    for point, errors in accuracy.fiducial_errors(data).items():
        figure = (
            f"{errors.mean_absolute_ms:.1f} ms (unseen {unseen[point].mean_absolute_ms:.1f}), "
            f"bias {errors.bias_ms:+.1f}, on {errors.found_percent:.0f} %"
        )
        peer, target = "", ""
        if point in accuracy.MARKS:
            limit_ms = 12 if point == "notch" else 8
            peer = "pyPPG reports under 10 ms (not run)"
            target = _target(
                f"{limit_ms} ms on 95 %", errors.mean_absolute_ms < limit_ms and errors.found_percent >= 95
            )
        yield f"Point {point}, mean absolute error", figure, peer, target


def _pulse_peaks(data: Path) -> Iterator[Row]:
    own, peer = (
        _f1(accuracy.pulse_peak_counts(data, find, detectors.sleepecg_r_peaks))
        for find in (detectors.own_pulse_peaks, detectors.neurokit_pulse_peaks)
    )
    yield "Pulse peaks, F1 within 150 ms", f"{own:.2f} %", f"NeuroKit2 {peer:.2f} %", _target("equal", own >= peer)


def _known_delay() -> Iterator[Row]:
    for noise in (0.01, 0.05):
        by_recording, by_beat = map(np.abs, accuracy.known_delay_errors_ms(noise))
        figure = f"{by_recording.mean():.2f} ms, worst {by_recording.max():.2f}; by beat {np.nanmean(by_beat):.2f}"
        yield f"Known PAT, simulated, {noise:.0%} noise", figure, "", _target("1 ms", by_recording.max() < 1)


def _wearables() -> Iterator[Row]:
    for trouble in wearables.TROUBLES:
        pat_ms, hr_bpm = map(np.abs, wearables.errors(trouble, clips=250, seed=7))
        found, worst_ms = np.mean(~np.isnan(pat_ms)), np.nanmax(pat_ms)
        figure = f"in {found:.1%} of clips, worst {worst_ms:.1f} ms; rate within {np.nanmax(hr_bpm):.1f}"
        target = _target("18 ms, in 95 %", worst_ms <= wearables.MOST_ERROR_MS and found >= 0.95)
        yield f"PAT, simulated {trouble}", figure, "", target


def _treadmill(data: Path) -> Iterator[Row]:
    for seed, gait in enumerate((*gaits.IN_VIEW, *gaits.HELD_OUT), 20):
        exercises = list(treadmill.exercises(data, gait, clips=300, seed=seed))
        is_light = np.array([each.movement < treadmill.LIGHT_MOVEMENT for each in exercises])
        ways = [("PPG alone", False, False), ("with accelerometer", True, False)]
        if is_held_out := gait in gaits.HELD_OUT:
            ways.append(("PPG alone, cut into 8 s files", False, True))
        for words, measured, apart in ways:
            errors_of = partial(treadmill.window_errors_bpm, with_accelerometer=measured, apart=apart)
            errors = np.abs([errors_of(each) for each in exercises])
            usable = ~np.isnan(errors)
            wrong = np.sum(errors > treadmill.MOST_ERROR_BPM) / usable.sum()
            measure = f"Wrong rate, gait `{gait.__name__}`{' (held out)' * is_held_out}, {words}"
            figure = f"{wrong:.1%}; usable {usable.mean():.0%}, in light movement {usable[is_light].mean():.0%}"
            yield measure, figure, "", _target("5 %", wrong <= 0.05)


def _heavy_steps(data: Path) -> Iterator[Row]:
    exercises = [
        each for gait in gaits.HELD_OUT for each in treadmill.exercises(data, gait, 75, 30, treadmill.HEAVY_SIZES)
    ]
    for words, measured in (("PPG alone", False), ("with accelerometer", True)):
        errors = np.abs([treadmill.window_errors_bpm(each, with_accelerometer=measured) for each in exercises])
        wrong, usable = np.sum(errors > treadmill.MOST_ERROR_BPM), np.sum(~np.isnan(errors))
        figure = f"{wrong} of {usable} usable, among {errors.size}"
        yield f"Wrong rate, heavy steps, {words}", figure, "", _target("5 %", wrong <= 0.05 * usable)


def _speed_from_files(data: Path) -> Iterator[Row]:
    monitor = Waveform(accuracy.read_bidmc(data / "bidmc/bidmc_09_Signals.csv"))
    recordings = {
        "2 minutes at 1 kHz": speed.recording(data),
        "8 minutes at 125 Hz": monitor,
        "2 minutes at 125 Hz": speed.opening(monitor, 120),
        "30 s at 125 Hz": speed.opening(monitor, 30),
    }
    with tempfile.TemporaryDirectory() as folder:
        for words, waveform in recordings.items():
            header = speed.write_wfdb(waveform, Path(folder), "record")
            own_s = speed.best_time_s(partial(speed.own_from_file, header), 30)
            peer_s = speed.best_time_s(partial(speed.neurokit_from_file, header), 4)
            figure = f"{1000 * own_s:.1f} ms, {peer_s / own_s:.0f} times faster"
            target = _target("60 times", peer_s >= 60 * own_s)
            yield f"WFDB file to JSON, {words}", figure, f"NeuroKit2 {1000 * peer_s:.0f} ms", target


def _speed(data: Path) -> Iterator[Row]:
    short, long = speed.recording(data), speed.recording(data, times=10)
    short_s = speed.best_time_s(lambda: speed.own_features(short), 30)
    long_s = speed.best_time_s(lambda: speed.own_features(long), 15)
    peer_s = speed.best_time_s(lambda: speed.neurokit_features(short), 4)
    figure = f"{1000 * short_s:.1f} ms, {peer_s / short_s:.0f} times faster"
    target = _target("40 times", peer_s >= 40 * short_s)
    yield "All features of 2 minutes at 1 kHz", figure, f"NeuroKit2 {1000 * peer_s:.0f} ms", target
    yield "Ten times the length, time", f"{long_s / short_s:.1f} times", "", _target("12 times", long_s <= 12 * short_s)
    small, large = (
        speed.peak_bytes(lambda: speed.own_features(short)),
        speed.peak_bytes(lambda: speed.own_features(long)),
    )
    figure = f"{large / small:.1f} times ({small / 1e6:.1f} to {large / 1e6:.1f} MB)"
    yield "Ten times the length, memory", figure, "", _target("12 times", large <= 12 * small)
    analysis = Analysis(long)
    window_s = speed.best_time_s(lambda: [analysis.summarise(start, start + 20) for start in range(1000)], 3) / 1000
    yield "Summary of a 20 s window", f"{1000 * window_s:.2f} ms", "", ""


def main() -> None:
    data = Path(os.environ.get("BPVALIDATE_TEST_DATA") or Path(__file__).resolve().parents[3] / "shared" / "data")
    if not data.is_dir():
        sys.exit(f"{data} is not a folder; BPVALIDATE_TEST_DATA names the public data sets' folder")
    if absent := [name for name in ("neurokit2", "sleepecg", "wfdb") if not find_spec(name)]:
        sys.exit(f"the benchmark needs its peers: pip install {' '.join(absent)}")
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "bpvalidate.settings")
    django.setup()
    print("| Measure | bpvalidate | Peer | Target |\n|---|---|---|---|")
    with threadpool_limits(1):
        real = _r_peaks(data), _fiducials(data), _pulse_peaks(data)
        simulated = _known_delay(), _wearables(), _treadmill(data), _heavy_steps(data)
        for rows in (*real, *simulated, _speed(data), _speed_from_files(data)):
            for row in rows:
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
