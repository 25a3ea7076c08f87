"""Screening, consent, missed visits and withdrawal."""

import io
import json
from datetime import date, timedelta

import pytest
from django.utils import timezone
from pypdf import PdfReader

from studies.actions import participation
from studies.actions.archives import import_archive
from studies.actions.corrections import version_of
from studies.actions.sessions import start_session
from studies.actions.sign_off import lock_study
from studies.boards.visits import visit_rows
from studies.errors import InputError, LockedError
from studies.export import export_study
from studies.formats.trial_record import read_trial
from studies.models import Study, Subject, User
from studies.reports.of_method import report_of_method
from studies.reports.render.as_json import report_values
from studies.reports.render.as_text import report_text
from studies.validation.protocol.participation import Status
from tests.helpers import assert_intact, store, table, values
from tests.site import signed_in

HEADER = "subject,session,time,ref_sbp,ref_dbp,device_sbp,device_dbp"
VISITS = [
    "A,1,2025-03-01 09:00,120,80,122,81",
    "A,2,2025-03-08 23:50,120,80,124,81",
    "A,3,2025-03-09 00:10,120,80,160,81",
    "B,1,2025-03-01 10:00,130,80,136,81",
]
NEW_STUDY = {"title": "Trial", "slug": "trial", "cuffless": "false", "population_name": "general"}


def report_of(study):
    return report_values(report_of_method(study.methods.get(kind="device")))


def withdraw(subject, on=date(2025, 3, 8), **options):
    participation.record_outcome(subject, Status.WITHDRAWN, on=on, reason="moved away", by="a test", **options)


@pytest.fixture
def client(db):
    client = signed_in(User.objects.create_superuser("owner"))
    client.post("/new-study/", NEW_STUDY | {"template": "liu"})
    return client


def screen(client, code, answers=()):
    client.post("/studies/trial/subjects/new/", {"code": code, "age": 40})
    subject = Subject.objects.get(code=code)
    if answers:
        given = {f"criterion_{number}": each for number, each in enumerate(answers, 1)}
        seen = {"seen": version_of(subject), "plan_seen": version_of(subject.study)}
        client.post(f"{subject.get_absolute_url()}eligibility/", given | seen)
    return Subject.objects.get(code=code)


def consent(client, subject, on="2025-03-01"):
    given = {"version": "2.1", "on": on, "taken_by": "the nurse", "seen": version_of(subject)}
    return client.post(f"{subject.get_absolute_url()}consent/", given)


def test_a_new_plans_first_session_waits_for_consent_and_eligibility(client):
    with pytest.raises(InputError, match="consent and eligibility before"):
        start_session(screen(client, "A"), label="0", by="a test")
    subject = screen(client, "B", ["yes"] * 3)
    with pytest.raises(InputError, match="B's consent before"):
        start_session(subject, label="0", by="a test")
    assert "in the future" in consent(client, subject, timezone.localdate() + timedelta(days=1)).text
    consent(client, subject)
    assert start_session(subject, label="0", by="a test").is_open
    assert [row.cells[0].words for row in visit_rows(subject.study)] == ["In progress", "In screening"]
    assert_intact(subject.study)


def test_a_child_in_a_study_of_adults_is_questioned(client):
    child = {"code": "C", "age": 6}
    assert "An age of 6 is too young" in client.post("/studies/trial/subjects/new/", child).text
    assert not Subject.objects.exists()
    client.post("/studies/trial/subjects/new/", child | {"reason": "allowed by the ethics committee"})
    assert Study.objects.get().audit_events.get(action="screen subject").reason == "allowed by the ethics committee"


def test_an_age_that_is_corrected_to_a_childs_is_questioned(client):
    subject = screen(client, "A")
    given = {"code": "A", "age": 4, "reason": "typing error", "seen": version_of(subject)}
    assert "too young" in client.post(f"{subject.get_absolute_url()}correct/", given).text
    client.post(f"{subject.get_absolute_url()}correct/", given | {"age_is_right": "on"})
    assert Subject.objects.get().age == 4


def test_readings_up_to_the_day_of_a_withdrawal_stay_scored():
    report = values(f"{HEADER},withdrawn", f"{VISITS[0]},2025-03-08", *(f"{row}," for row in VISITS[1:]))
    assert (report["pairs"], report["sbp"]["mean_error"]) == (3, (2 + 4 + 6) / 3)
    assert report["ledger"]["fates"] == {"scored": 3, "withdrawn": 1}
    assert report["flow"]["withdrawn"] == {"no reason recorded": 1}
    assert "nothing_excluded" not in report["sensitivity"]
    assert "withdrawn_readings" in report["findings"][0]["caveats"]


def test_a_withdrawal_takes_the_order_of_day_and_month_from_the_times():
    read = table("subject,time,ref_sbp,withdrawn", "A,03/25/2025 09:00,120,04/02/2025")
    assert read.subjects[0].participation.withdrawn == date(2025, 4, 2)
    with pytest.raises(InputError, match="column withdrawn: is '04/02/2025' day first"):
        table("subject,ref_sbp,withdrawn", "A,120,04/02/2025")
    assert "yes or no" in table("subject,ref_sbp,withdrawn", "A,120,yes").warnings[0]


def test_a_later_table_withdraws_a_stored_subject_and_moves_the_data_hash(db):
    study = store(HEADER, *VISITS)
    before = report_of(study)["provenance"]["data_sha256"]
    store("subject,withdrawn", "A,2025-03-08", into=study)
    assert report_of(study)["pairs"] == 3
    assert report_of(study)["provenance"]["data_sha256"] != before
    assert_intact(study)


