"""The ordinary slips of a day in the clinic, and the way back from each."""

import zipfile
from datetime import UTC, datetime, timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from studies.actions.corrections import version_of
from studies.actions.devices import add_device
from studies.actions.entries import enter_observer_reading
from studies.actions.queries import open_query
from studies.actions.sessions import finish_session, start_session
from studies.actions.subjects import correct_subject, enrol_subject
from studies.boards.recruitment import visit_rows
from studies.errors import InputError
from studies.formats.tables.study_table import read_study_table
from studies.models import Estimate, Measurement, Reference, Session, Study
from studies.trail.snapshots import snapshot
from studies.validation.protocol.records import Pressure
from tests.helpers import assert_intact, store
from tests.site import Bedside, DeviceClient, signed_in


def correct(client, reading, **changes):
    """As a browser would: with every field as the page shows it."""
    url = f"{reading.get_absolute_url()}correct/"
    form = client.get(url).context["form"]
    shown = {each.name: each.field.widget.format_value(each.value()) or "" for each in form if each.name != "role"}
    return client.post(url, shown | {"role": reading.role, "reason": "a slip"} | changes)


@pytest.fixture
def from_paper(bedside):
    """A session on the 19th, whose T0 was typed as the 18th and confirmed."""
    subject = enrol_subject(bedside.study, {"code": "S2"}, by=bedside.coordinator)
    session = start_session(subject, label="1", from_paper=True, by=bedside.coordinator)
    client, url = signed_in(bedside.coordinator), f"{session.get_absolute_url()}bedside/"
    observers = {f"observer_{seat}_{name}": value for seat in (1, 2) for name, value in (("sbp", 120), ("dbp", 80))}
    client.post(url, {"turn": "R0-1", "time": "2025-03-19T09:00", **observers})
    test = {"turn": "T0-2", "time": "2025-03-18T09:02", "device_sbp": 121, "device_dbp": 81}
    question = client.post(url, test)
    assert "before the reading that it follows" in question.text
    assert not session.measurements.exists()
    client.post(url, test | {"confirmed": question.context["form"].data["confirmed"]})
    return client, session.measurements.get()


def test_a_mistyped_date_is_asked_about_and_its_export_still_imports(from_paper, command, tmp_path):
    command("export_study", "ward", "--out", tmp_path / "study.zip")
    command("import_study", tmp_path / "study.zip", "--study", "copy")
    assert Measurement.objects.get(session__subject__study__slug="copy").time == from_paper[1].time
    zipfile.ZipFile(tmp_path / "study.zip").extractall(tmp_path)
    assert read_study_table(tmp_path / "study.csv").sessions
    (tmp_path / "study.csv").write_bytes((tmp_path / "study.csv").read_bytes() + b"\n")
    with pytest.raises(InputError, match="name each visit"):
        read_study_table(tmp_path / "study.csv")


def test_a_time_and_a_condition_are_corrected(from_paper):
    client, measurement = from_paper
    correct(client, measurement, time="2025-03-19T09:02", condition="Exercise")
    assert [snapshot(measurement)[name] for name in ("time", "condition")] == ["2025-03-19T09:02:00+00:00", "exercise"]
    assert_intact(measurement.study)


def test_correcting_a_value_leaves_the_time_as_it_was(bedside):
    bedside.reference()
    before = Reference.objects.get().time
    correct(signed_in(bedside.coordinator), Reference.objects.get(), observer_1_sbp=122)
    assert (Reference.objects.get().time, snapshot(Reference.objects.get())["observer_1_sbp"]) == (before, 122)


def test_a_pair_taken_together_keeps_one_time_and_one_purpose(db, member):
    study = store("subject,time,ref_sbp,device_sbp", "A,2025-03-18 09:00,120,121")
    client = signed_in(member(study, "coordinator"))
    correct(client, Measurement.objects.get(), time="2025-03-19T09:00", role="calibration")
    assert Reference.objects.values_list("time", "role").get() == (datetime(2025, 3, 19, 9, tzinfo=UTC), "calibration")
    assert_intact(study)


