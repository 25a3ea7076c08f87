"""JSON, MAT, NumPy and Parquet."""

import json

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from studies.errors import InputError
from studies.formats.waveform_files import parse_waveform
from tests.studies.formats.waveforms.waveform_samples import ECG, PPG, facts, mat_5, mat_7_3, parquet, refusal, written

A, B = [1, None, 3.5], [4, 5, 6]
BOTH = [("ecg", "ecg", 100, 400), ("ppg", "ppg", 100, 400)]


def parse(document, **how):
    return parse_waveform("w.json", json.dumps(document).encode(), **how)


def test_the_documented_layout_ignores_other_keys():
    first = {"name": "chest", "kind": "ecg", "rate_hz": 500, "unit": "mV", "samples": A}
    second = {"name": "PLETH", "kind": None, "rate_hz": None, "samples": B}
    others = {"time": "2026-01-01T10:00", "cuff": [120, 80], "frequency": "daily", "covariates": {"x": [1, 2]}}
    waveform = parse({"rate_hz": 250, "channels": [first, second], **others})
    assert facts(waveform) == [("chest", "ecg", 500, 3), ("PLETH", "ppg", 250, 3)]
    assert [each.unit for each in waveform.channels] == ["mV", ""]
    assert_array_equal(waveform.channels[0].samples, [1, np.nan, 3.5])


@pytest.mark.parametrize(
    "document",
    [
        {"fs": 125, "ecg": A, "ppg": B, "subject": "007", "tags": ["rest", "left"]},
        {"samplingRate": "125 Hz", "channels": {"ecg": A, "ppg": B}},
        {"channels": {"ecg": {"fs": 125, "data": A}, "ppg": {"fs": 125, "data": B}}},
        {"ecg_fs": 125, "fs_ppg": 125, "heart_rate": 70, "ecg": A, "ppg": B},
        {"fs": {"ecg": 125, "ppg": 125}, "signals": {"ecg": A, "ppg": B}},
        {"fs": 125, "channels": ["ecg", "ppg"], "data": [A, B]},
        {"fs": 125, "columns": ["ecg", "ppg"], "data": list(zip(A, B, strict=True))},
        {"time_ms": [0, 8, 16], "ecg": A, "ppg": list(map(str, B))},
        {"t": [0, 0.008, 0.016], "channels": [{"name": "ecg", "samples": A}, {"name": "ppg", "samples": B}]},
        [{"name": "ecg", "rate_hz": 125, "samples": A}, {"name": "ppg", "rate_hz": 125, "samples": B}],
        [{"time": f"2026-01-01T10:00:00.{8 * i:03}Z", "ecg": A[i], "ppg": B[i]} for i in range(3)],
        {"fs": 125, "ecg": dict(enumerate(A)), "ppg": dict(enumerate(B))},
        {"channels": [{"name": name, "samples": x} for name, x in (("time_ms", [0, 8, 16]), ("ecg", A), ("ppg", B))]},
        {"fs": 125, "samples": [{"ecg": A[i], "ppg": B[i]} for i in range(3)]},
    ],
)
def test_ordinary_spellings(document):
    waveform = parse(document)
    assert facts(waveform) == [("ecg", "ecg", 125, 3), ("ppg", "ppg", 125, 3)]
    assert_array_equal([each.samples for each in waveform.channels], np.array([A, B], float))


def test_a_bare_array_and_a_row_on_each_line():
    assert facts(parse(B, rate_hz=50, signal="ppg")) == [("1", "ppg", 50, 3)]
    assert facts(parse_waveform("w", b'{"ms": 0, "ppg": 1}\n{"ms": 20, "ppg": 2}\n')) == [("ppg", "ppg", 50, 2)]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"ppg": B}, "its sampling rate must be given"),
        ({"fs": 125, "rate_hz": 250, "ppg": B}, "two sampling rates"),
        ({"fs": True, "ppg": B}, "'True' is not a sampling rate"),
        ({"fs": 0, "ppg": B}, "'0' is not a sampling rate"),
        ({"fs": 125, "ppg": [1, "x", 3]}, "row 2, column ppg: 'x' is not a number"),
        ({"fs": 125, "ppg": [1, True, 3]}, "'True' is not a number"),
        ({"fs": 125, "ppg": [1, float("inf")]}, "cannot be a sample"),
        ({"fs": 500, "ecg": B * 40, "ppg": B * 10}, "give each channel its own rate"),
        ({"t": [0, 0.01], "ecg": B, "ppg": B}, "2 times, but ecg has 3 samples"),
        ({"fs": 125, "channels": [{"name": "a", "kind": "eeg", "samples": B}]}, "'eeg' is not one of"),
        ({"fs": 125, "channels": [{"name": "a", "samples": B}, {"name": "b"}]}, "channel 2: it has no samples"),
        ({"fs": 125, "packets": [{"ppg": B}, {"ppg": B}]}, "several recordings or packets"),
        ([{"ppg": B}, {"ppg": B}], "several recordings or packets"),
        ({"fs": 125, "data": [[1, 2], [3]]}, "rows differ in length"),
    ],
)
def test_unclear_json_is_refused(document, message):
    assert message in refusal("w.json", json.dumps(document))


