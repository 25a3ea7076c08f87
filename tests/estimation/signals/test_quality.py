import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from studies.formats.waveforms.waveform import Channel
from tests.estimation.signals.simulated import analyse, beat_times, channel

BEATS_S = beat_times(duration_s=60)
RNG = np.random.default_rng(0)
HEART_RATES = 70 + np.cumsum(RNG.normal(size=120)).round()


def summary_of(kind, samples, rate_hz=125):
    return analyse(Channel("X", kind, rate_hz, samples)).summarise()


@pytest.mark.parametrize("kind", ["ecg", "ppg", "ppw"])
@pytest.mark.parametrize(
    ("samples", "rate_hz", "reason"),
    [
        (np.full(2500, 3.0), 125, "flat"),
        (np.full(2500, np.nan), 125, "missing"),
        (np.arange(20.0), 125, "too short"),
        (np.empty(0), 125, "too short"),
        (RNG.normal(size=7500), 125, "noise"),
        (RNG.normal(size=7500).cumsum(), 125, "noise"),
        (RNG.normal(size=300), 10, "too slow"),
        (HEART_RATES, 1, "heart-rate series"),
        (np.repeat(HEART_RATES, 125), 125, "heart-rate series"),
        (np.interp(np.arange(7500) / 125, np.arange(120), HEART_RATES), 125, "heart-rate series"),
    ],
)
def test_unusable_signals_give_a_reason_and_no_numbers(kind, samples, rate_hz, reason):
    summary = summary_of(kind, samples, rate_hz)
    assert not summary.usable
    assert reason in summary.problems[0]
    assert set(summary.features.values()) == {None}
    assert summary.quality < 0.25


@pytest.mark.parametrize(("kind", "limits"), [("ppg", (-9, 0.7)), ("ppg", (0.25, 9)), ("ecg", (-9, 0.3))])
@pytest.mark.parametrize("sign", [1, -1])
def test_clipping_is_found_at_either_rail(kind, limits, sign):
    samples = sign * channel("X", kind, BEATS_S, duration_s=60).samples.clip(*limits)
    assert summary_of(kind, samples).problems == ["X: the signal is clipped"]


def test_a_coarse_converter_is_not_clipping():
    samples = np.round(60 * channel("X", "ppg", beat_times(spread=0), 500, noise=0).samples)
    assert summary_of("ppg", samples, 500).quality > 0.8


@pytest.mark.parametrize(
    ("kind", "rate_hz"),
    [("ppg", 25), ("ppg", 64), ("ppg", 2000), ("ecg", 50), ("ecg", 125), ("ecg", 2000), ("pcg", 500), ("bcg", 100)],
)
def test_white_noise_is_never_usable(kind, rate_hz):
    rng = np.random.default_rng(rate_hz)
    for duration_s in (*[1.3, 2.1, 4, 9] * 10, 120):
        size = round(duration_s * rate_hz)
        for noise in (rng.normal(size=size), rng.uniform(size=size), rng.standard_t(1.5, size)):
            assert not summary_of(kind, noise, rate_hz).usable


@pytest.mark.parametrize("rate_hz", [25, 125])
def test_short_random_walks_are_not_usable(rate_hz):
    walks = np.random.default_rng(rate_hz).normal(size=(300, round(2.1 * rate_hz))).cumsum(axis=1)
    assert not any(summary_of("ppg", walk, rate_hz).usable for walk in walks)


@pytest.mark.parametrize("kind", ["ecg", "ppg"])
@pytest.mark.parametrize(
    ("filling", "reason"),
    [(np.nan, "missing"), (np.inf, "missing"), (40, "flat"), (30 * RNG.normal(size=2500), "noise")],
)
def test_a_bad_stretch_costs_only_its_own_beats(kind, filling, reason):
    spoiled = channel("X", kind, BEATS_S, duration_s=60)
    spoiled.samples[2500:5000] = filling
    analysis = analyse(spoiled)
    table = analysis.by_beat()
    good_s = table["time_s"][table["good"] == 1]
    outside_s = BEATS_S[((BEATS_S > 0.5) & (BEATS_S < 18.5)) | ((BEATS_S > 41.5) & (BEATS_S < 59))]
    assert np.abs(good_s - outside_s[:, None]).min(axis=1).max() < 0.003
    assert not ((good_s > 20) & (good_s < 40)).any()
    assert ((table["quality"] >= 0.5) == (table["good"] == 1)).all()
    assert reason in analysis.summarise(20, 40).problems[0]
    assert analysis.summarise().usable
    assert analysis.summarise().quality == approx(2 / 3 * analysis.summarise(0, 18).quality, abs=0.06)


def test_single_dropped_samples_cost_no_pulse():
    ecg, ppg = channel("II", "ecg", BEATS_S), channel("X", "ppg", BEATS_S + 0.2)
    ppg.samples[::37] = np.nan
    summary = analyse(ecg, ppg).summarise()
    assert (summary.problems, summary.features["pat_upstroke_ms"]) == ([], approx(200, abs=1))


def test_a_pause_has_no_beats():
    analysis = analyse(channel("X", "ecg", BEATS_S[(BEATS_S < 20) | (BEATS_S > 25)], duration_s=60))
    assert analysis.summarise(21.5, 23.5).problems == ["X: no beats were found"]


def test_a_window_can_be_too_short_or_outside():
    analysis = analyse(channel("X", "ppg", BEATS_S, duration_s=60))
    assert analysis.summarise(10, 10.5).problems == ["X: 0.5 s is too short to hold enough beats"]
    assert analysis.summarise(70, 90).problems == ["X: the window holds none of the recording"]


def test_a_recording_that_is_mostly_lost_says_so():
    ppg = channel("X", "ppg", BEATS_S, duration_s=60)
    ppg.samples[1875:] = np.nan
    summary = analyse(ppg).summarise()
    assert summary.usable
    assert summary.problems[0].endswith("is good; elsewhere samples are missing")


def test_quality_falls_as_noise_grows():
    scores = [analyse(channel("X", "ppg", BEATS_S, noise=noise)).summarise().quality for noise in (0, 0.05, 0.15, 0.6)]
    assert scores == sorted(scores, reverse=True)
    assert scores[0] > 0.85 and scores[-1] < 0.2


@st.composite
def damaged_channels(draw):
    kind = draw(st.sampled_from(["ecg", "ppg", "ppw", "impedance", "pcg", "bcg"]))
    rate_hz, duration_s = draw(st.sampled_from([1, 24, 62.47, 360])), draw(st.sampled_from([0, 1, 1.1, 2.1, 9]))
    damaged = channel(draw(st.sampled_from(["IR", "yellow", "blue"])), kind, BEATS_S, rate_hz, duration_s=duration_s)
    damaged.samples[draw(st.slices(len(damaged.samples)))] = draw(st.sampled_from([np.nan, 0, 1e19]))
    return damaged


@given(st.lists(damaged_channels(), min_size=1, max_size=4))
def test_any_damage_gives_plain_values_or_a_reason(channels):
    analysis = analyse(*channels)
    summary = analysis.summarise()
    json.dumps([summary.features, analysis.beats], allow_nan=False)
    assert 0 <= summary.quality <= 1
    assert summary.usable or summary.problems
    assert len({len(values) for values in analysis.by_beat().values()}) == 1
    assert all(each.start_s <= each.end_s for trace in analysis.traces() for each in trace.rejected)