@pytest.mark.parametrize(("repeated", "scored"), [(False, [150]), (True, [])])
def test_an_upload_may_overtake_its_reference_but_not_one_that_is_then_repeated(member, repeated, scored):
    bedside = Bedside(member, "paired")
    DeviceClient(bedside.study).reading(subject="S1", step="T1", sbp=150, dbp=95)
    if repeated:
        bedside.reference((120, 80), (130, 80))
    bedside.reference()
    assert "150/95 for T1" in signed_in(bedside.coordinator).get(f"{bedside.session.get_absolute_url()}bedside/").text
    bedside.test(None, time=timezone.now())
    assert list(Estimate.objects.values_list("sbp", flat=True)) == scored


def test_a_session_that_ended_without_a_reading_can_be_started_again(bedside):
    finish_session(bedside.session, reason="the wrong subject", by=bedside.coordinator)
    assert visit_rows(bedside.study)[0].cells[0].words == "To start"
    client, url = signed_in(bedside.coordinator), f"{bedside.subject.get_absolute_url()}start/"
    assert '<option value="1" selected>' in client.get(url).text
    seats = {f"observer_{seat}": each.pk for seat, each in enumerate(bedside.observers, 1)}
    client.post(url, {"label": "1", "role": "test", "condition": "static", **seats})
    assert Session.objects.get().is_open
    bedside.reference()
    finish_session(bedside.session, reason="no time left", by=bedside.coordinator)
    with pytest.raises(InputError, match="has had session 1 already"):
        start_session(bedside.subject, label="1", by=bedside.coordinator)
    assert_intact(bedside.study)


def test_the_sheet_keeps_why_a_step_failed_and_marks_an_impossible_value(bedside):
    bedside.reference()
    bedside.test(None, failure="cuff error", time=timezone.now())
    DeviceClient(bedside.study).reading(subject="S1", time=timezone.now() + timedelta(seconds=1), sbp=35, dbp=12)
    page = signed_in(bedside.coordinator).get(bedside.session.get_absolute_url()).text
    assert "Cuff error; not scored: replaced" in page
    assert "hardly possible" in page


def test_an_upload_without_the_last_slash_is_sent_on_with_its_body(bedside):
    response = DeviceClient(bedside.study).client.post(
        "/api/v1/readings", {"sbp": 120}, "application/json", follow=True
    )
    assert (response.status_code, response.redirect_chain) == (201, [("/api/v1/readings/", 308)])


def test_an_unknown_host_name_is_told_the_setting(client, db):
    response = client.get("/", headers={"Host": "tablet.invalid"})
    assert (response.status_code, "BPVALIDATE_HOSTS" in response.text) == (400, True)


def test_two_devices_cannot_share_a_name(bedside):
    add_device(bedside.study, name="Watch", by=bedside.coordinator)
    with pytest.raises(InputError, match="Watch"):
        add_device(Study.objects.get(), name="Watch", by=bedside.coordinator)


def test_a_refused_correction_still_shows_the_time(bedside):
    bedside.reference()
    page = correct(signed_in(bedside.coordinator), reference := Reference.objects.get(), observer_1_sbp="12")
    assert "SBP 12 is outside" in page.text and f"{timezone.localtime(reference.time):%Y-%m-%dT%H:%M:%S}" in page.text


def test_a_reading_that_came_early_is_offered_at_its_step_and_taken_once(bedside):
    device, client = DeviceClient(bedside.study), signed_in(bedside.coordinator)
    screen = f"/studies/ward/sessions/{bedside.session.pk}/bedside/"
    early = device.reading(subject="S1", step=0, sbp=125, dbp=82)
    device.reading(subject="S1", step=3, sbp=140, dbp=90)
    assert "Use 125/82" not in client.get(screen).text
    bedside.reference()
    page = client.get(screen)
    assert "Use 125/82" in page.text and "Use 140/90" not in page.text

    control = reverse("bedside-control", args=["ward", bedside.session.pk])
    pressed = {"turn": bedside.turn.token, "upload": page.context["usable_uploads"][0].pk}
    client.post(control, pressed)
    assert "Nothing was changed" in client.post(control, pressed, follow=True).text
    assert Estimate.objects.values_list("sbp", "measurement__step").get() == (125, 0)
    assert device.state(early)["measurement"] == Measurement.objects.get().pk
    assert_intact(bedside.study)


