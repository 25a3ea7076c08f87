import numpy as np
import pytest
from numpy.testing import assert_allclose

from studies.formats.tables.recording_checks import describe_channels
from studies.formats.tables.recording_joins import extent_of, joins_among
from studies.formats.waveform_files import parse_waveform
from studies.formats.waveforms.joining import join, start_together


def file(name, start_s, duration_s=10, rate_hz=50, stamp="{:.4f}".format):
    times_s = start_s + np.arange(duration_s * rate_hz) / rate_hz
    rows = (f"{stamp(each)},{np.sin(6 * each):.6f}" for each in times_s)
    return parse_waveform("a.csv", "\n".join([f"time,{name}", *rows]).encode())


def on(day):
    return lambda seconds: f"{day} 10:00:{seconds:06.3f}"


def joined(*files, windows_s=(None, None)):
    return joins_among([extent_of(describe_channels(each), each.duration_s) for each in files], windows_s)


def test_a_late_file_lies_at_its_time_to_a_fraction_of_a_sample():
    ppg, ecg = join("a", [file("ppg", 500.3085), file("ecg", 500, rate_hz=250)]).channels
    assert (np.isnan(ppg.samples).sum(), len(ecg.samples)) == (15, 2500)
    assert_allclose(ppg.samples[17:-2], np.sin(6 * (500 + np.arange(515) / 50))[17:-2], atol=1e-4)


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        (("ecg", 500), ("ppg", 503), True),
        (("ecg", 500), ("ppg", 509), False),
        (("ppg", 500), ("ppg", 500), False),
        (("ecg", 0), ("ppg", 0), True),
        (("ecg", 0), ("ppg", 0, 15), False),
        (("ecg", 3, 10, 50, on("2026-03-01")), ("ppg", 4, 10, 50, on("2026-03-01")), True),
        (("ecg", 3, 10, 50, on("2026-03-01")), ("ppg", 4, 10, 50, on("2026-03-02")), False),
        (("ecg", 3, 10, 50, on("")), ("ppg", 36_004), False),
    ],
)
def test_which_files_are_on_one_clock(one, other, expected):
    assert bool(joined(file(*one), file(*other))) is expected


def test_windows_must_name_the_same_time():
    files = file("ecg", 500), file("ppg", 503)
    assert joined(*files, windows_s=[(3, 6), (0, 3)])[0].window_s == (503, 506)
    assert joined(*files, windows_s=[None, (0, 3)])[0].window_s == (503, 506)
    assert joined(*files, windows_s=[(0, 3), (0, 3)]) == []


@pytest.mark.parametrize(("start_s", "expected"), [(500.004, True), (500.4, False)])
def test_one_devices_files_start_together(start_s, expected):
    files = file("ecg", 500), file("ppg", start_s)
    assert start_together([extent_of(describe_channels(each), each.duration_s) for each in files]) is expected
