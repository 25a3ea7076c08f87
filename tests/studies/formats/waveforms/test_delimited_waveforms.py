import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from studies.errors import InputError
from studies.formats.waveform_files import parse_waveform, read_waveform
from studies.formats.waveforms.names import kind_from_name


def parse(text, **how):
    return parse_waveform("w.csv", text.encode(), **how)


def timed(times, header="time,ppg"):
    return "\n".join([header, *(f"{time},{index}" for index, time in enumerate(times))])


@pytest.mark.parametrize(
    "text",
    [
        "1.5\t2\t3\t",
        "1.5,2,3",
        "1.5 2 3",
        "1.5\n2\n3\n",
        "PPG\n1.5\n2\n3",
        "# note\nx;ppg\n0;1,5\n0;2\n0;3",
        "ppg\n1,5\n2,0\n3,0",
    ],
)
def test_layouts(text):
    (channel,) = parse(text, rate_hz=100, signal="ppg").of_kind("ppg")
    assert channel.samples.tolist() == [1.5, 2, 3]


@given(st.sampled_from([25, 62.5, 125, 249.89, 1000]), st.sampled_from([2, 3, 6]), st.sampled_from([0, 1.7e9]))
def test_rate_from_rounded_times(rate_hz, decimals, start_s):
    times = (f"{start_s + index / rate_hz:.{decimals}f}" for index in range(round(20 * rate_hz)))
    (channel,) = parse(timed(times)).channels
    assert channel.rate_hz == approx(rate_hz, rel=6e-4)
    assert channel.samples.tolist() == list(range(round(20 * rate_hz)))


def test_a_gap_stays_a_gap():
    (channel,) = parse(timed([*range(0, 1000, 10), *range(1500, 2000, 10)], "time_ms,ppg")).channels
    assert channel.rate_hz == 100
    assert np.flatnonzero(np.isnan(channel.samples)).tolist() == list(range(100, 150))


def test_an_empty_cell_is_a_missing_sample():
    ecg, ppg = parse("ecg,ppg\n1,2\n,3\n4,NA", rate_hz=100).channels
    assert (np.isnan(ecg.samples).tolist(), np.isnan(ppg.samples).tolist()) == ([0, 1, 0], [0, 0, 1])


@pytest.mark.parametrize(
    ("text", "how", "message"),
    [
        ("ppg\n1\n2", {}, "its sampling rate must be given"),
        (timed([0, 0.01, 0.02]), {"rate_hz": 125}, "the times give 100 Hz, but the rate was given as 125"),
        (timed([0, 0.02, 0.01]), {}, "time runs backwards at sample 3"),
        (timed([0, 1000, 2000]), {}, "name the unit"),
        ("ecg,ppg\n1,2\n3,x4", {"rate_hz": 100}, "w.csv, row 3, column ppg: 'x4' is not a number"),
        ("ecg,ppg\n1,2\n3\n4,5", {"rate_hz": 100}, "row 3: 1 cells where 2 are expected"),
        ("1,2\n3,4", {"rate_hz": 100, "signal": "ppg"}, "not clear which"),
        ("ecg\n1\n2", {"rate_hz": 100, "signal": "ppg"}, "the signal was given as ppg"),
        ("a\n1\n2", {"rate_hz": 100, "kinds": {"b": "ppg"}}, "no channel is named 'b'"),
        ("ppg\n1\n2", {"rate_hz": float("nan")}, "outside 10 to 20000"),
    ],
)
def test_what_is_unclear_is_asked(text, how, message):
    with pytest.raises(InputError) as caught:
        parse(text, **how)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        (" II", "ecg"),
        ("EKG (mV)", "ecg"),
        ("PLETH", "ppg"),
        ("IR_ADC", "ppg"),
        ("ART", "abp"),
        ("CVP", None),
        ("ECG_HR", None),
    ],
)
def test_usual_names(name, kind):
    assert kind_from_name(name) == kind


def test_real_monitor_export_with_repeating_stamps(real_data):
    waveform = read_waveform(real_data / "bidmc/bidmc_04_Signals.csv")
    assert {(each.rate_hz, len(each.samples)) for each in waveform.channels} == {(125, 60001)}
    assert waveform.of_kind("abp")[0].samples[0] == 44.785
