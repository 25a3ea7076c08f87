"""A study's own fields, the ready forms, and equipment."""

import io
import json
import zipfile
from dataclasses import replace

import pytest
from pypdf import PdfReader

from studies.actions import fields
from studies.actions.archives import import_archive
from studies.actions.corrections import exclude, version_of
from studies.actions.plans import correct_session
from studies.actions.sessions import finish_session
from studies.actions.sign_off import lock_blockers, lock_study
from studies.errors import InputError, LockedError
from studies.export import export_study
from studies.formats.field_values import parse_value
from studies.formats.tables.layout import lay_out
from studies.loading import load_trial
from studies.models import FieldEntry, Session
from studies.reports.of_method import report_of_method
from studies.reports.render.as_json import report_values
from studies.reports.render.as_pdf import report_pdf
from studies.trail.verification import verify_study
from studies.validation.protocol.trial import FieldKind, FieldRecord, Level
from tests.helpers import assert_intact, store, table, values
from tests.site import signed_in

HEADER = "subject,session,time,ref_sbp,ref_dbp,device_sbp,device_dbp"
ROWS = [
    "A,1,2025-03-01 09:00,120,80,122,81",
    "A,2,2025-03-08 09:00,120,80,124,81",
    "B,1,2025-03-01 10:00,130,80,136,81",
]
ROOM = FieldRecord("room", "Room", FieldKind.NUMBER, Level.VISIT, unit="°C", least=10.0, most=40.0)
RASH = {
    "field_ae_event": "=Rash <b>",
    "field_ae_onset": "2025-03-02",
    "field_ae_severity": "mild",
    "field_ae_serious": "no",
}


def with_cells(header, *cells):
    return f"{HEADER},{header}", *(f"{row},{own}" for row, own in zip(ROWS, cells, strict=True))


def groups(report, factor):
    own = (each for each in report["subgroups"] if each["factor"] == factor)
    return {each["group"]: each["sbp"]["mean_error"] for each in own}


def report_of(study):
    return report_values(report_of_method(study.methods.get(kind="device")))


@pytest.fixture
def study(db):
    return store(HEADER, *ROWS)


@pytest.fixture
def client(study, member):
    return signed_in(member(study, "investigator"))


def test_a_column_becomes_the_field_that_its_values_suggest():
    cells = ("yes,21.5,007,2025-03-01,", ",23,007,,", "no,20,012,2025-02-01,")
    read = table(*with_cells("field_smoker,field_room_sbp,Field Batch (no.),field_seen,field_empty", *cells))
    assert [(each.name, each.kind, each.level) for each in lay_out(read).study.trial.fields] == [
        ("smoker", "yes_no", "subject"),
        ("room_sbp", "number", "visit"),
        ("batch", "text", "subject"),
        ("seen", "date", "subject"),
    ]


def test_fields_of_a_subject_a_visit_and_a_test_are_subgroups():
    report = values(*with_cells("field_smoker,field_nurse", "yes,x", ",y", "no,"))
    assert groups(report, "Smoker") == {"no": 6, "yes": 3}
    by_visit = values(*with_cells("field_nurse", "x", "y", "y"))
    assert groups(by_visit, "Nurse") == {"x": 2, "y": 5}
    rows = ("A,static,1,120,121,sitting", "A,exercise,1,150,159,cycling")
    assert groups(values("subject,test,pair,ref_sbp,device_sbp,field_pose", *rows), "Pose") == {
        "cycling": 9,
        "sitting": 1,
    }


def test_many_numbers_are_cut_into_thirds():
    report = values(
        "subject,ref_sbp,device_sbp,field_wrist_cm", *(f"S{n},120,{120 + n},{10 + n}" for n in range(1, 10))
    )
    assert groups(report, "Wrist circumference, cm") == {"13 or under": 2, "over 13 to 16": 5, "over 16": 8}


def test_a_wide_sheets_field_is_its_subjects():
    report = values("subject,ref_sbp_1,device_sbp_1,ref_sbp_2,device_sbp_2,field_arm_2", "A,120,122,120,124,left")
    assert (report["pairs"], groups(report, "Arm 2")) == (2, {"left": 3})


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (("99", "", ""), "row 2, column field_wrist_cm: 99 is outside the range, from 5 up to 35 cm"),
        (("16", "17", ""), "row 3, column field_wrist_cm: '17' differs from an earlier row's value for subject A"),
        (("wide", "", ""), "'wide' is not a number"),
    ],
)
def test_a_wrong_value_is_refused_with_its_row(cells, cause):
    with pytest.raises(InputError, match=cause):
        values(*with_cells("field_wrist_cm", *cells))


