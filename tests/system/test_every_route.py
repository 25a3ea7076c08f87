"""Every route, as every role. A route that is not in this table fails the test."""

import re

import pytest
from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from estimation.jobs.work import finish
from estimation.models import Job
from estimation.runs.actions import start_run
from studies.actions import entries
from studies.actions.accounts import add_member_token
from studies.actions.corrections import version_of
from studies.actions.fields import add_entry, add_ready_form
from studies.actions.links import reset_by_link
from studies.actions.plans import change_plan
from studies.actions.queries import open_query
from studies.actions.sessions import finish_session, start_session
from studies.actions.sign_off import lock_study, report_sha256, sign_report, unlock_study
from studies.actions.sites import add_site
from studies.actions.subjects import enrol_subject
from studies.models import Measurement, Reference, Study, User
from studies.reports.of_method import report_of_method
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.plans import Plan, PlannedTest, Visit
from studies.validation.protocol.records import Pressure
from tests.helpers import store
from tests.site import DeviceClient, signed_in

MANAGERS = {"owner", "investigator"}
WRITERS = MANAGERS | {"coordinator"}
READERS = WRITERS | {"monitor"}
SIGNED_IN = READERS | {"observer", "non-member"}
EVERYONE = SIGNED_IN | {"stranger", "device"}

# The route's name, who may use it, and the kind of row that its address names.
ROUTES = {
    **dict.fromkeys(("login", "health"), (EVERYONE, None)),
    "jobs": (WRITERS, None),
    "job-retry": (WRITERS, "job"),
    "first-run": (set(), None),
    **dict.fromkeys(("account_login", "forgotten", "link"), (EVERYONE, None)),
    **dict.fromkeys(("provider-start", "openid_connect_callback"), (EVERYONE, None)),
    "mfa_authenticate": (SIGNED_IN, None),  # sends them home; a stranger must give a password first
    **dict.fromkeys(("confirm", "provider-confirm", "provider-switch", "account-email"), (SIGNED_IN, None)),
    **dict.fromkeys(("mfa_index", "mfa_activate_totp", "mfa_deactivate_totp"), (SIGNED_IN, None)),
    **dict.fromkeys(("mfa_view_recovery_codes", "mfa_generate_recovery_codes"), (SIGNED_IN, None)),
    **dict.fromkeys(("home", "logout", "account", "import-template", "api-studies"), (SIGNED_IN, None)),
    **dict.fromkeys(("planner", "planner-cda", "planner-published"), (SIGNED_IN, None)),
    "token-revoke": (SIGNED_IN, "subject"),
    "accounts": ({"owner"}, None),
    "other-account": ({"owner"}, "user"),
    **dict.fromkeys(("new-study", "import"), (WRITERS, None)),
    "import-preview": (set(), None),  # only whoever uploaded the files
    **dict.fromkeys(("study", "landing"), (READERS | {"observer"}, None)),
    **dict.fromkeys(("today", "plan", "sessions", "estimators"), (READERS, None)),
    "plan-edit": (MANAGERS, None),
    **dict.fromkeys(("session-correct", "session-day-test"), (WRITERS, "session")),
    "observe": ({"observer"}, None),
    "observe-enter": ({"observer"}, "session"),
    **dict.fromkeys(("settings", "members", "lock"), (MANAGERS, None)),
    **dict.fromkeys(("board", "subjects", "queries", "inbox", "audit", "sign-off", "export"), (READERS, None)),
    **dict.fromkeys(("study-import", "enrol", "devices", "run-start"), (WRITERS, None)),
    **{f"{row}{page}": (READERS, row) for row in ("subject", "reference", "measurement") for page in ("", "-query")},
    **{
        f"{row}-{page}": (WRITERS, row)
        for row in ("subject", "reference", "measurement")
        for page in ("correct", "exclusion")
    },
    "session-start": (WRITERS, "subject"),
    **{f"subject-{page}": (WRITERS, "subject") for page in ("consent", "eligibility", "outcome", "missed-visit")},
    **dict.fromkeys(("fields", "logs", "api-fields", "api-entries"), (READERS, None)),
    **dict.fromkeys(("field-new", "field-ready", "identity", "site-new"), (MANAGERS, None)),
    "field-change": (MANAGERS, "field"),
    "site-change": (MANAGERS, "site"),
    "subject-entry": (WRITERS, "subject"),
    **dict.fromkeys(("entry", "entry-query"), (READERS, "entry")),
    **dict.fromkeys(("entry-correct", "entry-exclusion"), (WRITERS, "entry")),
    "measurement-recording": (WRITERS, "measurement"),
    "session": (READERS, "session"),
    **dict.fromkeys(("bedside", "bedside-control"), (WRITERS, "session")),
    **dict.fromkeys(("comparison", "frozen-models", "api-comparison", "api-upload-estimates"), (READERS, None)),
    **dict.fromkeys(("comparison-run", "frozen-add"), (WRITERS, None)),
    **dict.fromkeys(("run-importance", "run-plots", "run-training", "run-attention"), (READERS, "run")),
    **dict.fromkeys(("run-cancel", "api-run-cancel"), (WRITERS, "run")),
    "frozen-use": (WRITERS, "frozen"),
    "frozen-file": (READERS, "frozen"),
    "live": (READERS, None),
    "live-signal": (READERS, "device"),
    "live-measure": (WRITERS, "device"),
    "api-live": ({"device"}, None),
    "recordings": (READERS, None),
    "reprocess": (WRITERS, None),
    "recordings-delay": (WRITERS, None),
    **dict.fromkeys(("recording", "recording-file", "recording-window"), (READERS, "recording")),
    "recording-review": (WRITERS, "recording"),
    **dict.fromkeys(
        ("report", "report-json", "report-html", "report-pdf", "report-xlsx", "api-report"), (READERS, "method")
    ),
    "sign": ({"investigator"}, "method"),
    "signed-report": (READERS, "signature"),
    "query": (READERS, "query"),
    **dict.fromkeys(("verification", "worksheets", "worksheets-pdf"), (READERS, None)),
    "session-verify": ({"monitor"}, "session"),
    "session-grid": (WRITERS, "session"),
    "subject-casebook": (READERS, "subject"),
    "results-hold": (MANAGERS, None),
    "device": (WRITERS, "device"),
    "upload": (WRITERS, "upload"),
    "source-file": (READERS, "source"),
    **dict.fromkeys(("run", "api-run"), (READERS, "run")),
    **dict.fromkeys(("api-schema", "api-docs"), (SIGNED_IN | {"device"}, None)),
    **dict.fromkeys(("api-readings", "api-recordings", "api-series"), ({"device"}, None)),
    "api-upload": ({"device"}, "upload"),
    **{
        f"api-{name}": (READERS, None)
        for name in ("subjects", "sessions", "pairs", "estimates", "reports", "features", "runs")
    },
}
# Values that no other part of a page could hold by chance.
OTHER_OBSERVER, DEVICE = (131.25, 77.25), (142.75, 88.75)
SECRETS = re.compile(r"(131|77)\.[23]|(142|88)\.[78]")


