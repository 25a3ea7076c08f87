import numpy as np
import pytest
from pytest import approx
from scipy.signal import find_peaks

from estimation.signals.arterial import ArterialLine
from studies.formats.waveform_files import read_waveform


def line(sbp, dbp):
    """40 s at 125 Hz: a rise of 0.16 s, then a straight fall, 75 times a minute."""
    return np.tile(np.interp(np.arange(100), [0, 20, 100], [dbp, sbp, dbp]), 50)


@pytest.mark.parametrize(("sbp", "dbp"), [(120, 80), (55, 28), (230, 130)])
def test_extremes_are_kept(sbp, dbp):
    pressure = ArterialLine(line(sbp, dbp), 125).pressure(0, 20)
    assert (pressure.sbp, pressure.dbp) == (sbp, dbp)
    assert pressure.map == approx((sbp + dbp) / 2)  # the mean of a triangle, not the third that a formula takes


def test_a_flush_voids_only_its_window():
    samples = line(120, 80)
    samples[3000:4500] = 300
    arterial = ArterialLine(samples, 125)
    assert arterial.pressure(0, 20).sbp == 120
    assert "80 to 300 mmHg" in arterial.pressure(20, 40)


@pytest.mark.parametrize("samples", [line(16, 10.7), np.zeros(5000), np.random.default_rng(0).normal(100, 15, 5000)])
def test_kilopascals_silence_and_noise_give_no_pressure(samples):
    assert isinstance(ArterialLine(samples, 125).pressure(0, 20), str)


@pytest.mark.parametrize("record", ["04", "09", "22", "24", "47"])
def test_real_lines_agree_with_plain_peak_picking(real_data, record):
    samples = read_waveform(real_data / f"bidmc/bidmc_{record}_Signals.csv").of_kind("abp")[0].samples
    arterial = ArterialLine(samples, 125)
    for start_s in range(0, 480, 20):
        window = samples[125 * start_s : 125 * (start_s + 20)]
        peaks, _ = find_peaks(window, distance=50, prominence=25)
        troughs = [window[max(0, peak - 30) : peak].min() for peak in peaks[1:]]
        pressure = arterial.pressure(start_s, start_s + 20)
        assert (pressure.sbp, pressure.dbp) == approx((np.median(window[peaks]), np.median(troughs)), abs=1.5)
        assert pressure.map == approx(np.median([each.mean() for each in np.split(window, peaks)[1:-1]]), abs=1.5)


def test_bigeminy_is_not_noise():
    """A full beat and a weak early one in turn: 13 of each in the window, so the median lies between their peaks."""
    pair = np.interp(np.arange(192), [0, 15, 64, 79, 192], [70, 140, 80, 110, 70])
    pressure = ArterialLine(np.tile(pair, 26), 125).pressure(0, 13 * 192 / 125)
    assert (pressure.sbp, pressure.dbp) == (125, 75)


def test_a_real_line_in_bigeminy_loses_only_its_flush(real_data):
    samples = read_waveform(real_data / "bidmc/bidmc_41_Signals.csv").of_kind("abp")[0].samples
    arterial = ArterialLine(samples, 125)
    assert [start for start in range(0, 480, 20) if isinstance(arterial.pressure(start, start + 20), str)] == [440, 460]
