import numpy as np
import pytest
from pytest import approx

from benchmarks.signals import gaits, treadmill
from estimation.signals.analysis import Analysis
from studies.formats.waveform_files import read_waveform
from studies.formats.waveforms.waveform import Channel
from tests.estimation.signals.simulated import analyse, beat_times, bell, channel, draw, pulse

TIMES_S = np.arange(3750) / 125
RNG = np.random.default_rng(0)
HEART_S, STEPS_S = beat_times(120, spread=0.01), beat_times(160, spread=0.005, seed=1)
PULSE = channel("PPG", "ppg", HEART_S)
# Steps that draw a pulse's very shape: only a witness can tell.
STEPPING = Channel("PPG", "ppg", 125, 0.1 * PULSE.samples + channel("", "ppg", STEPS_S).samples)


def accelerometer(beats_s, size_g, unit=1, gravity=1):
    swing = np.sin(2 * np.pi * np.interp(TIMES_S, beats_s, np.arange(len(beats_s))))[::5]
    axes = {"acc_x": size_g * swing, "acc_z": gravity + 0.5 * size_g * swing}
    return [Channel(name, "acc", 25, unit * (each + 0.002 * RNG.normal(size=750))) for name, each in axes.items()]


@pytest.mark.parametrize(("unit", "gravity"), [(1, 1), (9.81, 1), (4096, 1), (1, 0)])
def test_pulses_that_follow_the_accelerometer_are_rejected_in_any_unit(unit, gravity):
    summary = analyse(STEPPING, *accelerometer(STEPS_S, 0.5, unit, gravity)).summarise()
    assert (summary.usable, summary.features["hr_bpm"]) == (False, None)
    assert summary.problems == ["PPG: the pulses follow the accelerometer"]


def test_a_clean_pulse_survives_running():
    summary = analyse(PULSE, *accelerometer(STEPS_S, 0.5)).summarise()
    assert (summary.problems, summary.features["hr_bpm"]) == ([], approx(120, abs=1))


@pytest.mark.parametrize("unit", [1, 1000])
def test_the_heartbeats_own_tremor_is_no_movement(unit):
    assert analyse(PULSE, *accelerometer(HEART_S, 0.005, unit)).summarise().problems == []


def test_an_ecg_vouches_for_a_heart_that_keeps_time_with_the_steps():
    analysis = analyse(channel("II", "ecg", HEART_S - 0.2), PULSE, *accelerometer(HEART_S, 0.5))
    assert analysis.summarise().features["pat_upstroke_ms"] == approx(200, abs=2)


def test_pulses_at_another_rate_than_a_clean_ecg_are_not_usable():
    summary = analyse(channel("II", "ecg", HEART_S), STEPPING).summarise()
    assert (summary.usable, summary.features["hr_bpm"]) == (False, approx(120, abs=1))


@pytest.mark.parametrize("dead", [None, np.zeros(750), np.full(750, np.nan), np.empty(0)])
def test_a_plain_swing_is_no_pulse_and_a_dead_accelerometer_does_not_vouch_for_it(dead):
    swing = Channel("PPG", "ppg", 125, np.sin(2 * np.pi * 2.5 * TIMES_S))
    summary = analyse(swing, *([] if dead is None else [Channel("acc_x", "acc", 25, dead)])).summarise()
    assert (summary.usable, summary.problems) == (False, ["PPG: the waves cannot be told from rhythmic movement"])


def test_a_burst_of_ringing_in_noise_is_not_usable():
    ringing = np.sin(2 * np.pi * 3.6 * TIMES_S) * np.exp(-(TIMES_S - 5) / 3) * (np.abs(TIMES_S - 7) < 2)
    noise = np.convolve(RNG.normal(size=3750), np.ones(9) / 60, "same")
    assert not analyse(Channel("PPG", "ppg", 125, (ringing + noise)[:1900])).summarise().usable


def test_a_short_rest_decides_the_polarity_of_a_long_run():
    steps = 2 * np.pi * 2.6 * np.arange(30_000) / 125
    samples = np.append(PULSE.samples, np.sin(steps) - 0.07 * np.sin(2 * steps))
    analysis = analyse(Channel("PPG", "ppg", 125, samples))
    assert (analysis.traces()[0].inverted, analysis.summarise(0, 20).usable) == (False, True)


