import hashlib
import io
import zipfile
from datetime import timedelta

import pytest
from django.core.files.storage import default_storage
from django.db.models import F
from pypdf import PdfReader

from studies.actions import entries
from studies.actions.audit import changing
from studies.actions.corrections import correct_reading, exclude, restore, version_of
from studies.actions.fields import add_entry, add_ready_form, correct_entry
from studies.actions.plans import correct_session
from studies.actions.queries import move_query, open_query
from studies.actions.sessions import finish_session
from studies.actions.sign_off import lock_study
from studies.models import Measurement, Query, QueryMessage, Reference, Signature, SourceCheck, Study
from studies.trail.source_checks import latest_checks
from studies.trail.verification import verify_study
from studies.validation.protocol.guide import Turn
from studies.validation.protocol.records import Pressure
from tests.helpers import assert_intact
from tests.site import DeviceClient, signed_in
from tests.studies.site.test_sign_off import round_trip, sign


@pytest.fixture
def ward(bedside, member):
    bedside.walk([(120, 80)] * 5)
    finish_session(bedside.session, by=bedside.coordinator)
    bedside.monitor = member(bedside.study, "monitor")
    bedside.client = signed_in(bedside.monitor)
    return bedside


def correct(reading, **values):
    correct_reading(reading, values, seen=version_of(reading), reason="misread", by="a test")


def verify(ward, **data):
    seen = Study.objects.get(pk=ward.study.pk).audit_count
    return ward.client.post(f"{ward.session.get_absolute_url()}verify/", {"seen": seen} | data, follow=True)


def is_verified(study):
    return [each.stands for each in latest_checks(study).values()] == [True]


def test_a_query_is_marked_on_its_value_until_it_is_closed(ward):
    reference = Reference.objects.earliest("pk")
    correct(reference, observer_2_sbp=122)
    for row, name in ((reference, "observer_2_sbp"), (ward.subject, "age")):
        ward.client.post(f"{row.get_absolute_url()}query/", {"text": "Is it right?", "value": name})
    on_reading, on_age = Query.objects.order_by("pk")

    def is_marked(row, value, query):
        return (
            f'{value} <a class="tag" href="{query.get_absolute_url()}"' in ward.client.get(row.get_absolute_url()).text
        )

    places = [(ward.session, "122/80", on_reading), (reference, "122", on_reading), (ward.subject, "50", on_age)]
    assert [is_marked(*each) for each in places] == [True] * 3
    assert not is_marked(ward.session, "120/80", on_reading)
    for query in (on_reading, on_age):
        move_query(query, Query.State.CLOSED, text="", by=ward.monitor)
    assert [is_marked(*each) for each in places] == [False] * 3
    assert_intact(ward.study)


def test_a_query_shows_the_value_then_and_now_its_history_and_its_age(ward):
    reading = Measurement.objects.earliest("pk")
    correct(reading, device_sbp=132)
    query = open_query(reading, text="The sheet has 128.", value_name="device_sbp", by=ward.monitor)
    correct(reading, device_sbp=128)
    QueryMessage.objects.update(at=F("at") - timedelta(days=3, hours=1))
    page = ward.client.get(query.get_absolute_url())
    assert page.context["compared"] == [("device SBP", "132", "128")]
    assert ("device SBP: 123" in page.text, "3\xa0days ago" in page.text) == (True, True)
    move_query(query, Query.State.CLOSED, text="", by=ward.monitor)
    QueryMessage.objects.update(at=F("at") - timedelta(days=30))
    assert "3\xa0days" in ward.client.get("/studies/ward/queries/?state=closed").text


def test_a_query_on_a_value_that_the_row_lacks_is_refused(ward):
    url = f"{ward.subject.get_absolute_url()}query/"
    assert "no such value" in ward.client.post(url, {"text": "Why?", "value": "device_sbp"}, follow=True).text
    assert not Query.objects.exists()


def _exclude_and_restore(ward):
    for action in (exclude, restore):
        action(Reference.objects.latest("pk"), reason="a doubt", by="a test")


