"""What holds for every format."""

import gzip
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from studies.errors import InputError
from studies.formats.waveform_files import parse_waveform, read_waveform
from studies.formats.waveforms import limits
from tests.studies.formats.waveforms.waveform_samples import ECG, PPG, RATE_HZ, WRITERS, facts, refusal, zipped

PLAIN_TEXT = ("w.csv", "labchart.txt", "opensignals.txt")
WITH_CHECKSUMS = ("212.hea", "flac.hea", "w.npz", "w.csv.gz", "w.zip")

every_format = pytest.mark.parametrize("name", WRITERS)


def attempts(name):
    return 6 if name.endswith(".mat") else 80  # a MAT file starts a process


@every_format
@pytest.mark.parametrize(("seed", "pack"), [(0, bytes), (1, gzip.compress)])
def test_what_was_written_is_read_whatever_the_name(name, seed, pack):
    random = np.random.default_rng(seed)
    ecg, ppg = random.integers(-2000, 2000, (2, RATE_HZ * random.integers(1, 9))).astype(float)
    waveform = parse_waveform("upload", pack(WRITERS[name](ecg, ppg)))
    assert facts(waveform) == [("ecg", "ecg", RATE_HZ, len(ecg)), ("ppg", "ppg", RATE_HZ, len(ppg))]
    assert_array_equal([each.samples for each in waveform.channels], [ecg, ppg])


@every_format
def test_a_rate_that_contradicts_the_file_is_refused(name):
    assert "100 Hz, but the rate was given as 125 Hz" in refusal(name, WRITERS[name](ECG, PPG), rate_hz=125)


@pytest.mark.parametrize("name", [each for each in WRITERS if each not in PLAIN_TEXT])
def test_a_truncated_file_is_refused(name):
    content = WRITERS[name](ECG, PPG)
    for size in (0, len(content) - 1, *np.random.default_rng(2).integers(1, len(content), attempts(name))):
        refusal(name, content[:size], rate_hz=RATE_HZ)


@pytest.mark.parametrize("name", PLAIN_TEXT[1:])
def test_an_export_cut_within_a_row_is_refused(name):
    content = WRITERS[name](ECG, PPG).rstrip()
    assert "2 cells where 3 are expected" in refusal(name, content[: content.rindex(f"{PPG[-1]:g}".encode()) - 1])


@every_format
def test_damage_is_refused_or_read_and_never_crashes(name):
    random, content = np.random.default_rng(3), WRITERS[name](ECG, PPG)
    refused = 0
    for attempt in range(attempts(name)):
        spoiled = np.frombuffer(content, np.uint8).copy()
        spoiled[random.integers(0, len(content) if attempt % 2 else 200, 3)] = random.integers(0, 256, 3)
        try:
            waveform = parse_waveform(name, spoiled.tobytes())
        except InputError:
            refused += 1
        else:
            if name in WITH_CHECKSUMS:
                assert_array_equal([each.samples for each in waveform.channels], [ECG, PPG])
    assert refused or name.endswith(".mat")


@pytest.mark.parametrize("name", [each for each in WRITERS if not each.endswith(".mat")] + ["5.mat"])
@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MOST_SAMPLES", 799, "samples; the most is 799"),
        ("MOST_CHANNELS", 1, "the most is 1"),
        ("MOST_DURATION_S", 3, "it lasts"),
        ("MOST_UNPACKED_BYTES", 1000, "over the limit of 1,000 bytes"),
    ],
)
def test_limits(monkeypatch, name, limit, value, message):
    content = WRITERS[name](ECG, PPG)
    monkeypatch.setattr(limits, limit, value)
    assert message in refusal(name, content)


@pytest.mark.parametrize(
    "content",
    [gzip.compress(b"1\n" * 50_000), gzip.compress(b"1\n" * 400) * 5, zipped({"w.csv": b"1\n" * 50_000})],
    ids=["gzip", "gzip in parts", "zip"],
)
def test_a_small_file_that_unpacks_over_the_limit_is_refused(monkeypatch, content):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 1000)
    assert len(content) < 1000
    assert "over the limit" in refusal("w", content)


def test_a_zip_of_several_recordings_is_refused():
    assert "it holds 2 files" in refusal("w.zip", zipped({"a.csv": "1\n2", "b.csv": "3\n4"}))


def test_a_stored_file_is_known_by_its_original_name(tmp_path):
    (stored := tmp_path / "0f3a").write_text("1560279825.0\n64.0\n1\n2\n")
    assert facts(read_waveform(stored, name="visit/BVP.csv")) == [("BVP", "ppg", 64, 2)]
    with pytest.raises(InputError, match=r"^visit/BVP\.csv: the file states 64 Hz"):
        read_waveform(stored, name="visit/BVP.csv", rate_hz=100)


def test_the_libraries_load_only_when_needed():
    script = "import sys, studies.formats.waveform_files; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert {"wfdb", "edfio", "bioread", "h5py", "pyarrow", "pandas", "scipy", "django"}.isdisjoint(loaded)
