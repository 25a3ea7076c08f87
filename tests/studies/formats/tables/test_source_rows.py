import pytest

from studies.errors import InputError
from tests.studies.formats.tables.reading import read, summary

HEADER = "id,method,reading,sbp,dbp"


@pytest.mark.parametrize(("reference", "device"), [("reference", "device"), ("Mercury", "Omron M3")])
def test_a_column_says_whose_the_pressure_is(reference, device):
    table = read(HEADER, f"A,{reference},1,120,80", f"A,{device},1,125,82")
    assert summary(table) == ["A 1 1 ref 120/80", "A 1 1 dev 125/82"]


def test_two_observers_rows_are_one_reference_attempt_by_attempt():
    rows = [
        "Observer 1,1,120,80",
        "Observer 1,1,124,82",
        "Observer 2,1,130,80",
        "Observer 2,1,126,84",
        "Device,1,125,82",
    ]
    table = read(HEADER, *(f"A,{row}" for row in rows))
    assert summary(table) == ["A 1 1 120/80 130/80", "A 1 1 124/82 126/84", "A 1 1 dev 125/82"]


def test_a_blank_reference_does_not_replace_the_devices_reading():
    assert summary(read(HEADER, "A,device,1,125,82", "A,ref,1,,")) == ["A 1 1 dev 125/82"]


def test_the_unit_holds_for_both_sides():
    table = read("id,source,pair,SBP (kPa)", "A,ref,1,16", "A,device,1,20")
    assert summary(table) == ["A 1 1 ref 120.01", "A 1 1 dev 150.01"]


def test_coded_sources():
    table = read(HEADER, "A,1,1,120,80", "A,2,1,125,82", columns={"method": "source"}, codings={"source": {"1": "ref"}})
    assert summary(table) == ["A 1 1 ref 120/80", "A 1 1 dev 125/82"]


def test_rows_are_not_paired_by_their_order():
    with pytest.raises(InputError, match="add a column pair or step"):
        read("id,method,sbp", "A,ref,120", "A,device,125")
