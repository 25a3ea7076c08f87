"""What prototypes print, and the faults of the computers that log it."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

from estimation.signals.wavelengths import wavelength_of
from studies.formats.waveform_files import parse_waveform, read_waveform
from tests.studies.formats.waveforms.waveform_samples import facts, refusal

ROWS = np.arange(400)
ECG, IR = 2000 + ROWS % 7, 118_000 + ROWS % 50


def lines(form):
    stamps = (f"10:00:{row // 100:02}.{row % 100:02}0" for row in ROWS)
    return [
        form.format(t=t, ms=10 * row, ecg=ecg, ir=ir) for t, row, ecg, ir in zip(stamps, ROWS, ECG, IR, strict=True)
    ]


def parse(rows, end="\n", **how):
    return parse_waveform("log.txt", ("\n".join(rows) + end).encode(), **how)


def assert_whole(waveform, count=400):
    assert [each.rate_hz for each in waveform.channels] == [100, 100]
    assert_array_equal([each.samples for each in waveform.channels], [ECG[:count], IR[:count]])


@pytest.mark.parametrize(
    "form",
    [
        "{t} -> {ecg},{ir}",
        "{t} -> {ecg} {ir}",
        "{t} > {ecg}\t{ir}",
        "[2026-03-01 {t}] {ecg}, {ir}",
        "{t} -> {ms},{ecg},{ir}",
        "{t} -> ECG:{ecg},IR:{ir}",
        "{t} ECG={ecg} IR={ir}",
        "{t} -> t:{ms} ECG:{ecg} IR:{ir}",
        '"{t} -> {ecg}","{ir}"',
        "{t} -> {ecg},0;{ir},0",
        "{t} -> \x1b[32mECG={ecg}, IR={ir} No finger?\x1b[0m",
        "time_ms={ms}, ecg={ecg}, ir={ir}",
    ],
)
def test_a_log_with_a_clock(form):
    waveform = parse(lines(form))
    assert_whole(waveform)
    assert waveform.channels[0].warnings == ()


@pytest.mark.parametrize("form", ["ECG:{ecg},IR:{ir}", "ECG: {ecg}\tIR: {ir}", ">ecg:{ecg}\n>ir:{ir}"])
def test_a_plotter_log_names_its_channels_and_needs_a_rate(form):
    waveform = parse(lines(form), rate_hz=100)
    assert_whole(waveform)
    assert [each.kind for each in waveform.channels] == ["ecg", "ppg"]
    assert "rate must be given" in refusal("log.txt", "\n".join(lines(form)))


def test_a_log_may_state_its_rate():
    assert_whole(parse(["Sampling rate: 100 Hz", *lines("ECG:{ecg},IR:{ir}")]))


def test_a_spoilt_first_sample_is_no_name():
    content = "\n".join(",".join(map(str, row)) for row in (["#DIV/0!", *ECG[1:]], IR))
    assert "name all or none" in refusal("w.csv", content, rate_hz=100)


def test_messages_are_skipped_and_a_garbled_line_keeps_its_place():
    rows = lines("{t} -> {ecg},{ir}")
    rows[100] = "10:00:01.000 -> 20"
    rows.insert(200, "10:00:01.995 -> No finger?")
    ecg, ir = parse(["09:59:58.000 -> MAX30102 found", "09:59:59.000 -> ecg,ir", *rows]).channels
    assert (ecg.kind, ir.kind) == ("ecg", "ppg")
    assert_array_equal(ir.samples, np.where(ROWS == 100, np.nan, IR))
    assert ecg.warnings == (
        "garbled lines are read as gaps: 1, from row 103",
        "lines without samples are skipped: 2, from row 1",
    )


def test_a_log_that_starts_within_a_line():
    ecg, ir = parse(["CG:1999,IR:118003", *lines("ECG:{ecg},IR:{ir}")], rate_hz=100).channels[::-1]
    assert_array_equal([ecg.samples[1:], ir.samples[1:]], [ECG, IR])
    assert "skipped: CG" in ecg.warnings[0]


@pytest.mark.parametrize("cut", [3, 4, 7])
@pytest.mark.parametrize(
    ("header", "form"),
    [("time_ms,ecg,ir", "{ms},{ecg},{ir}"), ("", "{t} -> {ecg},{ir}"), ("", "{t} -> a:{ecg},b:{ir}")],
)
def test_a_cut_last_line_is_dropped(header, form, cut):
    rows = lines(form)
    waveform = parse([header, *rows[:-1], rows[-1][:-cut]], end="")
    assert_whole(waveform, 399)
    assert waveform.channels[0].warnings == ("the last line is cut short, and is left out",)
    assert_whole(parse([header, *rows], end=""))


@pytest.mark.parametrize("row", [0, 150, 399])
@pytest.mark.parametrize("form", ["{ms},{ecg},{ir}", "{t},{ecg},{ir}"])
def test_a_blank_time_loses_no_sample(form, row):
    rows = lines(form)
    rows[row] = f",{ECG[row]},{IR[row]}"
    waveform = parse(["time_ms,ecg,ir", *rows])
    assert_whole(waveform)
    assert "rows without a time" in waveform.channels[0].warnings[0]


def test_a_wandering_clock_is_read_with_a_warning_and_joins_nothing():
    times_s = np.arange(12000) / 100
    stamps_s = times_s + 0.3 * np.cos(times_s / 19)
    waveform = parse(["t,ppg", *(f"{each:.3f},{row}" for row, each in enumerate(stamps_s))])
    assert facts(waveform) == [("ppg", "ppg", approx(100, rel=1e-3), 12000)]
    assert ("wanders by up to 0.3 s" in waveform.channels[0].warnings[0], waveform.start) == (True, None)


def test_a_real_computer_clock_makes_no_gaps(real_data):
    (channel,) = read_waveform(real_data / "formats/heartpy/data3.csv", signal="ppg").channels
    assert (len(channel.samples), channel.rate_hz) == (68476, approx(100.4, abs=0.1))


@pytest.mark.parametrize("given_hz", [None, 200])
def test_the_clock_outranks_a_nominal_rate(given_hz):
    rows = [f"{500_000 + round(1000 * row / 202.1)},{row}" for row in range(2400)]
    (channel,) = parse(["DIFFERENTIAL_TIME,PPW", *rows], rate_hz=given_hz).channels
    assert (channel.rate_hz, len(channel.samples), len(channel.warnings)) == (202.1, 2400, 1 if given_hz else 0)


@pytest.mark.parametrize("delimiter", ",;\t ")
def test_channels_in_rows(delimiter):
    named = {"time_ms": 10 * ROWS, "ecg": ECG, "ir": IR}
    assert_whole(parse(["Prototype 2", *(delimiter.join([name, *map(str, row)]) for name, row in named.items())]))
    assert_whole(parse([delimiter.join(map(str, row)) for row in (ECG, IR)], rate_hz=100))


def test_a_column_that_gives_no_samples_is_named():
    (ecg,) = parse(["ecg,level,ppg,marker", *(f"{each},12mV,,go" for each in ECG)], rate_hz=100).channels
    assert ecg.warnings == ("column level is not used, since it holds words", "column ppg is empty")


def test_colours_of_prototypes_and_of_lius_data_set():
    names = ["PPGCIR", "PPGCR", "PPGCY", "PPGCB", "irValue", "redValue", "green_channel"]
    assert [*map(wavelength_of, names)] == ["infrared", "red", "yellow", "blue", "infrared", "red", "green"]


@pytest.mark.parametrize(("name", "signal"), [("acc_z", "bcg"), ("optical", "ppw")])
def test_a_likely_name_yields_to_the_given_signal(name, signal):
    assert parse([name, "1", "2"], rate_hz=100, signal=signal).channels[0].kind == signal


def channels_of(lines, **options):
    return parse_waveform("log.txt", "".join(f"{line}\n" for line in lines).encode(), **options).channels


@pytest.mark.parametrize("first", ["8686", ",118686", "96,118686"])
def test_a_cut_first_line_is_left_out(first):
    one, two = channels_of([first, *(f"{1990 + row % 9},{118600 + row % 7}" for row in range(50))], rate_hz=100)
    assert (len(one.samples), one.samples[0], two.samples[0]) == (50, 1990, 118600)
    assert "first line is cut" in one.warnings[0]


def test_a_counter_from_zero_is_no_cut_line():
    channels = channels_of((f"{row},{118600 + row % 7}" for row in range(50)), rate_hz=100)
    assert len(channels[-1].samples) == 50


def test_a_lead_that_is_off_leaves_a_gap():
    (ecg,) = channels_of(("!" if 20 <= row < 25 else 500 + row % 7 for row in range(50)), rate_hz=100)
    assert np.flatnonzero(np.isnan(ecg.samples)).tolist() == [20, 21, 22, 23, 24]


def test_values_in_brackets():
    channels = channels_of((f" R[{900 + row % 5}] IR[{700 + row % 7}]" for row in range(50)), rate_hz=100)
    assert [(each.name, each.samples[1]) for each in channels] == [("R", 901), ("IR", 701)]


def test_a_jittery_clock_that_wanders_invents_no_gaps():
    true_s = np.arange(6000) / 100
    stamps_s = true_s + 0.08 * np.sin(true_s / 2) + np.random.default_rng(0).uniform(0, 0.004, 6000)
    (ppg,) = channels_of(["timestamp,ppg", *(f"{1.7e9 + each:.4f},{row % 70}" for row, each in enumerate(stamps_s))])
    assert (len(ppg.samples), ppg.rate_hz) == (6000, pytest.approx(100, abs=0.1))
    assert "the clock wanders" in ppg.warnings[0]
