"""MAP, from a table or a device to the record."""

import pytest

from studies.actions.uploads import assign_upload, return_upload_to_inbox
from studies.errors import InputError
from studies.loading import load_device_readings, load_study
from studies.models import Estimate, Measurement, Reference, Study, Upload
from studies.trail.snapshots import snapshot
from studies.trail.verification import verify_study
from studies.validation.protocol.records import Pressure
from tests.helpers import assert_intact, store, table
from tests.site import DeviceClient, signed_in

HEADER = "subject,ref_kind,ref_sbp,ref_dbp,ref_map,device_sbp,device_dbp,device_map"
ROW = "A,arterial_line,120,80,95.5,122,81,97"


@pytest.mark.parametrize(
    "headers", ["Ref MAP (mmHg),Device MAP", "map_ref,map_device", "Reference mean arterial pressure,DUT MBP"]
)
def test_usual_headers_are_read(headers):
    reading = table(f"subject,ref_sbp,device_sbp,{headers}", "A,120,122,95,97").sessions[0].readings[0]
    assert (reading.reference.map, reading.device.map) == (95, 97)


@pytest.mark.parametrize("header", ["MAP", "ref_map"])
def test_a_map_of_no_source_is_left_out_with_a_warning(header):
    parsed = table(f"subject,obs1_sbp,obs2_sbp,{header}", "A,120,122,95")
    assert f"not read: '{header}'" in parsed.warnings[0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,,120,80,121,,,", "column ref_map: MAP 121 is above SBP 120"),
        ("A,,120,80,,122,81,80", "column device_map: MAP 80 is below DBP 81"),
        ("A,,120,80,,,,97", "column device_sbp: empty, though device_map has a value"),
    ],
)
def test_a_map_that_contradicts_its_reading_is_refused(row, message):
    with pytest.raises(InputError, match=message):
        table(HEADER, row)


def test_it_survives_an_export(db, command, tmp_path):
    store(HEADER, ROW)
    command("export_study", "trial", "--out", tmp_path / "study.zip")
    command("import_study", tmp_path / "study.zip", "--study", "copy")
    copy = Study.objects.get(slug="copy")
    assert load_study(copy).sessions[0].references[0].value == Pressure(120, 80, 95.5)
    assert list(load_device_readings(copy).values()) == [Pressure(122, 81, 97)]


def test_it_is_added_by_a_later_table_corrected_and_verified(db, member):
    study = store(HEADER, "A,arterial_line,120,80,,122,81,")
    store(HEADER, ROW, into=study)
    client, url = signed_in(member(study, "coordinator")), f"{Reference.objects.get().get_absolute_url()}correct/"
    form = client.get(url).context["form"].initial | {"reason": "misread"}
    assert "MAP 95.5 is above SBP 94" in client.post(url, form | {"sbp": 94}).text
    client.post(url, form | {"map": 96})
    assert Reference.objects.get().map == 96
    assert_intact(study)
    Estimate.objects.update(map=98)
    assert "device_map" in verify_study(study)[0]


def test_a_reading_that_replaces_another_keeps_none_of_its_values(db):
    study = store("subject,ref_sbp,ref_dbp", "A,120,80")
    device, measurement = DeviceClient(study), Measurement.objects.get()
    assert device.reading(subject="A", step="1", sbp=122, map=130).json() == {"map": ["MAP 130 is above SBP 122."]}
    device.reading(subject="A", step="1", sbp=122, dbp=81, map=97)
    before, other = snapshot(measurement), Upload.objects.get(pk=device.reading(subject="A", sbp=78).json()["id"])
    assign_upload(other, measurement, reason="the right one", by="a test")
    assert load_device_readings(study) == {measurement.pk: Pressure(78)}
    return_upload_to_inbox(other, reason="it was not", by="a test")
    assert (snapshot(measurement), before["device_map"]) == (before, 97)
    assert_intact(study)
