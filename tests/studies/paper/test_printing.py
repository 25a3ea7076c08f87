import io
import re

import pytest
from pypdf import PdfReader

from studies.actions.corrections import correct_reading, version_of
from studies.actions.fields import add_entry, add_ready_form
from studies.actions.queries import open_query
from studies.actions.sessions import finish_session
from studies.actions.source_checks import verify_session
from studies.actions.studies import NewStudy, create_study
from studies.actions.subjects import enrol_subject
from studies.models import Measurement
from studies.paper.worksheets import sheets_of, worksheet
from studies.validation.protocol.templates import TEMPLATES, Answers
from tests.site import signed_in

MARKUP = "#panic() *not bold* $x$ 血压"


def pages_of(response):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(response.getvalue())).pages]


def study_from(name, **options):
    template, answers = TEMPLATES[name], Answers(cuffless=True, calibrated=True, automatic=True)
    planned = template.plan_for(answers, template.protocol).as_json()
    settings = {"planned": planned, "reference_kind": template.reference_kind.value}
    return create_study(NewStudy("ward", MARKUP, settings=settings, **options), template.protocol, by="a test")


def steps_on(study, sheet):
    sections = worksheet(study, study.plan.visits[0], sheet).sections
    return {each.title: [row[0] for row in each.table.rows if row[0]] for each in sections if each.table}


def test_worksheets_follow_the_plan_and_an_observers_has_references_alone(db):
    study = study_from("esh_2023")
    assert steps_on(study, "coordinator") == {
        "Calibration": ["calibration reference 1", "calibration reference 2", "value given to the device"],
        "Static": ["R0", "T0", "R1", "T1", "R2", "T2", "R3", "T3", "R4"],
        "Exercise": ["R1", "T1", "R2", "T2", "R3", "T3", "R4"],
    }
    assert steps_on(study, "observer-2")["Static"] == ["R0", "R1", "R2", "R3", "R4"]


def test_a_cuff_study_has_no_observers_sheets(db):
    assert list(sheets_of(study_from("seo"))) == ["coordinator"]


def test_each_sheet_starts_a_page_and_every_page_says_whose_it_is(member):
    study = study_from("esh_2023", simulated=True)
    enrol_subject(study, {"code": "S7"}, by="a test")
    client = signed_in(member(study, "coordinator"))
    pages = pages_of(client.get("/studies/ward/worksheets/sheets.pdf?visit=1&subject=S7"))
    owners = [re.search(r"Visit 1 · (.+?) · Subject S7", page)[1] for page in pages]
    assert list(dict.fromkeys(owners)) == ["Coordinator", "Observer 1", "Observer 2"]
    assert all("simulated" in page.lower() for page in pages)
    assert MARKUP in pages[0]
    assert f"Page 1 of {owners.count('Observer 2')}" in pages[owners.index("Observer 2")]
    assert ["Device SBP" in page for page in pages[owners.index("Observer 1") :]].count(True) == 0


@pytest.mark.parametrize("asked", ["visit=9", "sheet=nurse", "subject=nobody"])
def test_a_worksheet_that_the_study_lacks_is_not_found(bedside, asked):
    assert signed_in(bedside.coordinator).get(f"/studies/ward/worksheets/sheets.pdf?{asked}").status_code == 404


def test_a_casebook_holds_one_subjects_values_queries_and_history(bedside, member):
    bedside.walk([(120, 80)] * 5)
    finish_session(bedside.session, by="a test")
    enrol_subject(bedside.study, {"code": "OTHER"}, by="a test")
    reading, monitor = Measurement.objects.latest("pk"), member(bedside.study, "monitor")
    correct_reading(reading, {"device_sbp": 132}, seen=version_of(reading), reason="digits swapped", by="a test")
    open_query(reading, text=MARKUP, value_name="device_sbp", by=monitor)
    add_ready_form(bedside.study, "Equipment", by="a test")
    entry = add_entry(bedside.subject, {"device_unit": "W-17"}, session=bedside.session, by="a test")
    query = open_query(entry, text="Which unit?", value_name="field_device_unit", by=monitor)
    assert query.get_absolute_url() in signed_in(monitor).get(bedside.session.get_absolute_url()).text
    verify_session(bedside.session, seen_event=10**6, by=monitor)
    text = " ".join(pages_of(signed_in(monitor).get(f"{bedside.subject.get_absolute_url()}casebook.pdf")))
    bedside.study.refresh_from_db()
    expected = ("132/81", "Old: device SBP 123", "digits swapped", MARKUP, "by monitor on", bedside.study.audit_sha256)
    assert [each for each in expected if each not in text] == []
    assert "Session 1: This visit" in text and "OTHER" not in text
