import numpy as np
import pytest
import wfdb

from studies.formats.waveform_files import read_waveform


@pytest.mark.parametrize(("storage", "least"), [("16", -32768), ("212", -2048)])
@pytest.mark.parametrize("signals", [1, 2, 3])
def test_the_plain_formats_read_as_the_library_reads_them(tmp_path, storage, least, signals):
    counts = np.random.default_rng(0).integers(least + 1, -least, (501, signals))
    counts[7, 0], counts[8, 0], counts[9, 0] = least, least + 1, -least - 1
    each = {"units": "mV", "fmt": storage, "adc_gain": 200.0, "baseline": 11}
    fields = {name: [value] * signals for name, value in each.items()}
    wfdb.wrsamp("r", 125, sig_name=["I", "II", "V"][:signals], d_signal=counts, write_dir=str(tmp_path), **fields)
    read = np.column_stack([channel.samples for channel in read_waveform(tmp_path / "r.hea").channels])
    assert np.isnan(read[7, 0])
    np.testing.assert_allclose(read, wfdb.rdrecord(str(tmp_path / "r")).p_signal)
