"""EDF and WFDB, and the packing of a record's files."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from studies.errors import InputError
from studies.formats.waveform_files import packed, packed_from, parse_waveform, read_waveform
from tests.studies.formats.waveforms.waveform_samples import ECG, PPG, as_edf, facts, refusal, wfdb_files, zipped


def discontinuous(last_onset):
    return as_edf(ECG, PPG).replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", last_onset + b"\x14\x14")


def test_a_discontinuous_edf_keeps_its_gap():
    ecg, _ = parse_waveform("w.edf", discontinuous(b"+7")).channels
    assert_array_equal(ecg.samples, np.r_[ECG[:300], np.full(400, np.nan), ECG[300:]])


def test_edf_records_out_of_order_are_refused():
    assert "out of order" in refusal("w.edf", discontinuous(b"+1"))


def test_an_edf_that_lacks_whole_records_is_refused_unless_it_was_never_closed():
    content = as_edf(ECG, PPG)
    shorter = content[: -(len(content) - int(content[184:192])) // 4]
    assert "announces 4 records, and it holds 3" in refusal("w.edf", shorter)
    assert parse_waveform("w.edf", shorter[:236] + b"-1      " + shorter[244:]).duration_s == 3


@pytest.fixture
def files():
    return wfdb_files(ECG, PPG)


@pytest.mark.parametrize("name", ["r.hea", "r.dat", "r"])
def test_an_upload_packs_as_the_same_files_on_disk_do(tmp_path, files, name):
    for file, content in files.items():
        (tmp_path / file).write_bytes(content)
    content = packed_from(f"day 1/{name}", {f"day 1/{file}": each for file, each in files.items()}.__getitem__)
    assert content == packed(tmp_path / "r.hea")
    (stored := tmp_path / "0f3a.hea").write_bytes(content)
    assert_array_equal(read_waveform(stored, name=name).channels[1].samples, PPG)


def test_any_other_file_packs_as_itself(tmp_path):
    (tmp_path / "w.dat").write_bytes(b"1\n2\n")
    assert packed(tmp_path / "w.dat") == b"1\n2\n"
    with pytest.raises(InputError, match="absent: No such file"):
        packed(tmp_path / "absent")


def test_half_a_record_says_what_is_missing(files):
    assert "send it with its signal files" in refusal("upload", files["r.hea"])
    assert "needs its header" in refusal("r.dat", files["r.dat"])
    assert "needs r.dat" in refusal("r.zip", zipped({"r.hea": files["r.hea"]}))
    with pytest.raises(InputError, match=r"needs r\.dat"):
        packed_from("r.hea", {"r.hea": files["r.hea"]}.__getitem__)


@pytest.mark.parametrize("header", ["r 1 100 4\n{}.dat 16", "r/1 1 100 4\n{} 4"])
@pytest.mark.parametrize("other", ["../other", "/other", "file://other", "..\\other"])
def test_a_header_cannot_name_a_file_elsewhere(header, other):
    asked = []

    def read(path):
        asked.append(path)
        return header.format(other).encode()

    with pytest.raises(InputError, match="only files in its own folder"):
        packed_from("r.hea", read)
    assert asked == ["r.hea"]


@pytest.mark.parametrize("fmt", ["16", "212", "516"])
def test_a_short_signal_file_is_refused(fmt):
    files = wfdb_files(ECG, PPG, fmt)
    assert "damaged or cut short" in refusal("r.zip", zipped(files | {"r.dat": files["r.dat"][:-3]}))


def test_a_changed_sample_fails_the_checksum(files):
    assert "checksum" in refusal("r.zip", zipped(files | {"r.dat": b"\7\7" + files["r.dat"][2:]}))


def test_a_header_without_a_rate_gets_no_default(files):
    content = zipped(files | {"r.hea": files["r.hea"].replace(b"r 2 100 400", b"r 2")})
    assert "its sampling rate must be given" in refusal("r.zip", content)
    assert facts(parse_waveform("r.zip", content, rate_hz=360))[0] == ("ecg", "ecg", 360, 400)


def test_a_pressure_without_a_gain_is_not_abp():
    content = zipped({"r.hea": "r 1 100 2\nr.dat 16 0 16 0 0 0 0 ABP", "r.dat": bytes(4)})
    assert facts(parse_waveform("r.zip", content)) == [("ABP", None, 100, 2)]


def test_segments_with_a_gap_between(files):
    content = zipped({f"a/{name}": each for name, each in files.items()} | {"a/m.hea": "m/3 2 100\nr 400\n~ 50\nr 400"})
    assert_array_equal(parse_waveform("m.zip", content).channels[1].samples, np.r_[PPG, np.full(50, np.nan), PPG])
    assert "does not match" in refusal("m.zip", zipped(files | {"m.hea": "m/1 2 125\nr 400"}))
    assert "2 WFDB records" in refusal("m.zip", zipped(files | {"other.hea": files["r.hea"]}))
