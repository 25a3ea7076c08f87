"""Every kind of page passes axe-core, and fits a tablet and a phone."""

import json

from axe_playwright_python.sync_playwright import Axe

from tests.system.conftest import sign_in

ARRANGE = """
import json
from studies.actions import devices, queries, sessions, subjects, uploads
from studies.models import Session
study, by = Study.objects.get(slug="demo"), User.objects.get(username="demo-investigator")
subject = subjects.enrol_subject(study, {"code": "SIM-NEW"}, by=by)
observers = list(User.objects.filter(username__contains="observer"))
live = sessions.start_session(subject, label="1", observers=observers, by=by)
reference = Reference.objects.filter(session__subject__study=study).first()
queries.open_query(reference, text="Is this right?", by=by)
uploads.receive_upload(devices.add_device(study, name="Watch", by=by)[0], uploads.Sent(subject_code="SIM-001", sbp=120))
measurement = Measurement.objects.filter(session__subject__study=study, spans__isnull=False).first()
day = Session.objects.filter(subject__study=study, references__test="awake_asleep").first()
keys = {"live": live, "subject": reference.session.subject, "session": reference.session, "day": day}
keys |= {"reference": reference, "measurement": measurement, "report": study.methods.get(kind="device")}
print(json.dumps({name: each.pk for name, each in keys.items()}))
"""
STUDY_PAGES = [
    *(
        "",
        "recruitment/?sbp=165",
        "subjects/",
        "subjects/new/",
        "subjects/{subject}/",
        "subjects/{subject}/correct/",
        "subjects/{subject}/start/",
    ),
    *("today/", "plan/", "plan/edit/", "estimators/", "sessions/", "sessions/{session}/", "sessions/{day}/"),
    *("sessions/{session}/correct/", "sessions/{live}/24-hours/", "sessions/{live}/bedside/"),
    *("references/{reference}/", "references/{reference}/correct/"),
    *("measurements/{measurement}/", "measurements/{measurement}/recording/"),
    *("queries/", "queries/1/", "inbox/", "inbox/1/", "import/", "devices/", "members/", "settings/", "audit/"),
    *("comparison/", "models/", "recordings/", "recordings/1/", "sign-off/"),
    *("reports/{report}/", "reports/{report}/sign/"),
]


def faults_of(page):
    violations = Axe().run(page).response["violations"]
    faults = [
        f"{each['id']} at {each['nodes'][0]['target']}"
        for each in violations
        if each["impact"] in ("serious", "critical")
    ]
    for width in (768, 375, 1280):
        page.set_viewport_size({"width": width, "height": 900})
        if not page.evaluate("document.documentElement.scrollWidth <= innerWidth"):
            faults.append(f"wider than {width} px")
    return [f"{page.url}: {fault}" for fault in faults]


def test_pages_are_accessible_and_fit_small_screens(demo, new_page):
    keys = json.loads(demo.python(ARRANGE))
    visits = {
        "demo-investigator": [
            *("/account/", "/new-study/", "/import/"),
            *("/planner/?pressure=sbp&subjects=85&mean_error=2&sd_error=7&subject_sd=6", "/planner/published/"),
            "/planner/cda/?pressure=sbp&subjects=40&mean_error=1&sd_error=6&bp_mean=118&bp_sd=9",
            *(f"/studies/demo/{page.format(**keys)}" for page in STUDY_PAGES),
            *("/studies/demo-cuff/", "/studies/demo-cuff/reports/1/"),
        ],
        "demo-owner": ["/", "/jobs/", "/accounts/", "/accounts/2/"],
        "demo-observer-1": ["/studies/demo/observe/"],
    }
    faults = []
    for username, paths in visits.items():
        page = sign_in(new_page(), demo, username)
        for path in paths:
            assert page.goto(demo.url + path).status == 200, path
            faults += faults_of(page)
    page = new_page()
    page.goto(demo.url)
    assert faults + faults_of(page) == []


def test_the_api_docs_are_served_from_this_machine(demo, new_page):
    page = sign_in(new_page(), demo, "demo-monitor")
    page.goto(f"{demo.url}/api/v1/docs/")
    page.get_by_text("/api/v1/recordings/").wait_for()
    assert page.title() == "bpvalidate"