def patterns(resolver=None, arguments=()):
    for pattern in (resolver or get_resolver()).url_patterns:
        names = (*arguments, *pattern.pattern.regex.groupindex)
        yield from patterns(pattern, names) if isinstance(pattern, URLResolver) else [(pattern.name, names)]


@pytest.fixture
def world(bedside, member, provider):
    study, device = bedside.study, DeviceClient(bedside.study)
    for _ in range(4):
        bedside.reference((130, 78), OTHER_OBSERVER)
        device.recording(subject="S1", step=f"T{bedside.turn.step}", sbp=DEVICE[0], dbp=DEVICE[1])
    finish_session(bedside.session, reason="no time left", by="a test")
    store("subject,age", "S3,40", into=study, protocol="sequential")
    run = start_run(study, estimator_name="dmk-bh", by="a test")
    finish(Job.objects.all())
    lock_study(study, by="a test")
    method = Study.objects.get().methods.get(kind="device")
    signature = sign_report(
        method, meaning="review", seen_sha256=report_sha256(report_of_method(method)), by=bedside.investigator
    )
    unlock_study(study, reason="more subjects", by="a test")
    subject = enrol_subject(study, {"code": "S2"}, by="a test")
    tests = (PlannedTest("static", Kind.STATIC), PlannedTest("awake_asleep", Kind.AWAKE_ASLEEP))
    change_plan(study, Plan((Visit("1", 0, tests),)), seen=version_of(study), reason="a watch", by="a test")
    bedside.session = start_session(subject, label="1", observers=bedside.observers, by="a test")
    entries.enter_observer_reading(bedside.session, bedside.turn, Pressure(*OTHER_OBSERVER), by=bedside.observers[1])
    for title in ("Adverse events", "Equipment"):
        add_ready_form(study, title, by="a test")
    add_entry(subject, {"device_unit": "showed 142.75"}, session=bedside.session, by="a test")
    Study.objects.update(simulated=True)

    people = {
        "owner": User.objects.create_superuser("owner"),
        "investigator": bedside.investigator,
        "coordinator": bedside.coordinator,
        "monitor": member(study, "monitor"),
        "observer": bedside.observers[0],
        "non-member": member(store("subject,ref_sbp", "1,120", slug="other"), "monitor", "outsider"),
    }
    rows = {
        "user": bedside.coordinator,
        "link": reset_by_link(member(study, "monitor", "forgetful"), by="a test"),
        "subject": subject,
        "session": bedside.session,
        "reference": Reference.objects.first(),
        "measurement": Measurement.objects.first(),
        "recording": study.recordings.first(),
        "method": method,
        "signature": signature,
        "query": open_query(Reference.objects.first(), text="Is 131.25 right?", by=bedside.investigator),
        "device": device.device,
        "upload": study.uploads.first(),
        "source": study.imports.get(),
        "run": run,
        "frozen": study.frozen_models.create(sha256=study.imports.get().sha256, title="Ridge", trained_on="others"),
        "entry": add_entry(subject, {"ae_event": "Dizzy at 142.75/88.75"}, log="Adverse events", by="a test"),
        "field": study.own_fields.first(),
        "site": add_site(study, name="North", time_zone="", by="a test"),
        "job": run.job,
    }
    return people, rows, device


