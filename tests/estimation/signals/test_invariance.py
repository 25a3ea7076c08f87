"""The tolerances that docs/signals.md states."""

import pytest
from pytest import approx
from scipy.signal import resample_poly

from benchmarks.signals.accuracy import read_bidmc
from estimation.signals.catalogue import FEATURES
from studies.formats.waveforms.waveform import Channel
from tests.estimation.signals.simulated import analyse, beat_times, channel

CATALOGUE = {feature.name: feature for feature in FEATURES}
FAINT_WAVES = ("ppg_d2_c_over_a", "ppg_d2_d_over_a", "ppg_ageing_index")


@pytest.mark.parametrize(("gain", "offset"), [(2000, 500), (-1e-6, 0), (-3, 1e6)])
def test_scale_offset_and_polarity_change_only_what_the_catalogue_says(gain, offset):
    beats_s = beat_times()
    channels = [channel("II", "ecg", beats_s), channel("IR", "ppg", beats_s + 0.2)]
    plain = analyse(*channels).summarise()
    changed = analyse(*(Channel(each.name, each.kind, 125, gain * each.samples + offset) for each in channels))
    summary = changed.summarise()
    assert [trace.inverted for trace in changed.traces()] == [gain < 0] * 2
    assert summary.quality == approx(plain.quality)
    for name, value in plain.features.items():
        if name != "ppg_pir":  # which is a measure of the offset
            factor = 1 if CATALOGUE[name].scale_free else abs(gain)
            assert summary.features[name] == approx(factor * value, rel=1e-6), name


def tolerance(name, features, ppg_rate_hz):
    if name == "ppg_tau_ms":
        return {"rel": 0.15}
    if name in FAINT_WAVES:
        return {"abs": 0.35 if ppg_rate_hz < 50 else 0.06}
    if name in ("ppg_d2_c", "ppg_d2_d"):
        return {"abs": features["ppg_d2_a"] * tolerance(f"{name}_over_a", features, ppg_rate_hz)["abs"]}
    by_unit = {"ms": 1 if name.startswith("pat_") else 4, "per minute": 0.5, "ratio": 0.03}
    unit = CATALOGUE[name].unit
    return {"abs": by_unit[unit]} if unit in by_unit else {"rel": 0.04}


@pytest.mark.parametrize("record", ["04", "06", "09", "22", "24", "41", "47"])
def test_sampling_rate_changes_little(real_data, record):
    ecg, ppg = read_bidmc(real_data / f"bidmc/bidmc_{record}_Signals.csv")

    def resampled(each, rate_hz):
        samples = resample_poly(each.samples[:15_000], rate_hz, 125, window=("kaiser", 10), padtype="line")
        return Channel(each.name, each.kind, rate_hz, samples)

    original = analyse(resampled(ecg, 125), resampled(ppg, 125)).summarise().features
    for ecg_rate_hz, ppg_rate_hz in ((100, 25), (360, 64), (2000, 2000)):
        features = analyse(resampled(ecg, ecg_rate_hz), resampled(ppg, ppg_rate_hz)).summarise().features
        for name, value in original.items():
            expected = None if value is None else approx(value, **tolerance(name, original, ppg_rate_hz))
            assert features[name] == expected, (name, ppg_rate_hz)
