"""No file may take the caller's process down."""

import gzip
import os
import time
import tracemalloc

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io

from studies.formats.waveform_files import parse_waveform
from studies.formats.waveforms.limits import Budget, TooLargeError, within
from studies.formats.waveforms.reader_process import ReaderProcess, here_if_small
from tests.studies.formats.waveforms.waveform_samples import written

FLAT = np.zeros(3_000_000)
LONG_WORDS = pa.DictionaryArray.from_arrays(np.zeros(15_000, np.int32), ["x" * 100_000])  # 1.5 GB when spelt out
SMALL_BUT_LARGE = {
    "a.parquet": lambda out: pq.write_table(pa.table({"ppg": FLAT}), out),
    "words.parquet": lambda out: pq.write_table(pa.table({"note": LONG_WORDS}), out),
    "a.mat": lambda out: scipy.io.savemat(out, {"ppg": FLAT}, do_compression=True),
    "a.npz": lambda out: np.savez_compressed(out, ppg=FLAT),
    "parts.csv.gz": lambda out: out.write(gzip.compress(b"0\n" * 10_000_000) + gzip.compress(b"0\n")),
    "gap.csv": lambda out: out.write(b"time,ppg\n0,1\n0.01,1\n0.02,1\n90000,1\n90000.01,1\n"),
}


@pytest.mark.parametrize("name", SMALL_BUT_LARGE)
def test_a_budget_stops_a_small_file_before_it_unpacks(name):
    content = written(SMALL_BUT_LARGE[name])
    parse_waveform("first.csv", b"time,ppg\n0,1\n0.01,2")  # the libraries' own memory is not the file's
    tracemalloc.start()
    try:
        with within(Budget(1024**2, 1_000_000)), pytest.raises(TooLargeError):
            parse_waveform(name, content, rate_hz=100)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(content) < 1024**2
    assert peak < 10_000_000


def test_a_reader_that_crashes_hangs_or_swells_is_replaced():
    reader = ReaderProcess(most_bytes=500_000_000, longest_s=30, longest_wait_s=1)
    first = reader.call("a", os.getpid)
    with pytest.raises(TooLargeError, match="a: it does not fit in memory"):
        reader.call("a", bytearray, 600_000_000)
    with pytest.raises(TooLargeError, match="a: it crashes the reader"):
        reader.call("a", os.abort)
    assert reader.call("a", os.getpid) not in (first, os.getpid())
    with pytest.raises(TooLargeError, match=r"a: it takes over 0\.2 s"):
        ReaderProcess(most_bytes=500_000_000, longest_s=0.2, longest_wait_s=1).call("a", time.sleep, 60)


def test_what_is_over_a_pages_budget_is_still_read(monkeypatch):
    monkeypatch.setattr("studies.formats.waveforms.limits.FOR_A_PAGE", Budget(10, 10))
    waveform = here_if_small("a", parse_waveform, "a", b"time,ppg\n0,1\n0.01,2")
    assert waveform.channels[0].samples.tolist() == [1, 2]