def address(name, arguments, rows, slug="ward"):
    row = ROUTES[name][1]
    values = {"slug": slug, "pk": row and rows[row].pk, "extension": "json", "token": "none"}
    if name == "link":
        return rows["link"].path
    return reverse(name, kwargs={each: values[each] for each in arguments})


def visit(client, url):
    """Whether it let us in, and all that it said. Nothing that it changes is kept."""
    with transaction.atomic():
        response = client.get(url)
        if response.status_code == 405:
            response = client.post(url)
        body = response.getvalue().decode(errors="replace")
        transaction.set_rollback(True)
    assert response.status_code < 500
    to_login = response.get("Location", "").startswith("/login/") and url != "/logout/"
    return (
        response.status_code not in (401, 403, 404) and not (to_login or "next=" in response.get("Location", "")),
        response,
        body,
    )


def test_the_table_knows_every_route():
    assert {name for name, _ in patterns()} == set(ROUTES)


def test_every_route_as_every_role(world):
    people, rows, device = world
    wrong = []
    for name, arguments in patterns():
        url = address(name, arguments, rows)
        clients = [
            *((role, signed_in(user)) for role, user in people.items()),
            ("stranger", Client()),
            ("device", device.client),
        ]
        if name.startswith("api-"):
            clients += [
                (role, Client(headers={"Authorization": f"Bearer {add_member_token(user, 't')}"}))
                for role, user in people.items()
            ]
        for role, client in clients:
            is_let_in, response, body = visit(client, url)
            if is_let_in != (role in ROUTES[name][0]):
                wrong.append(f"{role} got {response.status_code} from {name}")
            if role not in READERS and SECRETS.search(body):
                wrong.append(f"{role} saw a value on {name}")
            if (
                response.status_code == 200
                and "slug" in arguments
                and "simulated" not in (body + str(response.headers)).lower()
            ):
                wrong.append(f"{name} is not marked as simulated")
    assert wrong == []


def test_the_secrets_are_ones_that_pages_show(world):
    people, rows, _ = world
    for name in ("reference", "measurement", "entry", "subject", "session"):
        assert SECRETS.search(visit(signed_in(people["monitor"]), address(name, ("slug", "pk"), rows))[2])


def test_no_row_can_be_reached_through_another_study(world):
    people, rows, _ = world
    client = signed_in(people["owner"])
    both = [(name, arguments) for name, arguments in patterns() if {"slug", "pk"} <= set(arguments)]
    assert [name for name, arguments in both if visit(client, address(name, arguments, rows, "other"))[0]] == []
