import json

import numpy as np
import pytest
from pytest import approx

from estimation.signals.analysis import Analysis
from estimation.signals.catalogue import FEATURES
from studies.formats.waveform_files import read_waveform
from tests.helpers import signals, waveform


def summary_of(rate_hz=125, **samples):
    return Analysis(waveform(rate_hz, **samples)).summarise()


@pytest.mark.parametrize("rate_hz", [125, 1000])
def test_beats_and_timing_of_a_known_signal(rate_hz):
    known = signals(pat_ms=240, hr_bpm=75, duration_s=60, rate_hz=rate_hz)
    analysis = Analysis(waveform(rate_hz, ecg=known.ecg, ppg=known.ppg))
    features = analysis.summarise().features
    inner = [[time for time in times if 0.1 < time < 59.9] for times in (analysis.beats["ecg_r_s"], known.r_s)]
    assert inner[0] == approx(inner[1], abs=0.002)
    assert features["pat_upstroke_ms"] == approx(240, abs=2)
    assert features["hr_bpm"] == approx(60 / np.median(np.diff(known.r_s)), abs=0.2)
    assert features["pat_onset_ms"] < features["pat_upstroke_ms"] < features["pat_peak_ms"]
    assert list(features) == [feature.name for feature in FEATURES]


def test_a_delay_of_more_than_a_beat_is_matched_by_the_intervals():
    known = signals(pat_ms=950, hr_bpm=90, duration_s=60)
    assert summary_of(ecg=known.ecg, ppg=known.ppg).features["pat_upstroke_ms"] == approx(950, abs=3)


def test_two_peoples_channels_are_not_in_step():
    summary = summary_of(ecg=signals(1, hr_bpm=62, duration_s=60).ecg, ppg=signals(2, hr_bpm=81, duration_s=60).ppg)
    assert summary.features["pat_upstroke_ms"] is None
    assert "not in step" in summary.problems[0]


def test_scale_offset_and_polarity_change_nothing():
    known = signals()
    plain = summary_of(ecg=known.ecg, ppg=known.ppg)
    assert summary_of(ecg=500 - 2000 * known.ecg, ppg=-1e-6 * known.ppg).features == approx(plain.features, rel=1e-4)


def test_a_bad_stretch_costs_only_its_own_beats():
    known = signals(duration_s=60)
    known.ppg[2500:5000] = np.nan
    analysis = Analysis(waveform(125, ecg=known.ecg, ppg=known.ppg))
    assert analysis.summarise(20, 40).problems == ["PPG: samples are missing"]
    assert analysis.summarise().features["pat_upstroke_ms"] == approx(240, abs=2)


@pytest.mark.parametrize("kind", ["ecg", "ppg"])
@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        (np.full(2500, 3.0), "flat"),
        (np.full(2500, np.nan), "missing"),
        (np.arange(20.0), "too short"),
        (np.random.default_rng(0).normal(size=7500), "noise"),
    ],
)
def test_unusable_signals_give_a_reason_and_no_numbers(kind, samples, reason):
    summary = summary_of(**{kind: samples})
    assert not summary.usable
    assert reason in summary.problems[0]
    assert set(summary.features.values()) == {None}


def test_the_arterial_channel_never_feeds_a_feature():
    known = signals()
    assert summary_of(ecg=known.ecg, abp=known.ppg) == summary_of(ecg=known.ecg)


@pytest.mark.parametrize("record", ["04", "06", "09", "22", "24", "41", "47"])
def test_real_monitor_delay(real_data, record):
    summary = Analysis(read_waveform(real_data / f"bidmc/bidmc_{record}_Signals.csv")).summarise()
    assert 505 <= summary.features["pat_upstroke_ms"] <= 620


def test_features_command(command, tmp_path):
    (path := tmp_path / "a.csv").write_bytes(signals().as_csv().replace(b"ECG", b"chest"))
    (result,) = map(json.loads, command("features", path, "--channel", "chest=ecg", "--json").splitlines())
    assert (result["file"], result["usable"], result["problems"]) == (str(path), True, [])
    assert result["channels"][0] == {"name": "chest", "kind": "ecg", "rate_hz": 125, "samples": 2500}
    assert result["features"]["pat_upstroke_ms"] == approx(240, abs=2)
    assert "pat_upstroke_ms" in command("features", path, "--channel", "chest=ecg")
