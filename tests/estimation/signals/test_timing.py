import numpy as np
import pytest
from pytest import approx

from estimation.signals.wavelengths import wavelength_of
from studies.formats.waveforms.waveform import Channel
from tests.estimation.signals.simulated import analyse, beat_times, channel, draw

BEATS_S = beat_times()
ECG = channel("II", "ecg", BEATS_S)


@pytest.mark.parametrize(("delay_ms", "skipped"), [(250, 0), (950, 1), (2050, 2)])
def test_a_delay_of_more_than_a_beat_is_matched_by_the_intervals(delay_ms, skipped):
    analysis = analyse(ECG, channel("IR", "ppg", BEATS_S + delay_ms / 1000))
    assert analysis.summarise().features["pat_upstroke_ms"] == approx(delay_ms, abs=1)
    (lag,) = analysis.lags
    assert (lag.start, lag.end, lag.lag_ms, lag.skipped_beats) == ("II", "IR", approx(delay_ms, abs=1), skipped)


def test_a_paced_rhythm_takes_the_shortest_lag():
    beats_s = beat_times(spread=0)
    analysis = analyse(channel("II", "ecg", beats_s, noise=0.03), channel("IR", "ppg", beats_s + 0.3, noise=0.05))
    assert analysis.summarise().features["pat_upstroke_ms"] == approx(300, abs=2)


def test_a_delayed_ecg_gives_its_lag_and_no_arrival_time():
    analysis = analyse(ECG, channel("IR", "ppg", BEATS_S - 0.4))
    summary = analysis.summarise()
    assert summary.features["pat_upstroke_ms"] is None
    assert "II is delayed: each of its beats comes 400 ms after its pulse" in summary.problems[0]
    assert analysis.lags[0].lag_ms == approx(-400, abs=1)


@pytest.mark.parametrize("hr_bpm", [62, 70, 71, 140])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_two_peoples_channels_are_not_in_step(hr_bpm, seed):
    analysis = analyse(ECG, channel("IR", "ppg", beat_times(hr_bpm, seed=seed)))
    summary = analysis.summarise()
    assert (summary.features["pat_upstroke_ms"], analysis.lags) == (None, [])
    assert summary.problems == ["II and IR are not in step, so there is no pulse arrival time"]


def test_channels_that_lose_step_lose_only_that_stretch():
    beats_s, other_s = beat_times(duration_s=120), beat_times(83, 120, seed=4)
    pulses_s = np.append(beats_s[beats_s < 80] + 0.25, other_s[other_s > 81])
    analysis = analyse(channel("II", "ecg", beats_s, duration_s=120), channel("IR", "ppg", pulses_s, duration_s=120))
    assert analysis.summarise(0, 20).features["pat_upstroke_ms"] == approx(250, abs=1)
    assert analysis.summarise(90, 110).features["pat_upstroke_ms"] is None
    assert "not in step" in analysis.summarise(90, 110).problems[0]


def test_a_drifting_delay_is_followed():
    beats_s = beat_times(duration_s=120)
    pulses_s = beats_s + np.interp(beats_s, [70, 100], [0.32, 0.16])
    analysis = analyse(channel("II", "ecg", beats_s, duration_s=120), channel("IR", "ppg", pulses_s, duration_s=120))
    windows = [analysis.summarise(start_s, start_s + 20) for start_s in (0, 100)]
    assert [each.features["pat_upstroke_ms"] for each in windows] == approx([320, 160], abs=1)


def test_variability_is_the_sd_of_successive_differences():
    """Delays that alternate by 10 ms have differences of +10 and -10, whose SD is 10."""
    ppg = channel("IR", "ppg", BEATS_S + 0.2 + 0.01 * (np.arange(len(BEATS_S)) % 2))
    assert analyse(ECG, ppg).summarise().features["pat_variability_ms"] == approx(10, abs=0.3)


