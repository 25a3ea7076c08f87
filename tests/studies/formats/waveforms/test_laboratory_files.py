"""Finger cuffs, XDF, Vital Recorder, and formats that are refused by name."""

import io
import pickle
import struct
import wave

import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from vitaldb import VitalFile

from studies.formats.waveform_files import parse_waveform, read_waveform
from tests.studies.formats.waveforms.waveform_samples import ECG, PPG, facts, refusal, written


def parse(*rows, **how):
    return parse_waveform("nova.csv", "\n".join(rows).encode(), **how)


@pytest.mark.parametrize("how", [{}, {"signal": "abp"}, {"known_kinds": {"reBAP(mmHg)": "abp"}}])
def test_a_finger_cuffs_wave_is_never_an_arterial_line(how):
    (channel,) = parse(
        "Time(sec);reBAP(mmHg);Marker;", *(f"{row / 200};{90 + row};;" for row in range(50)), **how
    ).channels
    assert (channel.kind, channel.rate_hz, len(channel.warnings)) == ("finger_pressure", 200, len(how))


@pytest.mark.parametrize("name", ["BP", "Arterial pressure (mmHg)"])
def test_the_monitors_title_settles_a_general_name(name):
    waveform = parse("CNAP Monitor 500", f"time,{name}", *(f"{row / 100},90" for row in range(50)))
    assert waveform.channels[0].kind == "finger_pressure"


@pytest.mark.parametrize("names", ["reSYS(mmHg);reDIA(mmHg)", "sBP;dBP", "Systolic Pressure (mmHg);Diastolic (mmHg)"])
def test_a_table_of_beats_keeps_each_at_its_time(names):
    beats = ["12.01;120;80;75;0", "12.83;122;81;73;0", "13.52;122;81;87;1", "14.61;126;83;55;0"]
    waveform = parse(f"Time(sec);{names};HR AP(bpm);PhysioCalActive(bool)", *beats)
    sbp = waveform.channels[0]
    assert [each.kind for each in waveform.channels] == ["finger_sbp", "finger_dbp", None, None]
    places = np.flatnonzero(~np.isnan(sbp.samples))
    assert_allclose(waveform.start.at_s + places / sbp.rate_hz, [12.01, 12.83, 14.61], atol=0.05)
    assert (sbp.samples[places].tolist(), "recalibrated" in sbp.warnings[0]) == ([120, 122, 126], True)


def test_a_bare_sbp_beside_a_waveform_is_no_reference():
    rows = (f"{row / 100},{row},{'' if row % 100 else 120}" for row in range(1200))
    assert facts(parse("time,ppg,SBP", *rows)) == [("ppg", "ppg", 100, 1200), ("SBP", None, 1, 12)]


def xdf(*streams):
    """Written from the format's specification. A stream is its header, clock offset, stamps and rows."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (header, offset_s, stamps_s, rows) in enumerate(streams, 1):
        stream = struct.pack("<I", number)
        samples = b"".join(struct.pack(f"<Bd{len(x)}f", 8, t, *x) for t, x in zip(stamps_s, rows, strict=True))
        content += chunk(2, stream + f"<info><channel_format>float32</channel_format>{header}</info>".encode())
        content += chunk(4, stream + struct.pack("<dd", stamps_s[0], offset_s))
        content += chunk(3, stream + struct.pack("<BI", 4, len(rows)) + samples)
    return content


def test_xdf_streams_are_put_on_one_clock():
    def header(name, kind, rate_hz, count, desc=""):
        return (
            f"<name>{name}</name><type>{kind}</type><nominal_srate>{rate_hz}</nominal_srate>"
            f"<channel_count>{count}</channel_count><desc>{desc}</desc>"
        )

    labels = "<channels><channel><label>IR</label></channel><channel><label>temp</label></channel></channels>"
    kept = np.r_[0:200, 210:400]
    content = xdf(
        (header("Chest strap", "ECG", 100, 1), 0, 1000 + kept / 100, ECG[kept, None]),
        (header("Watch", "", 50, 2, labels), 900, 100.5 + np.arange(400) / 50, np.c_[PPG, PPG]),
        (header("Events", "Markers", 0, 1), 0, [1001, 1002], [[1], [2]]),
    )
    ecg, ir, _ = (waveform := parse_waveform("a.xdf", content)).channels
    assert facts(waveform) == [("Chest strap", "ecg", 100, 400), ("IR", "ppg", 50, 425), ("temp", None, 50, 425)]
    assert_array_equal(np.flatnonzero(~np.isnan(ecg.samples)), kept)
    assert_array_equal(ir.samples[25:], PPG)
    assert ecg.warnings == ("streams without evenly spaced numbers are not used: Events",)
    assert "damaged or cut short" in parse_waveform("a.xdf", content[:-3]).channels[0].warnings[-1]


def test_vital_tracks(tmp_path):
    file, start_s = VitalFile(), 1.7e9
    file.dtstart, file.dtend = start_s, start_s + 6
    file.add_track("SNUADC/ECG_II", [{"dt": start_s, "val": ECG.astype("f4")}], srate=100, unit="mV")
    file.add_track("SNUADC/ART", [{"dt": start_s + 2, "val": PPG.astype("f4")}], srate=100, unit="mmHg")
    file.add_track("Solar8000/HR", [{"dt": start_s, "val": 70}])
    file.to_vital(str(tmp_path / "1.vital"))
    ecg, line = (waveform := read_waveform(tmp_path / "1.vital")).channels
    assert facts(waveform) == [("SNUADC/ECG_II", "ecg", 100, 400), ("SNUADC/ART", "abp", 100, 600)]
    assert_array_equal([ecg.samples, line.samples[200:]], [ECG, PPG])
    assert ecg.warnings == ("tracks that are no waves are not used: Solar8000/HR",)


def _sound(out):
    with wave.open(out, "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(bytes(100))


def _hdf5(out):
    with h5py.File(out, "w") as file:
        file["ecg"] = ECG


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.wav", written(_sound), "a sound file, which is not read; save the samples as CSV"),
        ("a.h5", written(_hdf5), "an HDF5 file"),
        ("a", pickle.dumps([1.0]), "a Python pickle"),
        ("a.dcm", bytes(128) + b"DICM\2\0", "a DICOM file"),
        ("a.xml", b'<?xml version="1.0"?>\n<AnnotatedECG>', "an HL7 aECG file"),
        ("a.adicht", b"\1\0\0\0" * 9, "export it from LabChart as text"),
    ],
)
def test_other_formats_are_refused_by_name(name, content, words):
    assert words in refusal(name, content)


def test_several_records_in_one_mat_file():
    records = np.empty(2, object)
    records[:] = [np.ones((3, 100)), np.ones((3, 120))]
    scipy.io.savemat(out := io.BytesIO(), {"p": records})
    assert "it holds several records (2)" in refusal("part.mat", out.getvalue())