def test_a_reference_from_after_the_withdrawal_is_not_used(db):
    rows = ["R1,2025-03-08 23:57,120,", "T1,2025-03-08 23:59,,121", "R2,2025-03-09 00:01,120,"]
    study = store("subject,withdrawn,step,time,ref_sbp,device_sbp", *(f"A,2025-03-08,{row}" for row in rows))
    assert report_of(study)["pairs"] == 0


def test_withdrawn_data_is_in_no_analysis_until_the_subject_is_reinstated(db):
    study = store(HEADER, *VISITS)
    withdraw(subject := study.subjects.get(code="A"), data_withdrawn=True)
    report = report_of(study)
    assert (report["pairs"], report["flow"]["subjects_left_out"]) == (1, {"withdrew their data": 1})
    assert "nothing_excluded" not in report["sensitivity"]
    assert "withdrawn_readings" in report["findings"][0]["caveats"]
    participation.reinstate(subject, reason="the wrong subject", by="a test")
    assert report_of(study)["pairs"] == 4
    assert_intact(study)


def test_a_withdrawal_ends_the_session_and_the_visits_but_a_sheet_can_be_transcribed(bedside):
    bedside.walk([(120, 80)] * 3)
    withdraw(bedside.subject, timezone.localdate())
    bedside.session.refresh_from_db()
    assert not bedside.session.is_open
    assert report_of(bedside.study)["pairs"] == 1
    with pytest.raises(InputError, match="visits have ended: withdrawn"):
        start_session(bedside.subject, label="2", by="a test")
    assert start_session(bedside.subject, label="2", from_paper=True, by="a test").is_open


def test_a_locked_study_takes_no_outcome(db):
    lock_study(study := store(HEADER, *VISITS), by="a test")
    with pytest.raises(LockedError):
        withdraw(study.subjects.first())


def test_the_flow_follows_each_subject_and_survives_an_export(client, command, tmp_path):
    study = Study.objects.get()
    screen(client, "waiting")
    assert screen(client, "unfit", ["yes", "no", "yes"]).status is Status.FAILED_SCREENING
    consent(client, screen(client, "A", ["yes"] * 3))
    steps = ("R1,120,80,,", "T1,,,122,81", "R2,120,80,,")
    rows = [f"{code},0,static,{step}" for code in "AB" for step in steps]
    store("subject,session,test,step,ref_sbp,ref_dbp,device_sbp,device_dbp", *rows, into=study, protocol="bracketed")
    first, second = study.subjects.filter(code__in="AB").order_by("code")
    withdraw(first)
    client.post(f"{second.get_absolute_url()}missed-visit/", {"visit": "7", "reason": "had a cold"})
    assert visit_rows(study, Subject.objects.get(code="B"))[0].cells[1].words == "Missed"
    client.post(f"{second.get_absolute_url()}outcome/", {"do": "end", "outcome": "completed", "on": "2025-04-01"})

    report = report_of(study)
    expected = {
        "screened": 4,
        "in_screening": 1,
        "failed_screening": {"not met: Has a regular heart rhythm": 1},
        "enrolled": 2,
        "completed": 1,
        "withdrawn": {"moved away": 1},
        "missed_visits": {"7": 1},
        "analysed": 2,
    }
    assert expected.items() <= report["flow"].items()
    assert "The plan asks for consent, but none is recorded for subject B." in report["notes"]
    assert "Of these, withdrawn: moved away" in report_text(report_of_method(study.methods.get()))
    address = study.methods.get().get_absolute_url()
    page, pdf = client.get(address).text, client.get(f"{address}report.pdf").getvalue()
    printed = " ".join(word for each in PdfReader(io.BytesIO(pdf)).pages for word in each.extract_text().split())
    for box in ("Subjects screened (n = 4)", "Still in screening (n = 1)", "withdrawn: moved away (n = 1)"):
        assert box in page.replace("&nbsp;", " ") and box in printed
    listed = client.get("/api/v1/studies/trial/subjects/?code=A").json()["results"][0]
    assert (listed["status"], listed["withdrawn"], listed["consent_version"]) == ("withdrawn", "2025-03-08", "2.1")

    export_study(study, file := io.BytesIO(), by="a test")
    copy = import_archive("trial.zip", file, slug="copy", by="a test").study
    assert [each.participation for each in copy.subjects.order_by("pk")] == [
        each.participation for each in study.subjects.order_by("pk")
    ]
    assert (copy.plan, report_of(copy)["provenance"]) == (study.plan, report["provenance"])
    assert_intact(copy)
    (path := tmp_path / "trial.zip").write_bytes(file.getvalue())
    assert json.loads(command("validate", path, "--json"))["flow"] == report["flow"]


@pytest.mark.parametrize(
    ("own", "cause"),
    [
        ({"consent_on": "soon"}, "participation.A.consent_on cannot be 'soon'"),
        ({"eligibility": []}, "eligibility cannot be"),
        ({"consent_by": "\0"}, "consent_by cannot be"),
        ({"outcome": "withdrawn"}, "with its date"),
    ],
)
def test_an_exports_faulty_record_is_refused_by_name(own, cause):
    with pytest.raises(InputError, match=cause):
        read_trial({"trial": {"participation": {"A": own}}}, {"A"})


def test_an_exports_entry_for_a_test_needs_its_session():
    entries = [{"subject": "A"}, {"subject": "A", "test": "static"}]  # the database would take them for one
    with pytest.raises(InputError, match="subject A, static cannot name a test"):
        read_trial({"trial": {"record": {"entries": entries}}}, {"A"})