def test_transit_times_between_channels_of_different_kinds_and_rates():
    summary = analyse(
        ECG,
        channel("sound", "pcg", BEATS_S + 0.04, 2000),
        channel("scale", "bcg", BEATS_S + 0.11, 100),
        channel("chest", "impedance", BEATS_S + 0.13, 250),
        channel("wrist", "ppw", BEATS_S + 0.18, 500),
        channel("Green", "ppg", BEATS_S + 0.235, 25),
        channel("IR", "ppg", BEATS_S + 0.22, 64),
    ).summarise()
    expected_ms = {
        "pat_upstroke_ms": 220,
        "pat_ppw_upstroke_ms": 180,
        "pat_ppg_green_upstroke_ms": 235,
        "ptt_pcg_ppg_upstroke_ms": 180,
        "ptt_bcg_ppw_upstroke_ms": 70,
        "ptt_bcg_impedance_upstroke_ms": 20,
        "ptt_impedance_ppg_onset_ms": 90,
        "ptt_ppw_ppg_peak_ms": 40,
        "ptt_ppg_ppg_green_upstroke_ms": 15,
    }
    assert summary.problems == []
    assert {name: summary.features[name] for name in expected_ms} == approx(expected_ms, abs=1)


@pytest.mark.parametrize("order", [1, -1])
def test_two_sites_give_the_same_transit_time_in_either_order(order):
    channels = [channel("ear", "ppg", BEATS_S), channel("toe", "ppg", BEATS_S + 0.17)][::order]
    assert analyse(*channels).summarise().features["ptt_ppg_ppg2_onset_ms"] == approx(170, abs=1)


def test_heart_sounds_too_fast_to_tell_apart_start_no_transit_time():
    beats_s = beat_times(125, spread=0.02)
    summary = analyse(channel("sound", "pcg", beats_s, 1000), channel("IR", "ppg", beats_s + 0.2)).summarise()
    assert summary.features["ptt_pcg_ppg_upstroke_ms"] is None


def test_arteriolar_transit_time_of_mixed_layers():
    """Infrared is half an arterial pulse and a quarter of each later one; blue lags the arterial pulse by 40 ms."""
    beats_s = beat_times(spread=0)
    arterial, yellow, blue = (channel("", "ppg", beats_s + lag_s).samples for lag_s in (0, 0.02, 0.04))
    mixed = {"IR": 9 - (2 * arterial + yellow + blue), "PPGY": 70 * yellow, "PPGB": 0.01 * blue}
    channels = [Channel(name, "ppg", 125, samples) for name, samples in mixed.items()]
    features = analyse(*channels).summarise().features
    assert features["arteriolar_ptt_ms"] == approx(40, abs=1.5)
    assert features["ptt_ppg_ppg_blue_peak_ms"] < 30
    assert analyse(channels[0], channels[2]).summarise().features.get("arteriolar_ptt_ms") is None


def test_an_r_peak_is_taken_before_a_slightly_deeper_s_wave():
    lead = ECG.samples - 1.2 * draw(lambda since_s: np.exp(-0.5 * (since_s / 0.012) ** 2), BEATS_S + 0.045)
    found_s = analyse(Channel("II", "ecg", 125, lead)).beats["ecg_r_s"]
    assert found_s == approx(BEATS_S[(BEATS_S > 0) & (BEATS_S < 30)], abs=0.002)


@pytest.mark.parametrize(
    ("colour", "names"),
    [
        ("infrared", ["IR", "IR_ADC", "PPGIR", "Infra-red", "ppg_940nm"]),
        ("red", ["RED_ADC", "RedLED", "PPGR", "PPG 660"]),
        ("green", ["PPG (green)", "ppg_g", "GreenPPG"]),
        ("yellow", ["Yellow", "PPGY"]),
        ("blue", ["PPGB", "blue1"]),
        (None, ["PLETH", "PPG filtered", "PPG B", "PPG2", "PPG 500 Hz", "wrist first"]),
    ],
)
def test_wavelength_from_a_channels_name(colour, names):
    assert [wavelength_of(name) for name in names] == [colour] * len(names)


def test_two_steady_hearts_of_nearly_one_rate_are_not_in_step():
    ecg, ppg = channel("II", "ecg", beat_times(80, spread=0)), channel("IR", "ppg", beat_times(81, spread=0) + 0.1)
    assert analyse(ecg, ppg).summarise().features["pat_upstroke_ms"] is None


def test_in_bigeminy_the_lag_that_fits_both_beats_wins():
    beats_s = np.cumsum(np.tile([0.47, 0.85], 28)) - 3.1
    analysis = analyse(channel("II", "ecg", beats_s), channel("IR", "ppg", beats_s + 0.61))
    assert analysis.summarise().features["pat_upstroke_ms"] == approx(610, abs=2)