@pytest.mark.parametrize(
    "document",
    [
        {"units": ["kPa", "mV"], "abp": [10], "ecg": [1]},
        {"units": {"abp": "kPa"}, "channels": {"abp": [10], "ecg": [1]}},
        {"abp_unit": "kPa", "abp": [10]},
    ],
)
def test_a_unit_stated_beside_the_samples_is_heeded(document):
    assert round(parse(document, rate_hz=100).of_kind("abp")[0].samples[0]) == 75


def test_a_repeated_key_is_refused():
    assert "'ppg' appears twice" in refusal("w.json", '{"fs": 50, "ppg": [1], "ppg": [2]}')


keys = st.sampled_from(["channels", "samples", "name", "kind", "unit", "rate_hz", "ecg", "time", "labels", ""])
leaves = st.none() | st.booleans() | st.integers(-5, 500) | st.floats() | keys | st.text(max_size=3)


@given(st.dictionaries(keys, st.recursive(leaves, lambda x: st.lists(x) | st.dictionaries(keys, x), max_leaves=12)))
def test_any_json_is_read_soundly_or_refused_for_a_reason(document):
    try:
        channels = parse(document, rate_hz=100).channels
    except InputError as error:
        assert "damaged" not in str(error)
    else:
        assert len({each.name for each in channels}) == len(channels) > 0
        assert all(each.samples.ndim == 1 and not np.isinf(each.samples).any() for each in channels)


@pytest.mark.parametrize(
    "variables",
    [
        {"data": {"ecg": {"v": ECG, "fs": 100}, "ppg": {"v": PPG, "fs": 100}}},
        {"data": np.c_[ECG, PPG], "labels": ["ecg", "ppg"], "units": ["mV", "V "], "isi": 10, "isi_units": "ms"},
        {"signals": np.array([ECG, PPG]), "labels": np.array(["ecg", "ppg"], object), "Fs": 100.0},
    ],
)
def test_matlab_layouts(variables):
    waveform = parse_waveform("w.mat", mat_5(variables))
    assert facts(waveform) == BOTH
    assert_array_equal(waveform.channels[1].samples, PPG)


def test_matlab_7_3_with_a_struct_and_a_cell_of_names():
    def fill(file):
        references = []
        for label in ("ecg", "ppg"):
            text = file.create_dataset(f"#refs#/{label}", data=np.array([[ord(each)] for each in label], "u2"))
            text.attrs["MATLAB_class"] = np.bytes_("char")
            references.append(text.ref)
        file.create_dataset("visit/labels", data=[references], dtype=h5py.ref_dtype)
        file["visit"].update(data=[ECG, PPG], fs=[[100.0]])

    waveform = parse_waveform("w.mat", mat_7_3(fill))
    assert facts(waveform) == BOTH
    assert_array_equal(waveform.channels[1].samples, PPG)


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_matlab_7_3_never_opens_another_file(tmp_path, way):
    other = str(tmp_path / "other.h5")
    with h5py.File(other, "w") as file:
        file["ppg"] = PPG

    def fill(file):
        if way == "link":
            file["ppg"] = h5py.ExternalLink(other, "ppg")
        elif way == "storage":
            file.create_dataset("ppg", (400,), "u1", external=[(other, 0, 400)])
        else:
            layout = h5py.VirtualLayout((400,), float)
            layout[:] = h5py.VirtualSource(other, "ppg", (400,))
            file.create_virtual_dataset("ppg", layout)

    assert "another" in refusal("w.mat", mat_7_3(fill), rate_hz=100)


def test_a_mat_file_with_an_impossible_data_type_is_refused():
    content = bytearray(mat_5({"ppg": PPG}))
    content[content.index(PPG.tobytes()) - 8] = 0xF0
    assert "damaged" in refusal("w.mat", bytes(content), rate_hz=100)


def test_matlab_7_3_is_measured_before_it_is_unpacked():
    content = mat_7_3(lambda file: file.create_dataset("ppg", (10**10,), "f8", chunks=(1000,)))
    assert "10,000,000,000 samples" in refusal("w.mat", content, rate_hz=100)


@pytest.mark.parametrize("array", [np.c_[ECG, PPG], np.array([ECG, PPG], ">i2"), np.asfortranarray(np.c_[ECG, PPG])])
def test_time_runs_along_the_longer_side(array):
    waveform = parse_waveform("w.npy", written(lambda out: np.save(out, array)), rate_hz=100)
    assert_array_equal([each.samples for each in waveform.channels], [ECG, PPG])


@pytest.mark.parametrize(
    ("array", "message"),
    [(np.array([{}, 1]), "Python objects"), (np.ones((2, 3, 4)), "3 dimensions"), (PPG * 1j, "complex128")],
)
def test_arrays_that_are_not_samples_are_refused(array, message):
    assert message in refusal("w.npy", written(lambda out: np.save(out, array)), rate_hz=100)


def test_parquet_with_timestamps_or_a_stated_rate():
    times = np.datetime64("2026-01-01", "ns") + np.arange(400) * np.timedelta64(10, "ms")
    assert facts(parse_waveform("w", parquet({"at": times, "ecg": ECG, "ppg": PPG, "who": ["a"] * 400}))) == BOTH
    (channel,) = parse_waveform("w", parquet({"ppg": [1, None, 3]}, {"rate_hz": "62.5"})).channels
    assert channel.rate_hz == 62.5
    assert_array_equal(channel.samples, [1, np.nan, 3])
