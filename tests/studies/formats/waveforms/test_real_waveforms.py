"""Files as instruments write them, each against its own header or its library."""

import csv
import io
import json
import re
from datetime import datetime

import bioread
import edfio
import numpy as np
import pytest
import scipy.io
import wfdb
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from studies.formats.waveform_files import packed, parse_waveform, read_waveform
from tests.studies.formats.waveforms.waveform_samples import refusal


def found(folder, pattern, least):
    paths = sorted(folder.glob(pattern))
    assert len(paths) >= least
    return paths


def table(path, delimiter=","):
    header, *rows = csv.reader(path.read_text().splitlines(), delimiter=delimiter)
    return dict(zip(map(str.strip, header), zip(*rows, strict=True), strict=False))


def test_wfdb(real_data):
    for path in found(real_data, "formats/wfdb/**/*.hea", 30) + found(real_data, "mitdb/*.hea", 12):
        if path.stem.endswith("layout"):
            continue
        record = wfdb.rdrecord(str(path.with_suffix("")), smooth_frames=False)
        channels = read_waveform(path).channels
        assert [each.name for each in channels] == record.sig_name
        assert [each.rate_hz for each in channels] == [record.fs * each for each in record.samps_per_frame]
        for channel, expected in zip(channels, record.e_p_signal, strict=True):
            assert_allclose(channel.samples, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("header", "other"),
    [
        ("mixedsignals.hea", "mixedsignals"),
        ("mixedsignals.hea", "mixedsignals_p.dat"),
        ("a103l.hea", "a103l.mat"),
        ("multi-segment/s25047/s25047-2704-05-04-10-44n.hea", "multi-segment/s25047/3234460n.dat"),
    ],
)
def test_a_wfdb_record_packs_the_same_by_any_of_its_names(real_data, header, other):
    content = packed(real_data / "formats/wfdb" / other)
    assert content == packed(real_data / "formats/wfdb" / header)
    names = wfdb.rdheader(str(real_data / "formats/wfdb" / header)[:-4]).sig_name
    assert [each.name for each in parse_waveform(other, content).channels] == names


def test_edf(real_data):
    for path in found(real_data, "formats/*/*.[eb]df", 4):
        signals = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path).signals
        for channel, signal in zip(read_waveform(path).channels, signals, strict=True):
            assert (channel.name, channel.unit) == (signal.label, signal.physical_dimension)
            assert channel.rate_hz == signal.sampling_frequency
            assert_array_equal(channel.samples, signal.data)


def test_biopac(real_data):
    for path in found(real_data, "formats/biopac_acq/*.acq", 4):
        file = bioread.read(str(path))
        pauses = [marker.sample_index for marker in file.event_markers if marker.text == "Segment 2"]
        for channel, own in zip(read_waveform(path).channels, file.channels, strict=True):
            assert (channel.name, channel.unit, channel.rate_hz) == (own.name, own.units, own.samples_per_second)
            assert np.flatnonzero(np.isnan(channel.samples)).tolist() == pauses
            assert_array_equal(np.delete(channel.samples, pauses), np.delete(own.data, pauses))


