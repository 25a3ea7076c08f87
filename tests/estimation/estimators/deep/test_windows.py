import tracemalloc
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from estimation.estimators.deep.designs import DESIGNS
from estimation.estimators.deep.examples import examples_of, hold_out_subjects
from estimation.estimators.deep.store import WindowStore
from estimation.estimators.deep.window_filter import is_steady
from estimation.estimators.settings import Settings
from studies.errors import InputError
from studies.formats.waveforms.waveform import Channel
from studies.validation.protocol.records import Pressure
from tests.estimation.estimators.deep.planted import clip, ppg, prepared, pulses, readings
from tests.estimation.signals.simulated import beat_times, draw, pulse, qrs


def cut(*channels, name="cnn", **settings):
    store = WindowStore(DESIGNS[name].windowing(Settings(**{"channels": "ppg", **settings})))
    found = store.cut(clip("only", *channels))
    return found, store.read(found.rows).astype(float)


def test_windows_do_not_overlap_and_are_scaled_as_in_their_papers():
    channel = ppg(900 + 40 * pulses(duration_s=47))
    found, windows = cut(channel)
    assert found.starts_s.tolist() == [0, 20]
    assert np.allclose(windows.mean(axis=2), 0, atol=0.01) and np.allclose(windows.std(axis=2), 1, atol=0.01)
    _, windows = cut(channel, name="vgg16")
    assert windows.shape == (9, 1, 625)
    assert (windows.min(axis=2) == 0).all() and (windows.max(axis=2) == 1).all()


def test_a_window_is_the_same_at_any_rate_and_either_way_up():
    def window(rate_hz, sign=1):
        return cut(ppg(sign * draw(pulse, beat_times(), rate_hz, duration_s=20), rate_hz))[1]

    for other in (window(1000), window(64), window(360), window(125, sign=-1)):
        assert np.abs(other - window(125)).mean() < 0.02


def test_a_window_with_a_gap_or_a_flat_line_is_left_out():
    samples = pulses(duration_s=20)
    samples[700:710], samples[1250:1875] = np.nan, 0.3
    assert cut(ppg(samples), window_s=5)[0].starts_s.tolist() == [0, 15]


def test_an_arterial_channel_never_reaches_a_network():
    line = Channel("ABP", "abp", 125, 80 + 40 * pulses(duration_s=20, seed=1))
    own = ppg(pulses(duration_s=20))
    assert clip("both", line, own).read().channels == (own,)
    assert np.array_equal(cut(line, own)[1], cut(own)[1])
    assert len(cut(line)[1]) == 0
    with pytest.raises(InputError, match="setting channels is 'abp'"):
        prepared(channels="abp")


def test_the_filter_finds_drift_and_impossible_heart_rates():
    steady = pulses(duration_s=20)
    waves = (steady, steady - steady.mean(), steady + np.linspace(-1, 1, 2500))
    assert [cut(ppg(each))[0].steady.item() for each in waves] == [True, True, False]
    for hr_bpm, is_kept in ((28, False), (33, True), (190, True), (210, False)):
        beats_s = np.arange(0.1, 20, 60 / hr_bpm)
        source = SimpleNamespace(
            channel=ppg(draw(qrs, beats_s, duration_s=20)), beats=SimpleNamespace(time_s=beats_s, inverted=False)
        )
        assert is_steady(source, 0, 20) == is_kept


def test_only_the_cnn_leaves_extreme_pressures_out_of_training():
    pressures = [(70, 40), (180, 110), (69, 50), (181, 90), (120, 39), (150, 111), (120, None)]
    given = [replace(readings()[0], pressure=Pressure(*each)) for each in pressures]
    assert set(examples_of(DESIGNS["cnn"], given, prepared()[1]).readings) == {0, 1, 6}
    assert set(examples_of(DESIGNS["vgg16"], given, prepared()[1]).readings) == set(range(7))


def test_an_eighth_of_the_training_subjects_is_held_out_whole():
    parts = hold_out_subjects(examples_of(DESIGNS["vgg16"], readings(), prepared()[1]), readings(), seed=0)
    training, held_out = ({readings()[place].case.subject.code for place in each.readings} for each in parts)
    assert (len(training), len(held_out), training & held_out) == (21, 3, set())


def test_memory_holds_only_the_batch():
    store = WindowStore(DESIGNS["vgg16"].windowing(Settings()))
    tracemalloc.start()
    for number in range(2000):  # 5 MB
        store.add(np.full((2, 625), number))
    batch = store.read(np.array([1999, 0, 700]))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert batch[:, 1, -1].tolist() == [1999, 0, 700]
    assert peak_bytes < 500_000