def test_a_unit_is_taken_off_but_never_a_digit():
    assert parse_value(ROOM, "21,5 °C") == 21.5
    assert parse_value(replace(ROOM, unit="1"), "21") == 21


def test_a_later_table_corrects_a_value_unless_it_was_set_on_the_site(study):
    fields.define_field(study, ROOM, by="a test")
    store("subject,session,field_room", "A,1,21", "A,2,22", into=study)
    store("subject,session,field_room", "A,1,25", into=study)
    assert [each.values for each in load_trial(study).entries] == [{"room": 25}, {"room": 22}]
    entry = FieldEntry.objects.get(session__label="2")
    fields.correct_entry(entry, {"room": 23.0}, session=None, seen=version_of(entry), reason="misread", by="a test")
    with pytest.raises(InputError, match="set on the site"):
        store("subject,session,field_room", "A,2,22", into=study)
    with pytest.raises(InputError, match="subject B has no session 2"):
        store("subject,session,field_room", "B,2,22", into=study)
    assert_intact(study)


def test_a_log_is_not_imported_twice_even_after_a_correction(study):
    lines = ("subject,field_ae_event", "A,Rash", "A,Headache")
    store(*lines, into=study)
    entry = FieldEntry.objects.first()
    fields.correct_entry(
        entry, {"ae_event": "Itch"}, session=None, seen=version_of(entry), reason="misread", by="a test"
    )
    store(*lines, "B,Rash", into=study)
    assert [(each["subject"], each["field_ae_event"]) for each in report_of(study)["adverse_events"]] == [
        ("A", "Itch"),
        ("A", "Headache"),
        ("B", "Rash"),
    ]


def test_an_adverse_event_is_entered_corrected_queried_and_listed(study, client):
    assert report_of(study)["adverse_events"] is None
    client.post("/studies/trial/fields/ready/", {"form": "Adverse events"})
    url = f"{study.subjects.first().get_absolute_url()}entry/?log=Adverse+events"
    assert "required" in client.post(url, RASH | {"field_ae_event": "n/a"}).context["form"].errors["field_ae_event"][0]
    for _ in range(2):
        client.post(url, RASH)
    entry = FieldEntry.objects.get()
    page, changed = entry.get_absolute_url(), RASH | {"field_ae_serious": "yes", "seen": version_of(entry)}
    assert "Give a reason" in client.post(f"{page}correct/", changed).text
    client.post(f"{page}correct/", changed | {"reason": "admitted overnight"})
    event = study.audit_events.get(action="correct entry")
    assert (event.old, event.new) == ('{"field_ae_serious": false}', '{"field_ae_serious": true}')
    assert "=Rash &lt;b&gt;" in client.get("/studies/trial/logs/").text

    text = " ".join(
        each.extract_text() for each in PdfReader(io.BytesIO(report_pdf(report_of_method(study.methods.get())))).pages
    )
    assert "1 in 1 subject; 1 marked as serious" in text
    listed = client.get("/api/v1/studies/trial/entries/?subject=A").json()["results"]
    assert (listed[0]["session"], listed[0]["values"]["field_ae_serious"]) == (None, True)

    client.post(f"{page}query/", {"text": "Is the onset right?"})
    assert "entry for subject A, adverse events is open" in lock_blockers(study)[0]
    assert client.get(entry.queries.get().get_absolute_url()).status_code == 200
    exclude(entry, reason="another subject's", by="a test")
    assert report_of(study)["adverse_events"] == []
    assert_intact(study)


def test_a_value_changed_behind_the_trail_does_not_verify_and_a_locked_study_takes_none(study):
    store("subject,field_wrist_cm", "A,16", into=study)
    lock_study(study, by="a test")
    with pytest.raises(LockedError):
        fields.add_entry(study.subjects.last(), {"wrist_cm": 17.0}, by="a test")
    FieldEntry.objects.update(values={"wrist_cm": 18.0})
    assert "has field_wrist_cm 18.0, but the audit trail has 16.0" in verify_study(study)[0]