def test_a_truncated_biopac_file_is_refused(real_data):
    for path in found(real_data, "formats/biopac_acq/*.acq", 4):
        content = path.read_bytes()
        reader = bioread.reader.Reader.read_headers(io.BytesIO(content))
        # Display settings follow the samples, and a file is whole without them.
        ends = [each.compressed_data_offset + each.compressed_data_len for each in reader.channel_compression_headers]
        end = max(ends, default=reader.data_start_offset + reader.data_length)
        for size in (end // 100, end // 2, end - 1):
            assert "damaged or cut short" in refusal(path.name, content[:size])


def test_a_biopac_file_with_a_wild_marker_count_is_refused(real_data):
    content = bytearray((real_data / "formats/biopac_acq/r42_test.acq").read_bytes())
    reader = bioread.reader.Reader.read_headers(io.BytesIO(content))
    count_at = reader.data_start_offset + reader.data_length + 4
    content[count_at : count_at + 4] = (2**31 - 1).to_bytes(4, "little")
    assert "damaged or cut short" in refusal("w.acq", bytes(content))


def test_labchart_blocks_lie_at_their_clock_times(real_data):
    path = real_data / "formats/labchart/labchart_file.example.txt"
    blocks = [block.splitlines() for block in path.read_text().split("Interval=")[1:]]
    began = [datetime.strptime(lines[1].split("\t")[2], "%m/%d/%y %H:%M:%S.%f") for lines in blocks]
    channels = read_waveform(path).channels
    assert [(each.name, each.rate_hz) for each in channels] == [(x, 100) for x in blocks[0][4].split("\t")[1:]]
    samples = np.array([each.samples for each in channels]).T
    for lines, time in zip(blocks, began, strict=True):
        start = round(100 * (time - began[0]).total_seconds())
        assert_array_equal(samples[start : start + len(lines) - 9], np.loadtxt(lines[9:])[:, 1:])
    assert np.count_nonzero(~np.isnan(samples[:, 0])) == sum(len(lines) - 9 for lines in blocks)


def test_opensignals(real_data):
    path = real_data / "formats/opensignals/SampleECG.txt"
    (device,) = json.loads(path.read_text().splitlines()[1][1:]).values()
    (channel,) = read_waveform(path).channels
    assert ([channel.name], channel.kind, channel.rate_hz) == (device["label"], "ecg", device["sampling rate"])
    assert_array_equal(channel.samples, np.loadtxt(path)[:, -1])


def test_polar_is_timed_by_the_sensor(real_data):
    path = real_data / "formats/polar/Polar_Sense_PPG.txt"
    columns, waveform = table(path, ";"), read_waveform(path)
    stamps_ns = [int(each) for each in columns["sensor timestamp [ns]"]]
    assert [each.name for each in waveform.of_kind("ppg")] == ["channel 0", "channel 1", "channel 2"]
    for channel in waveform.channels:
        assert channel.rate_hz == approx(1e9 * (len(stamps_ns) - 1) / (stamps_ns[-1] - stamps_ns[0]), rel=2e-5)
        assert_array_equal(channel.samples, np.array(columns[channel.name], float))


@pytest.mark.parametrize(("name", "kind"), [("BVP", "ppg"), ("HR", None)])
def test_empatica(real_data, name, kind):
    _, rate_hz, *samples = np.loadtxt(real_data / f"formats/empatica/{name}.csv")
    (channel,) = read_waveform(real_data / f"formats/empatica/{name}.csv").channels
    assert (channel.name, channel.kind, channel.rate_hz, channel.samples.tolist()) == (name, kind, rate_hz, samples)


def test_the_oximeter_keeps_its_gap(real_data):
    path = real_data / "formats/vital_sqi/ppg_smartcare.csv"
    columns, channels = table(path), read_waveform(path).of_kind("ppg")
    places = np.array(columns["TIMESTAMP_MS"], int) // 10
    assert [(each.name, each.rate_hz) for each in channels] == [("PLETH", 100), ("RED_ADC", 100), ("IR_ADC", 100)]
    for channel in channels:
        assert_array_equal(np.flatnonzero(~np.isnan(channel.samples)), places)
        assert_array_equal(channel.samples[places], np.array(columns[channel.name], float))


def test_matlab(real_data):
    for path in found(real_data, "formats/pyppg/*.mat", 3):
        variables = scipy.io.loadmat(path, squeeze_me=True)
        (channel,) = read_waveform(path, signal="ppg").of_kind("ppg")
        assert channel.rate_hz == variables["Fs"]
        assert_array_equal(channel.samples, variables["Data"])


def test_text_without_a_header(real_data):
    for path in found(real_data, "formats/pyppg/Sample*Hz.[ct]*", 2) + found(real_data, "ppg-bp/recordings/*", 657):
        (channel,) = read_waveform(path, rate_hz=125).channels
        assert channel.samples.tolist() == [float(each) for each in re.findall(r"\S+", path.read_text())]


def test_bidmc(real_data):
    for path in found(real_data, "bidmc/*Signals.csv", 7):
        columns, waveform = table(path), read_waveform(path)
        assert [each.name for each in waveform.channels] == list(columns)[1:]
        assert {"ecg", "ppg", "abp"} <= {each.kind for each in waveform.channels}
        for channel in waveform.channels:
            assert channel.rate_hz == 125
            assert_array_equal(channel.samples, np.array(columns[channel.name], float))
