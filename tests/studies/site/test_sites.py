"""Sites and time zones."""

import io
import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from django.utils import timezone

from studies.actions.archives import import_archive
from studies.actions.corrections import version_of
from studies.actions.sessions import current_turn, start_session
from studies.actions.sites import add_site
from studies.actions.studies import NewStudy, create_study
from studies.actions.subjects import enrol_subject
from studies.export import export_study
from studies.loading import load_study
from studies.models import Reference, Study, Upload
from studies.paper.casebook import casebook_of
from studies.reports.of_method import report_of_method
from studies.reports.render.as_json import report_values
from studies.validation.protocol.protocols import PAIRED
from tests.helpers import assert_intact, store, table
from tests.site import DeviceClient, signed_in

HEADER = "subject,site,session,time,ref_sbp,device_sbp,withdrawn"
ROWS = (
    "A,Tokyo,1,2025-03-08 23:30,120,122,2025-03-08",
    "A,tokyo,2,2025-03-09 08:00,120,160,",  # still the 8th in UTC
    "B,Ulm,1,2025-03-29 09:00,120,124,",
    "B,Ulm,2,2025-03-30 09:00,120,126,",  # the clocks went forward overnight
)


@pytest.fixture
def study(db):
    settings = {"time_zone": "Europe/Berlin", "reference_kind": "arm_cuff"}
    study = create_study(NewStudy("trial", "Trial", settings=settings), PAIRED, by="a test")
    add_site(study, name="Tokyo", time_zone="Asia/Tokyo", by="a test")
    return store(HEADER, *ROWS, into=study)


def report_of(study):
    return report_values(report_of_method(study.methods.get(kind="device")))


def test_a_tables_times_are_on_the_clock_of_each_subjects_site(study):
    times = [f"{each:%d %H:%M}" for each in Reference.objects.order_by("pk").values_list("time", flat=True)]
    assert times == ["08 14:30", "08 23:00", "29 08:00", "30 07:00"]
    before, after = (each.first_time for each in load_study(study).sessions[2:])
    assert (after.hour, after - before) == (9, timedelta(hours=23))
    assert report_of(study)["ledger"]["fates"] == {"scored": 3, "withdrawn": 1}
    events = study.audit_events.count()
    store(HEADER, *ROWS, into=study)
    assert study.audit_events.count() == events
    assert_intact(study)


def test_results_and_recruitment_are_split_by_site(study, member):
    report = report_of(study)
    by_site = {each["group"]: each["sbp"]["mean_error"] for each in report["subgroups"] if each["factor"] == "Site"}
    assert by_site == {"Tokyo": 2, "Ulm": 5}
    assert [(each["site"], each["withdrawn"], each["pairs"]) for each in report["sites"]] == [
        ("Tokyo", 1, 1),
        ("Ulm", 0, 2),
    ]
    client = signed_in(member(study, "monitor"))
    assert "?site=Ulm" in client.get("/studies/trial/recruitment/").text
    assert [each.code for each in client.get("/studies/trial/subjects/?site=Ulm").context["page"]] == ["B"]
    assert client.get("/api/v1/studies/trial/subjects/?site=Tokyo").json()["results"][0]["code"] == "A"


def test_pages_name_the_zone_of_their_subject(study, member):
    client = signed_in(member(study, "monitor"))
    first, *_, last = Reference.objects.order_by("pk")
    assert "23:30 JST" in client.get(first.session.get_absolute_url()).text
    assert "09:00 CEST" in client.get(last.session.get_absolute_url()).text
    assert "2025-03-08 23:30:00 JST" in client.get(first.get_absolute_url()).text


def test_the_casebook_and_the_history_name_a_site(study, member):
    subject = study.subjects.get(code="A")
    assert ("Site", "Tokyo") in casebook_of(subject, "a test").sections[0].facts
    assert "site: Tokyo" in signed_in(member(study, "monitor")).get(subject.get_absolute_url()).text


def test_a_time_typed_ahead_of_utc_is_not_in_the_future(study, member):
    subject = enrol_subject(study, {"code": "C", "site": study.sites.get(name="Tokyo")}, by="a test")
    session = start_session(subject, label="1", from_paper=True, by="a test")
    client, url = signed_in(member(study, "coordinator")), f"{session.get_absolute_url()}bedside/"
    assert "Asia/Tokyo" in client.get(url).text
    now = timezone.now().replace(second=0, microsecond=0)
    typed = f"{now.astimezone(ZoneInfo('Asia/Tokyo')):%Y-%m-%dT%H:%M}"
    client.post(url, {"turn": current_turn(session).token, "sbp": 120, "dbp": 80, "cuff": "arm_cuff", "time": typed})
    assert session.references.get().time == now


def test_an_upload_without_an_offset_is_on_its_subjects_clock(study):
    DeviceClient(study).reading(subject="A", sbp=120, time="2025-03-01T09:00")
    assert Upload.objects.get().time == datetime(2025, 3, 1, 0, tzinfo=UTC)


def test_sites_and_zones_survive_an_export(study, command, tmp_path):
    export_study(study, file := io.BytesIO(), by="a test")
    import_archive("trial.zip", file, slug="copy", by="a test")
    copy = Study.objects.get(slug="copy")
    assert [each.zone.key for each in copy.subjects.order_by("code")] == ["Asia/Tokyo", "Europe/Berlin"]
    assert report_of(copy) == report_of(study)
    assert_intact(copy)
    (path := tmp_path / "trial.zip").write_bytes(file.getvalue())
    assert json.loads(command("validate", path, "--json"))["sites"] == report_of(study)["sites"]


def test_a_study_without_a_zone_keeps_its_clock_on_another_installation(db, settings):
    settings.TIME_ZONE = "Asia/Tokyo"
    study = store(HEADER, *ROWS)
    export_study(study, file := io.BytesIO(), by="a test")
    settings.TIME_ZONE = "UTC"
    import_archive("trial.zip", file, slug="copy", by="a test")
    assert report_of(Study.objects.get(slug="copy"))["pairs"] == 3


def test_a_new_study_is_imported_in_the_given_zone(db, command, tmp_path):
    (path := tmp_path / "table.csv").write_text("subject,time,ref_sbp\nA,2025-07-01 09:00,120")
    command("import_study", path, "--study", "trial", "--time-zone", "America/New_York")
    assert Reference.objects.get().time == datetime(2025, 7, 1, 13, tzinfo=UTC)


def test_a_zone_must_exist_and_changing_it_takes_a_reason(study, member):
    client, seen = signed_in(member(study, "investigator")), {"seen": version_of(study)}
    assert "is not a time zone" in client.post("/studies/trial/identity/", seen | {"time_zone": "Berlin"}).text
    assert "Give a reason" in client.post("/studies/trial/identity/", seen | {"time_zone": "utc"}).text


def test_a_column_site_that_changes_within_a_subject_is_not_their_study_site():
    read = table("subject,site,ref_sbp", "A,wrist,120", "A,finger,121")
    assert read.subjects[0].site is None
    assert "not their study site" in read.warnings[0]