CHANGES = {
    "a correction": lambda ward: correct(Reference.objects.earliest("pk"), observer_1_dbp=82),
    "one that is taken back": _exclude_and_restore,
    "an upload": lambda ward: DeviceClient(ward.study).reading(subject="S1", step="T1", covariates={"diameter_mm": 4}),
    "another visit": lambda ward: correct_session(
        ward.session, subject=ward.subject, label="2", seen=version_of(ward.session), reason="wrong visit", by="a test"
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_any_later_change_clears_a_verification(ward, change):
    assert "Verified against its source by monitor" in verify(ward).text
    CHANGES[change](ward)
    assert "was cleared by audit event" in ward.client.get("/studies/ward/verification/").text
    verify(ward)
    assert is_verified(ward.study)
    assert_intact(ward.study)


@pytest.mark.parametrize(("event", "stays"), [("Numb hand", True), ("Numb arm", False)])
def test_an_entry_that_is_corrected_or_moved_away_clears_a_verification(ward, event, stays):
    add_ready_form(ward.study, "Adverse events", by="a test")
    entry = add_entry(ward.subject, {"ae_event": "Numb arm"}, session=ward.session, log="Adverse events", by="a test")
    open_query(entry, text="Which side?", by=ward.monitor)
    assert [queries for *_, queries in ward.client.get("/studies/ward/verification/").context["rows"]] == [1]
    verify(ward)
    assert is_verified(ward.study)
    session = ward.session if stays else None
    correct_entry(entry, {"ae_event": event}, session=session, seen=version_of(entry), reason="misread", by="a test")
    assert latest_checks(ward.study)[ward.session.pk].cleared_by.action == "correct entry"
    verify(ward)
    assert is_verified(ward.study)


def test_what_changes_no_value_leaves_a_verification_standing(ward):
    verify(ward)
    verify(ward)
    open_query(Reference.objects.earliest("pk"), text="Why?", by=ward.monitor)
    with pytest.raises(entries.TooLateError):
        entries.enter_test(ward.session, Turn("T", 9, 99), Pressure(120, 80), time=None, by=ward.coordinator)
    assert (is_verified(ward.study), SourceCheck.objects.count()) == (True, 1)


def test_a_monitor_verifies_only_what_they_saw(ward):
    seen = Study.objects.get().audit_count
    correct(Reference.objects.earliest("pk"), observer_1_dbp=82)
    assert "has changed since" in verify(ward, seen=seen).text
    assert not SourceCheck.objects.exists()


def test_a_session_in_progress_cannot_be_verified(bedside, member):
    bedside.client = signed_in(member(bedside.study, "monitor"))
    assert "still in progress" in verify(bedside).text


def test_a_verification_is_withdrawn_with_a_reason(ward):
    verify(ward)
    assert "Give a reason" in verify(ward, do="withdraw").text
    assert "withdrawn: wrong sheet" in verify(ward, do="withdraw", reason="wrong sheet").text
    assert_intact(ward.study)


def test_a_verification_moved_behind_the_trail_is_exposed(ward):
    verify(ward)
    SourceCheck.objects.update(last_event=10**6)
    assert "has last_event" in verify_study(ward.study)[0]


def test_a_verification_survives_an_export_only_if_it_stands(ward, command, tmp_path):
    correct(Reference.objects.earliest("pk"), observer_1_dbp=82)
    verify(ward)
    assert is_verified(round_trip(command, tmp_path, ward.study))
    correct(Reference.objects.earliest("pk"), observer_1_dbp=84)
    command("export_study", "ward", "--out", tmp_path / "later.zip")
    command("import_study", tmp_path / "later.zip", "--study", "later")
    assert latest_checks(Study.objects.get(slug="later")) == {}
    assert b",no," in zipfile.ZipFile(tmp_path / "later.zip").read("source-verification.csv")


@pytest.fixture
def signature(ward):
    lock_study(ward.study, by=ward.investigator)
    sign(ward)
    return Signature.objects.get()


def test_the_signed_report_is_kept_exported_and_verified_as_a_pdf(ward, signature):
    pdf = ward.client.get(f"/studies/ward/signatures/{signature.pk}/report.pdf").getvalue()
    assert hashlib.sha256(pdf).hexdigest() == signature.pdf_sha256
    text = "".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages)
    assert ("Signed by investigator" in text, signature.report_sha256 in text) == (True, True)
    exported = zipfile.ZipFile(io.BytesIO(ward.client.post("/studies/ward/export/").getvalue()))
    assert exported.read(f"signed/{signature.pk}/report.pdf") == pdf
    default_storage.delete(f"{signature.pdf_sha256[:2]}/{signature.pdf_sha256}")
    assert verify_study(ward.study) == [f"a signed report: the stored file {signature.pdf_sha256} is missing"]


def test_a_signature_without_a_pdf_verifies_and_exports(ward, signature):
    with changing(ward.study, "a test", even_if_locked=True) as trail:
        trail.update("as an earlier release signed", signature, pdf_sha256="")
    assert_intact(ward.study)
    assert "report.pdf" not in ward.client.get("/studies/ward/sign-off/").text
    assert ward.client.get(f"/studies/ward/signatures/{signature.pk}/report.pdf").status_code == 404
    assert ward.client.post("/studies/ward/export/").status_code == 200
