"""Jitter, breathing, tall T waves and pacing. Every expected value is one that the clip was drawn with."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from benchmarks.signals import wearables
from benchmarks.signals.wearables import Scene, record
from estimation.live.quality import judge
from estimation.signals.analysis import Analysis
from estimation.signals.hints import Hints
from estimation.signals.pacing import without_spikes
from studies.formats.waveforms.waveform import Channel, Waveform
from tests.estimation.signals.simulated import analyse, beat_times, bell, channel, draw, pulse

STEADY = Scene(rhythm_sd_s=0, rhythm_swing_s=0)


def clip(scene, seed=0):
    return record(scene, np.random.default_rng(seed))


def pat_ms(analysis):
    return analysis.summarise().features["pat_upstroke_ms"]


@pytest.mark.parametrize("trouble", wearables.TROUBLES)
def test_pat_and_rate_hold_through(trouble):
    pat_errors_ms, hr_errors_bpm = np.abs(wearables.errors(trouble, clips=20))
    assert np.nanmax(pat_errors_ms) <= 18
    assert np.isnan(pat_errors_ms).sum() <= 1
    assert hr_errors_bpm.max() < 8


def test_breathing_that_cancels_at_the_next_beat_does_not_make_pat_a_beat_late():
    breath = np.sin(2 * np.pi * np.arange(60) / 5)
    intervals_s = 0.7 + 0.02 * breath
    beats_s = np.cumsum(intervals_s) - 3
    pulses_s = beats_s + 0.24 - 0.018 * breath + 0.002 * np.random.default_rng(0).normal(size=60)
    assert pat_ms(analyse(channel("II", "ecg", beats_s), channel("IR", "ppg", pulses_s))) == approx(240, abs=6)


def test_pairing_uses_the_onset_where_the_upstroke_wanders():
    """Rises of 140 to 240 ms move the steepest point far more than the foot."""
    rng, beats_s = np.random.default_rng(3), beat_times(55, 60, spread=0.015)
    ppg = sum(
        draw(lambda since_s, rise_s=rise_s: ramp(since_s, rise_s), np.array([beat_s + 1.3]), duration_s=60, noise=0)
        for beat_s, rise_s in zip(beats_s, rng.uniform(0.14, 0.24, len(beats_s)), strict=True)
    )
    analysis = analyse(channel("II", "ecg", beats_s, duration_s=60), Channel("IR", "ppg", 125, ppg))
    assert analysis.summarise().features["pat_onset_ms"] == approx(1300, abs=40)


def ramp(since_s, rise_s):
    return (1 - np.cos(np.pi * (since_s / rise_s).clip(0, 1))) * np.exp(-(since_s - rise_s).clip(0) / 0.3)


def test_a_lag_that_spans_a_beat_is_named_but_stops_no_live_estimate():
    waveform = clip(Scene(pat_s=0.95, rhythm_sd_s=0.03))
    (problem,) = Analysis(waveform).summarise().problems
    assert "between ECG and PPG span a whole beat" in problem
    assert judge(waveform).problems == []


@pytest.mark.parametrize("delay_ms", [-600, 300, 900])
def test_a_stated_delay_pairs_a_paced_rhythm_and_is_taken_off(delay_ms):
    analysis = Analysis(clip(replace(STEADY, pat_s=0.25 + delay_ms / 1000)), Hints(delay_ms))
    assert (pat_ms(analysis), analysis.summarise().problems) == (approx(250, abs=2), [])
    assert analysis.lags[0].lag_ms == approx(250 + delay_ms, abs=2)


def test_a_stated_delay_that_the_rhythm_refutes_gives_no_pat():
    summary = Analysis(clip(Scene(rhythm_sd_s=0.04)), Hints(800)).summarise()
    assert summary.features["pat_upstroke_ms"] is None
    assert "is less than its stated delay" in summary.problems[0]


@pytest.mark.parametrize("hr_bpm", [45, 75, 120])
def test_t_waves_twice_as_tall_as_r_are_no_beats_even_without_a_pulse(hr_bpm):
    ecg, _ = clip(Scene(hr_bpm=hr_bpm, t_height=2, t_width_s=0.04)).channels
    assert analyse(ecg).summarise().features["hr_bpm"] == approx(hr_bpm, rel=0.03)


def test_the_pulse_shows_a_late_t_wave_for_what_it_is():
    beats_s = beat_times(50)
    lead = draw(lambda since_s: bell(since_s, 0, 0.012) + 1.6 * bell(since_s, 0.41, 0.035), beats_s, 250)
    ecg, ppg = Channel("II", "ecg", 250, lead), channel("IR", "ppg", beats_s + 0.25)
    assert analyse(ecg).summarise().features["hr_bpm"] == approx(100, abs=4)
    summary = analyse(ecg, ppg).summarise()
    assert (summary.features["hr_bpm"], summary.problems) == (approx(50, abs=2), [])


def test_beats_that_eject_no_pulse_stay_beats_and_the_two_rates_are_named():
    beats_s = np.cumsum(np.tile([0.95, 0.55], 24)) - 3.2
    summary = analyse(channel("II", "ecg", beats_s), Channel("IR", "ppg", 125, draw(pulse, beats_s[::2] + 0.25)))
    assert summary.summarise().problems == ["II has 80 beats a minute, but IR has 40"]
    assert pat_ms(summary) == approx(250, abs=2)


@pytest.mark.parametrize("rate_hz", [100, 125, 250, 360, 1000])
def test_a_narrow_r_wave_is_no_spike(rate_hz):
    lead = draw(lambda since_s: bell(since_s, 0, 0.006), beat_times(), rate_hz)
    assert without_spikes(lead, rate_hz)[0] is lead


def test_an_atrial_spike_that_a_monitor_has_spread_is_known_by_the_complex_after_it():
    beats_s = beat_times(spread=0)
    ecg = channel("II", "ecg", beats_s)
    ecg.samples[:] += draw(lambda since_s: 3 * np.sinc(since_s / 0.009) * bell(since_s, 0, 0.02), beats_s - 0.17)
    assert pat_ms(analyse(ecg, channel("IR", "ppg", beats_s + 0.25))) == approx(250, abs=2)


def test_a_narrow_r_wave_does_not_herald_the_next_p_wave():
    beats_s = beat_times(150, spread=0)
    lead = draw(lambda since_s: bell(since_s, 0, 0.006) + 0.25 * bell(since_s, -0.13, 0.015), beats_s, 250)
    assert without_spikes(lead, 250)[0] is lead


def test_two_chambers_spikes_of_unlike_size_both_go():
    ecg, ppg = clip(replace(STEADY, rate_hz=500, spike_height=5, spikes_before_s=(0.18,))).channels
    ecg.samples[np.flatnonzero(ecg.samples[:-70] > 4) + 65] -= 30
    assert pat_ms(Analysis(Waveform((ecg, ppg)))) == approx(250, abs=2)


@pytest.mark.parametrize("spike_filter", wearables.SPIKE_FILTERS)
@pytest.mark.parametrize("before_s", [(0.04,), (0.06,), (0.2, 0.05)])
def test_a_ventricular_spike_spread_over_several_samples_is_no_r_peak(spike_filter, before_s):
    scene = replace(STEADY, hr_bpm=71, rate_hz=125, spike_height=6, spikes_before_s=before_s, spike_filter=spike_filter)
    summary = Analysis(clip(scene)).summarise()
    assert (summary.features["pat_upstroke_ms"], summary.problems) == (approx(250, abs=3), [])


def test_a_spike_whose_tail_outweighs_the_complex_is_named_and_gives_no_pat():
    beats_s = beat_times(71, spread=0)
    ecg = channel("II", "ecg", beats_s)
    ecg.samples[:] += draw(
        lambda since_s: 2 * bell(since_s, 0.018, 0.008) - 8 * bell(since_s, 0, 0.003), beats_s - 0.06
    )
    summary = analyse(ecg, channel("IR", "ppg", beats_s + 0.25)).summarise()
    assert summary.features["pat_upstroke_ms"] is None
    assert summary.problems == ["II: the R peaks cannot be told from pacing spikes"]


@pytest.mark.parametrize("rate_hz", [100, 125, 250])
@pytest.mark.parametrize("s_after_s", [0.02, 0.035])
def test_a_narrow_r_wave_before_a_deep_s_wave_is_no_spike(rate_hz, s_after_s):
    lead = draw(lambda since_s: bell(since_s, 0, 0.007) - 0.8 * bell(since_s, s_after_s, 0.009), beat_times(), rate_hz)
    assert without_spikes(lead, rate_hz)[0] is lead
