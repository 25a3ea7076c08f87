"""Headers, clocks and the instruments' own text formats."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from studies.formats.waveform_files import parse_waveform
from studies.formats.waveforms import text_rows
from tests.studies.formats.waveforms.waveform_samples import facts, refusal


def parse(text, **how):
    return parse_waveform("w.csv", text.encode(), **how)


def rows(pattern, count=300):
    return "".join(pattern(index) + "\n" for index in range(count))


@given(
    st.lists(st.tuples(*[st.one_of(st.just(np.nan), st.floats(-1e9, 1e9))] * 2), min_size=3, max_size=40),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", "."), ("|", "."), (", ", ".")]),
    st.sampled_from(["{}", '"{}"', " {} "]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([[], ["Exported by the café"], ["# a note", ""]]),
    st.sampled_from([30, 2**20]),
)
def test_any_dialect_gives_the_same_samples(samples, marks, quoting, line_end, encoding, title, stretch_bytes):
    delimiter, decimal = marks
    samples = [(1.5, 2.5), *samples]
    table = [["time", "ecg", "ppg"]]
    table += [[repr(x).replace(".", decimal) for x in (index / 50, *row)] for index, row in enumerate(samples)]
    lines = [*title, *(delimiter.join(map(quoting.format, row)) for row in table)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_rows, "STRETCH_BYTES", stretch_bytes)
        waveform = parse_waveform("w", line_end.join(lines).encode(encoding))
    assert facts(waveform) == [(name, name, 50, len(samples)) for name in ("ecg", "ppg")]
    assert_array_equal(np.transpose([each.samples for each in waveform.channels]), samples)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_long_file_and_a_fault_far_down_it(monkeypatch, encoding):
    monkeypatch.setattr(text_rows, "STRETCH_BYTES", 50_000)
    text = "ECG (µV);ppg\n" + rows(lambda i: f"{i};{i},5", 40_000)
    ecg, ppg = parse_waveform("w", text.replace("\n", "\r\n").encode(encoding), rate_hz=100).channels
    assert ecg.unit == "µV"
    assert_array_equal(ppg.samples, np.arange(40_000) + 0.5)
    assert "row 39002, column ppg: 'x'" in refusal("w", text.replace(";39000,5", ";x").encode(encoding), rate_hz=100)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y-%m-%d %H:%M:%S.%fZ",
        "%Y-%m-%dT%H:%M:%S.%f+02:00",
        "%Y/%m/%d %H:%M:%S,%f",
        "%d.%m.%Y %H:%M:%S,%f",
        "%m/%d/%y %I:%M:%S.%f %p",
        "'[%H:%M:%S.%f %d/%m/%Y]'",
        "%H:%M:%S.%f",
        "%M:%S.%f",
    ],
)
def test_clock_times_across_midnight(spelling):
    start = datetime(2026, 2, 1, 23, 59, 58)
    places = [*range(400), *range(450, 600)]
    text = "when;ppg\n" + "".join(f"{start + timedelta(seconds=i / 125):{spelling}};{i}\n" for i in places)
    (channel,) = parse(text).channels
    assert channel.rate_hz == 125
    assert_array_equal(channel.samples, [i if i in places else np.nan for i in range(600)])


@pytest.mark.parametrize(
    ("header", "start", "step", "how"),
    [
        ("timeMs", 0, 8, {}),
        ("t (µs)", 5, 8000, {}),
        ("timestamp", 1_700_000_000_000, 8, {}),
        ("timestamp", 1_700_000_000_000_000_000, 8_000_000, {}),
        ("time", 0, 8, {"rate_hz": 125}),
    ],
)
def test_the_unit_of_time(header, start, step, how):
    assert facts(parse(f"{header},ppg\n" + rows(lambda i: f"{start + i * step},7"), **how)) == [
        ("ppg", "ppg", 125, 300)
    ]


@pytest.mark.parametrize(
    "head",
    [
        "# Sampling rate: 0.125 kHz\nppg,other\n",
        "Subject,12\nSample Rate,125\n\nppg,other\n",
        "# fs=125\n# ppg,other\n",
        "Sampling frequency (Hz): 125\n'ppg','other'\n'mV','mV'\n",
    ],
)
def test_a_rate_above_the_header(head):
    assert facts(parse(head + rows(lambda i: f"{i % 7},3"))) == [("ppg", "ppg", 125, 300), ("other", None, 125, 300)]


def test_a_row_of_units():
    (channel,) = parse("Time,ABP\nms,kPa\n0,10\n4,10\n8,10").channels
    assert (channel.rate_hz, round(channel.samples[0])) == (250, 75)


def test_a_slower_channel_fills_every_fifth_row():
    text = "time_ms,ecg,ppw\n" + rows(lambda i: f"{i},1,{'' if i % 5 else i}")
    assert facts(parse(text)) == [("ecg", "ecg", 1000, 300), ("ppw", "ppw", 200, 60)]


@pytest.mark.parametrize("header", ["ecg_time,ecg,ppg_time,ppg", "Time,ecg,Time,ppg"])
def test_channels_with_their_own_times_start_together(header):
    text = f"{header}\n" + rows(lambda i: f"{i / 500},1," + (f"{0.1 + i / 100:.2f},2" if i < 50 else ","))
    waveform = parse(text)
    assert facts(waveform) == [("ecg", "ecg", 500, 300), ("ppg", "ppg", 100, 60)]
    assert np.isnan(waveform.channels[1].samples).tolist() == [True] * 10 + [False] * 50


def test_a_counter_that_skips_marks_lost_samples():
    (channel,) = parse("sample,value\n7,1\n8,2\n11,3\n12,4", rate_hz=100, signal="ppg").channels
    assert_array_equal(channel.samples, [1, 2, np.nan, np.nan, 3, 4])


def test_times_without_a_header():
    assert facts(parse(rows(lambda i: f"{i / 250},{i % 9}"), signal="ppg")) == [("2", "ppg", 250, 300)]


@pytest.mark.parametrize(("missing", "count"), [('""', 2), ("nan", 600)])
def test_a_gap_at_the_start_keeps_its_length(missing, count):
    (channel,) = parse("ppg\n" + f"{missing}\n" * count + "1\n2\n", rate_hz=100).channels
    assert_array_equal(channel.samples, [np.nan] * count + [1, 2])


def test_a_name_above_one_long_line():
    assert facts(parse("PPG\n" + "1.5," * 500, rate_hz=100)) == [("PPG", "ppg", 100, 500)]


@pytest.mark.parametrize("time", [lambda i: i / 250, lambda i: f"0 days 00:00:{i / 250:09.6f}"])
def test_the_unnamed_index_of_a_data_frame(time):
    assert facts(parse(",ppg\n" + rows(lambda i: f"{time(i)},3"))) == [("ppg", "ppg", 250, 300)]


def test_notes_beside_the_samples_are_left_out():
    assert facts(parse('ppg,event,who\n1,,A\n2,"cuff, left",A\n3,2,A', rate_hz=50)) == [("ppg", "ppg", 50, 3)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ecg,ppg\n1,x4\n3,4\n5,6\n7,8", "row 2, column ppg: 'x4' is not a number"),
        ("ecg,ppg\n1,2 mV\n3,4 mV", "row 2, column ppg: '2 mV' is not a number"),
        ("ppg\n1\n#DIV/0!\n3", "row 3, column ppg: '#DIV/0!' is not a number"),
        ("ppg\nx4\n1\n2\n3", "row 2, column ppg: 'x4' is not a number"),
        ("#DIV/0!\n1\n2", "row 1, column 1: '#DIV/0!' is not a number"),
        ("at,a,b\n2026-01-01T10:00:00.00,inf,1\n2026-01-01T10:00:00.01,1,1", "row 2, column a: 'inf'"),
        ("time,hr\n10:00,70\n10:01,71", "could be hours or minutes"),
        (rows(lambda i: "1," * 50, 2), "seem to run across"),
        ("ppg\n1\ninf\n3", "'inf' is not a number"),
        ("ecg;ppg\n1;998\n2;1,002", "thousands separator"),
        ("time,channel,value\n0,ecg,1\n0,ppg,2\n0.01,ecg,1\n0.01,ppg,2", "several channels"),
        ("time,ppg\nnoon,1\nlater,2", "row 2, column time: 'noon' is not a time"),
        ("time,ppg\n10:00:00.00,1\n10:00:0x.01,2", "row 3, column time: '10:00:0x.01' is not a time"),
        ("# fs: 250\ntime,ppg\n0,1\n0.01,2", "the times give 100 Hz, but the file states 250 Hz"),
    ],
)
def test_what_would_be_misread_is_refused(text, message):
    assert message in refusal("w.csv", text, rate_hz=100)


def test_empatica_axes():
    text = "1560279825.0, 1560279825.0, 1560279825.0\n32.0, 32.0, 32.0,\n1,2,3\n4,5,6\n"
    assert facts(parse_waveform("ACC.csv", text.encode())) == [(f"ACC {axis}", "acc", 32, 2) for axis in "xyz"]


@pytest.mark.parametrize(
    "head",
    ["1560279825,00\n\n64,000000", "1.560279825E+09\n6.4E+01", "Wrist\n1560279825.0\n64", "2026-01-01 10:00:00\n64.0"],
)
def test_empatica_start_rows_are_never_samples(head):
    (channel,) = parse_waveform("s1_bvp.csv", f"{head}\n1\n2\n".encode()).of_kind("ppg")
    assert (channel.rate_hz, channel.samples.tolist()) == (64, [1, 2])


def test_opensignals_lost_frames_stay_gaps():
    device = {"sensor": ["BVP"], "label": ["A1"], "column": ["nSeq", "A1"], "sampling rate": 100}
    text = f"# OpenSignals Text File Format\n# {json.dumps({'a': device})}\n# EndOfHeader\n14\t1\n15\t2\n2\t3\n"
    assert_array_equal(parse(text).of_kind("ppg")[0].samples, [1, 2, np.nan, np.nan, 3])


def labchart_block(interval="10 ms", times=("0", "0,01", "0,02")):
    return f"Interval=\t{interval}\nChannelTitle=\tECG\n" + "".join(f"{time}\t1,5\t#* note\n" for time in times)


def test_labchart_blocks_without_a_clock_are_kept_apart():
    assert_array_equal(parse(labchart_block() * 2).channels[0].samples, [1.5, 1.5, 1.5, np.nan, 1.5, 1.5])


def test_labchart_blocks_that_do_not_fit_are_refused():
    assert "block 2 differs" in refusal("w", labchart_block() + labchart_block("5 ms", ("0", "0,005")))
    assert "does not fit the stated 100 Hz" in refusal("w", labchart_block(times=("0", "0,01", "0,05")))
