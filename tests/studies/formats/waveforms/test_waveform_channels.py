"""Names, kinds, units and slow channels."""

import json

import pytest
from pytest import approx

from studies.formats.waveform_files import parse_waveform
from studies.formats.waveforms.names import kind_from_name
from tests.studies.formats.waveforms.waveform_samples import facts, refusal


def channels(header, **how):
    row = ",".join("16" for _ in header.split(","))
    return parse_waveform("w.csv", f"{header}\n{row}\n{row}\n".encode(), **{"rate_hz": 100} | how).channels


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("ecg", ["EKG - ERS100C", "raw_ecg", "II_mV", "Lead aVF", "ECG (.05 - 150 Hz)"]),
        ("ppg", ["finger PPG", "Pulse - PPG100C", "BVP", "green1", "ppgIr"]),
        ("abp", ["abp_mmhg", "ABP (radial)", "Arterial BP"]),
        ("impedance", ["ICG", "BioZ", "dZ/dt"]),
        ("pcg", ["PCG", "Heart sound"]),
        ("bcg", ["BCG", "SCG z"]),
        ("acc", ["acc_x", "AccY", "ACC z", "accel_x (g)", "ax", "aZ", "Accelerometer X", "x_acc", "wrist_acc_y"]),
        ("acc", ["acceleration_z", "accX_mg", "acc_mag", "Accel_LN_X", "linear_acceleration.x"]),
        ("ecg", ["ecgValue", "rawECG", "SNUADC/ECG_II", "Intellivue/II", "AD8232"]),
        ("ppg", ["irValue", "optical", "green_channel", "Red LED count", "PPGCIR", "SNUADC/PLETH", "pulseSensor"]),
        ("ppw", ["PPW", "tonometer", "piezo_raw"]),
        ("abp", ["SNUADC/ART", "SNUADC/FEM", "Intellivue/ABP"]),
        ("bcg", ["Accel SCG"]),
        ("finger_pressure", ["reBAP(mmHg)", "fiAP", "CNAP [mmHg]", "Finger Pressure", "Finapres ABP", "CNAP/ART"]),
        ("finger_sbp", ["reSYS(mmHg)", "fiSYS", "CNAP systolic", "SysCNAP"]),
        (None, ["pressure", "pulse", "SBP", "SYS Arm(mmHg)", "Solar8000/ART_MBP", "SNUADC/CVP", "Ve/V", "dP/dt"]),
        (None, ["accuracy", "accepted", "gyro_x", "x", "acc_status"]),
        (None, ["ABP (mean)", "ABP Sys", "ECG RR", "PPG ambient", "ecg_lead_off", "ECG derived resp", "PAP"]),
    ],
)
def test_kinds_by_name(kind, names):
    assert {name: kind_from_name(name) for name in names} == dict.fromkeys(names, kind)


def test_names_are_unique_and_printable():
    named = channels("II,ii,II (2),a\x07\x1bb")
    assert [each.name for each in named] == ["II", "ii (3)", "II (2)", "a b"]
    assert [each.kind for each in named] == ["ecg", "ecg", "ecg", None]


@pytest.mark.parametrize(
    ("header", "mmhg"), [("ABP", 16), ("ART [mm Hg]", 16), ("ABP (kPa)", 120.01), ("abp_kpa", 120.01)]
)
def test_arterial_pressure_is_in_mmhg(header, mmhg):
    (channel,) = channels(header)
    assert (channel.kind, channel.unit, channel.samples[0]) == ("abp", "mmHg", approx(mmhg, abs=0.001))


def test_a_pressure_in_volts_is_not_abp():
    for how in ({}, {"known_kinds": {"ABP (V)": "abp"}}):
        (channel,) = channels("ABP (V)", **how)
        assert (channel.kind, channel.unit, channel.samples[0]) == (None, "V", 16)
    assert "abp needs mmHg or kPa" in refusal("w.csv", "ABP (V)\n1\n2", rate_hz=100, signal="abp")


def test_a_saved_mapping_yields_to_the_given_one_and_may_name_absent_channels():
    known = {"ch1": "ecg", "CH2": "ppg", "II": None, "absent": "abp"}
    mapped = channels("CH1,CH2,II", known_kinds=known, kinds={"CH2": "ppw"})
    assert [each.kind for each in mapped] == ["ecg", "ppw", None]


def test_a_slow_channel_has_a_kind_only_if_the_caller_says_so():
    content = json.dumps({"fs": 1, "ABP": [90, 91]}).encode()
    assert facts(parse_waveform("w", content, rate_hz=1)) == [("ABP", None, 1, 2)]
    assert facts(parse_waveform("w", content, kinds={"abp": "abp"})) == [("ABP", "abp", 1, 2)]


def test_a_slow_given_rate_suits_a_series_but_not_a_waveform():
    assert channels("HR", rate_hz=1)[0].rate_hz == 1
    assert "0.008 Hz is outside 10 to 20000" in refusal("w.csv", "ppg\n1\n2", rate_hz=0.008)