@pytest.mark.parametrize(("hr_bpm", "cadence"), [(95, 160), (140, 110), (150, 170)])
def test_steps_with_a_pulses_shape_are_known_by_the_heart_beneath_them(hr_bpm, cadence):
    heart, steps = draw(pulse, beat_times(hr_bpm, spread=0.01)), draw(pulse, beat_times(cadence, spread=0.01, seed=1))
    summary = analyse(Channel("PPG", "ppg", 125, heart + 3 * steps)).summarise()
    assert (summary.usable, summary.problems) == (False, ["PPG: the waves cannot be told from rhythmic movement"])


def test_an_accelerometer_shows_which_of_two_rhythms_is_the_heart():
    ppg = Channel("PPG", "ppg", 125, PULSE.samples + 0.12 * draw(pulse, STEPS_S))
    assert analyse(ppg, *accelerometer(STEPS_S, 0.5)).summarise().features["hr_bpm"] == approx(120, abs=1)


def test_steps_that_ring_are_rejected_though_the_accelerometer_shows_only_their_rate():
    steps_s = beat_times(100, spread=0.005)
    ringing = draw(lambda since_s: pulse(since_s) + bell(since_s, 0, 0.1) * np.sin(2 * np.pi * 5 * since_s), steps_s)
    summary = analyse(Channel("PPG", "ppg", 125, ringing), *accelerometer(steps_s, 0.5)).summarise()
    assert summary.problems == ["PPG: the pulses follow the accelerometer"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("hr_bpm", "width_s"), [(55, 0.14), (75, 0.1), (110, 0.07)])
def test_a_clean_symmetric_pulse_is_usable_and_its_crests_are_its_peaks(hr_bpm, width_s, sign):
    beats_s = beat_times(hr_bpm, spread=0.03)
    analysis = analyse(Channel("PPG", "ppg", 125, sign * draw(lambda since_s: bell(since_s, 0, width_s), beats_s)))
    summary = analysis.summarise()
    assert (summary.problems, summary.features["hr_bpm"]) == ([], approx(hr_bpm, rel=0.02))
    assert np.abs(np.subtract.outer(analysis.beats["ppg_peak_s"], beats_s)).min(axis=1).max() < 0.02


def test_a_faint_heart_beneath_a_symmetric_sway_is_enough_to_doubt_it():
    sway = draw(lambda since_s: bell(since_s, 0, 0.07), beat_times(140, spread=0.003), noise=0)
    assert analyse(Channel("PPG", "ppg", 125, sway)).summarise().usable
    heart = 0.12 * draw(pulse, beat_times(100, spread=0.01, seed=1))
    assert not analyse(Channel("PPG", "ppg", 125, sway + heart)).summarise().usable


def test_deep_breathing_is_no_second_rhythm():
    breath = np.sin(2 * np.pi * np.arange(70) / 5)
    beats_s = np.cumsum(0.6 + 0.03 * breath) - 4
    samples = draw(pulse, beats_s, heights=1 + 0.25 * breath) + 0.4 * np.sin(2 * np.pi * TIMES_S / 3)
    (trace,) = analyse(Channel("PPG", "ppg", 125, samples)).traces()
    assert trace.rejected == []


def test_bigeminy_is_no_second_rhythm():
    beats_s = np.cumsum(np.tile([0.75, 0.5], 30)) - 4
    summary = analyse(channel("PPG", "ppg", beats_s, heights=np.tile([1, 0.7], 30))).summarise()
    assert (summary.problems, summary.features["hr_bpm"]) == ([], approx(96, abs=1))


def test_a_real_pulse_that_falls_as_fast_as_it_rises_is_usable(real_data):
    analysis = Analysis(read_waveform(real_data / "formats/heartpy/data3.csv", signal="ppg"))
    assert (analysis.summarise().usable, analysis.traces()[0].inverted) == (True, False)


@pytest.mark.parametrize(
    ("gait", "with_accelerometer", "least_usable"), [(gaits.arm, True, 0.7), (gaits.impacts, False, 0.25)]
)
def test_real_pulses_under_added_movement(real_data, gait, with_accelerometer, least_usable):
    exercises = list(treadmill.exercises(real_data, gait, clips=60))
    errors = np.abs([treadmill.window_errors_bpm(each, with_accelerometer=with_accelerometer) for each in exercises])
    usable = ~np.isnan(errors)
    assert np.sum(errors > 10) <= 0.05 * usable.sum()
    assert usable[[each.movement < treadmill.LIGHT_MOVEMENT for each in exercises]].mean() > least_usable