def test_a_sheet_goes_on_past_a_disagreement_that_nobody_repeated_but_the_bedside_does_not(bedside):
    client = signed_in(bedside.coordinator)
    subject = enrol_subject(bedside.study, {"code": "S2"}, by=bedside.coordinator)
    paper = start_session(subject, label="1", from_paper=True, by=bedside.coordinator)
    apart = {"turn": "R0-1", "observer_1_sbp": 120, "observer_1_dbp": 80, "observer_2_sbp": 126, "observer_2_dbp": 80}
    for session, goes_on in ((paper, True), (bedside.session, False)):
        screen = f"/studies/ward/sessions/{session.pk}/bedside/"
        assert ("go on to T0" in client.post(screen, apart, follow=True).text) is goes_on
        assert ("Now: T0" in client.get(f"{screen}?turn=T0-2").text) is goes_on
        page = client.post(screen, {"turn": "T0-2", "device_sbp": 121, "device_dbp": 81}, follow=True)
        assert ("Now: R1" in page.text, session.measurements.count()) == (goes_on, int(goes_on))
    assert_intact(bedside.study)


def test_one_observers_reading_is_hidden_while_the_other_listens_and_kept_once_the_session_ends(
    bedside, command, tmp_path
):
    bedside.walk([(120, 80), (120, 80)])
    enter_observer_reading(bedside.session, bedside.turn, Pressure(156, 96), by=bedside.observers[0])
    client, address = signed_in(bedside.coordinator), bedside.session.get_absolute_url()
    assert "156/96" not in client.get(address).text and "is void" not in client.get(address).text
    finish_session(bedside.session, reason="felt faint", by=bedside.coordinator)
    assert "one observer entered 156/96" in client.get(address).text
    command("export_study", "ward", "--out", tmp_path / "ward.zip")
    assert b"one observer entered 156/96" in zipfile.ZipFile(tmp_path / "ward.zip").read("study.csv")


def test_an_upload_leaves_the_inbox_when_the_slip_that_kept_it_there_is_corrected(db, member):
    study = store("subject,ref_sbp,ref_dbp,device_sbp,device_dbp", "101,120,80,153,83")
    device, by, subject = DeviceClient(study), member(study, "coordinator"), study.subjects.get()
    sent = device.recording(subject="011", step=1, sbp=135, dbp=83)
    correct_subject(subject, {"code": "011"}, seen=version_of(subject), reason="a slip", by=by)
    assert "has other values already" in device.state(sent)["unmatched_reason"]
    correct(client := signed_in(by), measurement := Measurement.objects.get(), device_sbp=135)
    assert device.state(sent)["matched"]
    assert ">a.csv</a>" in client.get(measurement.get_absolute_url()).text
    assert_intact(study)


def test_a_double_click_opens_one_query(bedside):
    bedside.reference()
    reference = Reference.objects.get()
    asked = [(reference, "Is it right?")] * 2 + [(reference, "Which arm?"), (bedside.subject, "Is it right?")]
    first, twin, *others = (open_query(about, text=text, by=bedside.investigator) for about, text in asked)
    assert twin == first and len({first, *others}) == 3


def test_a_sessions_page_says_why_it_ended_early(bedside):
    bedside.reference()
    finish_session(bedside.session, reason="the subject left", by=bedside.coordinator)
    assert ": the subject left." in signed_in(bedside.investigator).get(bedside.session.get_absolute_url()).text