def test_a_field_cannot_change_the_meaning_of_its_values(study, client):
    given = {"title": "Room", "name": "room", "kind": "number", "level": "visit", "unit": "°C", "most": 40}
    client.post("/studies/trial/fields/new/", given)
    assert "kept for a ready form" in client.post("/studies/trial/fields/new/", given | {"name": "wrist_cm"}).text
    session = Session.objects.first()
    client.post(f"{session.subject.get_absolute_url()}entry/?session={session.pk}", {"field_room": "31"})
    field = study.own_fields.get()
    url, given = f"/studies/trial/fields/{field.pk}/", given | {"seen": version_of(field), "reason": "amendment 2"}
    assert "which this would not allow" in client.post(url, given | {"most": 30}).text
    assert "keeps its unit" in client.post(url, given | {"unit": "°F"}).text
    client.post(url, given | {"is_retired": "on"})
    assert "Room, °C" in client.get(session.get_absolute_url()).text
    assert "Room, °C" not in client.get(Session.objects.last().get_absolute_url()).text


def test_a_visits_values_move_with_their_session(study):
    store("subject,session,field_firmware", "A,2,1.0", into=study)
    session, other = Session.objects.get(label="2"), study.subjects.get(code="B")
    correct_session(session, subject=other, label="2", seen=version_of(session), reason="wrong subject", by="a test")
    assert load_trial(study).entries[0].place == ("B", "2", "", "")
    assert_intact(study)


def test_mixed_firmware_and_an_overdue_sphygmomanometer_are_named():
    report = values(
        *with_cells("field_firmware,field_sphygmomanometer_calibrated", "1.1,2024-03-01", "1.10,2024-03-01", "1.1,")
    )
    assert [each for each in report["notes"] if "firmware" in each or "overdue" in each] == [
        "The results mix several versions of the device's firmware: 1.1 (2 sessions), 1.10 (1 session).",
        "The sphygmomanometer's calibration was overdue in 1 session. First at subject A, session 2.",
    ]


def test_a_session_starts_with_its_equipment_and_offers_it_to_the_next(bedside):
    finish_session(bedside.session, reason="no time", by="a test")
    client, url = signed_in(bedside.coordinator), f"{bedside.subject.get_absolute_url()}start/"
    equipment = {"field_firmware": "2.0", "field_sphygmomanometer_calibrated": "2020-01-31"}
    page = client.post(url, {"label": "1", "role": "test", "condition": "static"} | equipment, follow=True)
    assert "its calibration was due on 2021-01-31" in page.text
    assert FieldEntry.objects.get().values == {"firmware": "2.0", "sphygmomanometer_calibrated": "2020-01-31"}
    assert client.get(url).context["form"]["field_firmware"].value() == "2.0"
    assert_intact(bedside.study)


def test_the_cover_the_fields_and_the_logs_survive_an_export(study, client, command, tmp_path):
    identity = {"sponsor": "Acme #1 <Ltd>", "registry_number": "DRKS00000000", "sphygmomanometer_months": 6}
    client.post("/studies/trial/identity/", identity | {"seen": version_of(study)})
    fields.define_field(study, ROOM, by="a test")
    store("subject,session,field_room,field_monk_skin_tone", "A,1,21,4", "A,2,22.5,", into=study)
    client.post("/studies/trial/fields/ready/", {"form": "Adverse events"})
    subject = study.subjects.first()
    client.post(
        f"{subject.get_absolute_url()}entry/?log=Adverse+events", RASH | {"session": subject.sessions.first().pk}
    )
    study.refresh_from_db()
    method = study.methods.get()
    assert "Sponsor: Acme #1 &lt;Ltd&gt;" in client.get(method.get_absolute_url()).text
    assert "DRKS00000000" in PdfReader(io.BytesIO(report_pdf(report_of_method(method)))).pages[
        0
    ].extract_text().replace("\u200b", "")

    export_study(study, file := io.BytesIO(), by="a test")
    members = zipfile.ZipFile(file)
    assert members.read("study.csv").decode().splitlines()[2].endswith(",22.5,4")
    log = members.read("logs/1/adverse_events.csv").decode("utf-8-sig").splitlines()
    assert log[1] == "A,1,'=Rash <b>,2025-03-02,,mild,no,,,"
    copy = import_archive("trial.zip", file, slug="copy", by="a test").study
    copy.refresh_from_db()
    assert load_trial(copy) == load_trial(study)
    assert report_of(copy) == report_of(study)
    store(*log, into=copy)
    assert load_trial(copy) == load_trial(study)
    assert_intact(copy)
    (path := tmp_path / "trial.zip").write_bytes(file.getvalue())
    checked = json.loads(command("validate", path, "--json"))
    for key in ("identity", "adverse_events", "subgroups"):
        assert checked[key] == json.loads(json.dumps(report_of(study)[key]))
