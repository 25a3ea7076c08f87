import json

import numpy as np
import pytest
from pytest import approx

from estimation.signals.analysis import Analysis
from studies.formats.waveforms.waveform import Channel
from tests.estimation.signals.simulated import analyse, beat_times, channel
from tests.helpers import signals, waveform


@pytest.mark.parametrize("rate_hz", [125, 1000])
def test_beats_and_timing_of_a_known_signal(rate_hz):
    known = signals(pat_ms=240, hr_bpm=75, duration_s=60, rate_hz=rate_hz)
    analysis = Analysis(waveform(rate_hz, ecg=known.ecg, ppg=known.ppg))
    summary = analysis.summarise()
    features = summary.features
    inner = [[time for time in times if 0.1 < time < 59.9] for times in (analysis.beats["ecg_r_s"], known.r_s)]
    assert inner[0] == approx(inner[1], abs=0.001)
    assert (summary.usable, summary.problems) == (True, [])
    assert 0.8 < summary.quality <= 1
    assert features["pat_upstroke_ms"] == approx(240, abs=1)
    assert features["hr_bpm"] == approx(60 / np.mean(np.diff(known.r_s)), abs=0.5)
    assert features["rr_ms"] == approx(60_000 / features["hr_bpm"])
    assert features["pat_onset_ms"] < features["pat_upstroke_ms"] < features["pat_peak_ms"]
    assert {type(value) for value in features.values()} <= {float, type(None)}


@pytest.mark.parametrize("hr_bpm", [30, 45, 100, 150, 200])
@pytest.mark.parametrize("kind", ["ecg", "ppg", "ppw", "impedance"])
def test_slow_and_fast_hearts(kind, hr_bpm):
    beats_s = beat_times(hr_bpm, spread=0.005)
    assert analyse(channel(kind, kind, beats_s)).summarise().features["hr_bpm"] == approx(hr_bpm, rel=0.005)


@pytest.mark.parametrize("kind", ["ecg", "ppg"])
def test_bigeminy_is_good_and_its_rate_counts_both_intervals(kind):
    beats_s = np.cumsum(np.tile([0.5, 1.0], 24)) - 3.2
    summary = analyse(channel(kind, kind, beats_s, heights=np.tile([0.6, 1], 24))).summarise()
    assert summary.features["hr_bpm"] == approx(80, abs=0.1)
    assert summary.quality > 0.8


def test_a_clip_of_two_seconds_gives_what_it_can():
    beats_s = np.array([-1.3, -0.5, 0.3, 1.1, 1.9])
    ecg, ppg = channel("II", "ecg", beats_s, duration_s=2.1), channel("IR", "ppg", beats_s + 0.25, duration_s=2.1)
    summary = analyse(ecg, ppg).summarise()
    assert summary.usable
    assert (summary.features["hr_bpm"], summary.features["pat_upstroke_ms"]) == approx((75, 250), abs=1.5)
    assert summary.features["pat_variability_ms"] is None


def test_the_arterial_channel_never_feeds_a_feature():
    known = signals()
    assert Analysis(waveform(125, ecg=known.ecg, abp=known.ppg)).summarise() == (
        Analysis(waveform(125, ecg=known.ecg)).summarise()
    )
    alone = Analysis(waveform(125, abp=known.ppg))
    assert (alone.summarise().usable, alone.traces(), len(alone.by_beat()["time_s"])) == (False, [], 0)


def test_a_dead_first_choice_gives_way_and_says_so():
    beats_s = beat_times()
    summary = analyse(channel("V", "ecg", beats_s), Channel("II", "ecg", 125, np.zeros(3750))).summarise()
    assert summary.usable
    assert summary.problems == ["V is used in place of II, where the signal is flat"]


def test_by_beat_follows_each_beat_and_the_one_before():
    beats_s = beat_times()
    pat_s, heights = 0.2 + 0.001 * np.arange(len(beats_s)), 1 + 0.01 * np.arange(len(beats_s))
    table = analyse(channel("II", "ecg", beats_s), channel("IR", "ppg", beats_s + pat_s, heights=heights)).by_beat()
    assert {len(values) for values in table.values()} == {len(table["time_s"])}
    rows = slice(3, -2)
    beat = np.searchsorted(beats_s, table["time_s"][rows]) - 1
    assert table["good"][rows].all()
    assert table["pat_upstroke_ms"][rows] == approx(1000 * pat_s[beat], abs=1)
    assert table["pat_previous_upstroke_ms"][rows] == approx(table["pat_upstroke_ms"][2:-3])
    assert table["ppg_previous_aid"][rows] == approx(table["ppg_aid"][2:-3])
    assert table["rr_ms"][rows] == approx(1000 * (beats_s[beat] - beats_s[beat - 1]), abs=0.5)
    assert np.isnan(table["ppg_previous_aid"][0])


def test_traces_show_polarity_points_and_rejected_stretches():
    beats_s = beat_times()
    ppg = channel("IR", "ppg", beats_s + 0.2)
    ppg.samples[:] = 50 - ppg.samples
    ppg.samples[1250:1875] = np.nan
    ecg_trace, ppg_trace = analyse(ppg, channel("II", "ecg", beats_s)).traces()
    assert (ecg_trace.channel.name, ecg_trace.inverted, ecg_trace.rejected) == ("II", False, [])
    assert ppg_trace.inverted
    assert set(ppg_trace.points) >= {"onset", "upstroke", "peak", "notch", "valley", "d1_valley", *"abcde"}
    assert all(np.isfinite(times_s).all() for times_s in ppg_trace.points.values())
    (gap,) = (each for each in ppg_trace.rejected if each.reason == "samples are missing")
    assert 9 < gap.start_s <= 10 and 15 <= gap.end_s < 16


def test_features_command(command, tmp_path):
    (path := tmp_path / "a.csv").write_bytes(signals().as_csv().replace(b"ECG", b"chest"))
    (result,) = map(json.loads, command("features", path, "--channel", "chest=ecg", "--json").splitlines())
    assert (result["file"], result["usable"], result["problems"]) == (str(path), True, [])
    assert result["channels"][0].items() >= {"name": "chest", "kind": "ecg", "rate_hz": 125, "samples": 2500}.items()
    assert result["features"]["pat_upstroke_ms"] == approx(240, abs=2)
    assert result["lags"] == [{"start": "chest", "end": "PPG", "lag_ms": approx(240, abs=2), "skipped_beats": 0}]
    assert result["quality"] > 0.8
    text = command("features", path, "--channel", "chest=ecg")
    assert "pat_upstroke_ms" in text and "PPG is paired with chest at a lag of 240 ms" in text
