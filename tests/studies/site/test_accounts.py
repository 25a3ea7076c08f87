import time

import pytest

from bpvalidate.demo.install import install_demo
from studies.actions.accounts import setup_code
from studies.actions.corrections import version_of
from studies.models import Study, User
from tests.helpers import assert_intact, store
from tests.site import signed_in

PASSWORD = "a long passphrase"
ACCOUNT = {"username": "pat", "password1": PASSWORD, "password2": PASSWORD}
STUDY = {
    **{"title": "Pilot", "slug": "pilot", "protocol_name": "bracketed", "population_name": "general"},
    **{"reference_kind": "auscultation", "pairs_in_a_session": 3, "cuffs": "M 22-32 cm\r\nL 32-42 cm"},
}


def test_the_first_run_makes_one_owner(client, db):
    assert client.get("/", follow=True).request["PATH_INFO"] == "/first-run/"
    client.post("/first-run/", ACCOUNT, HTTP_HOST="localhost:8000")
    client.post("/first-run/", ACCOUNT | {"username": "second"}, HTTP_HOST="localhost:8000")
    assert list(User.objects.values_list("username", "is_superuser")) == [("pat", True)]


@pytest.mark.parametrize("origin", [{"REMOTE_ADDR": "192.0.2.1"}, {"HTTP_X_FORWARDED_FOR": "192.0.2.1"}])
def test_from_another_machine_the_first_run_needs_the_printed_code(client, db, origin):
    assert client.post("/first-run/", ACCOUNT, HTTP_HOST="localhost:8000", **origin).status_code == 403
    assert (
        client.post(f"/first-run/?code={setup_code()}", ACCOUNT, HTTP_HOST="localhost:8000", **origin).status_code
        == 302
    )


def test_a_study_takes_its_protocols_defaults_and_its_settings_are_audited(db):
    client = signed_in(User.objects.create_superuser("owner"))
    client.post("/new-study/", STUDY)
    study = Study.objects.get()
    assert (study.observer_tolerance_mmhg, study.visit_days, study.cuffs.count()) == (5, [0, 7, 14, 21], 2)
    change = STUDY | {"cuffs": "M 22-32 cm", "visit_days": "0, 28", "reason": "amendment 1", "seen": version_of(study)}
    client.post("/studies/pilot/settings/", change)
    assert (
        "has changed since" in client.post("/studies/pilot/settings/", change | {"visit_days": "0"}, follow=True).text
    )
    assert (Study.objects.get().visit_days, study.cuffs.count()) == ([0, 28], 1)
    kept = {"observer_tolerance_mmhg": 5, "protocol_name": "sequential", "seen": version_of(study)}
    client.post("/studies/pilot/settings/", change | kept)
    assert Study.objects.values_list("observer_tolerance_mmhg", "visit_days").get() == (4, [])
    assert_intact(study)


def test_the_protocol_is_fixed_once_there_are_sessions(bedside):
    page = signed_in(bedside.investigator).post(
        "/studies/ward/settings/", STUDY | {"reason": "a change of mind", "seen": version_of(bedside.study)}
    )
    assert "cannot change once" in page.text


def test_a_new_member_must_choose_their_own_password(bedside, client):
    signed_in(bedside.investigator).post("/studies/ward/members/", ACCOUNT | {"do": "new", "role": "monitor"})
    client.post("/login/", {"username": "pat", "password": PASSWORD})
    assert client.get("/studies/ward/")["Location"] == "/account/"
    client.post(
        "/account/",
        {"do": "password", "old_password": PASSWORD, "new_password1": "my own words", "new_password2": "my own words"},
    )
    assert client.get("/studies/ward/").status_code == 200


def test_a_former_member_loses_access_and_an_owner_cannot_observe(bedside):
    client = signed_in(bedside.investigator)
    client.post("/studies/ward/members/", {"do": "known", "known-username": "coordinator", "known-role": "former"})
    assert signed_in(bedside.coordinator).get("/studies/ward/").status_code == 404
    User.objects.create_superuser("owner")
    page = client.post("/studies/ward/members/", {"do": "known", "known-username": "owner", "known-role": "observer"})
    assert "cannot be a blinded observer" in page.text


def test_five_wrong_passwords_lock_that_account_until_an_owner_resets_it(bedside, client, caplog):
    def attempt(username, password):
        return client.post("/login/", {"username": username, "password": password}).status_code

    assert [attempt("first", "a guess") for _ in range(5)] == [200, 200, 200, 200, 429]
    assert (attempt("first", PASSWORD), attempt("second", PASSWORD)) == (429, 302)
    assert "The account first is locked" in caplog.text
    reset = {"do": "password", "new_password1": "some new words", "new_password2": "some new words"}
    signed_in(User.objects.create_superuser("owner")).post(f"/accounts/{bedside.observers[0].pk}/", reset)
    assert attempt("first", "some new words") == 302


@pytest.mark.parametrize(("headers", "status"), [({}, 200), ({"X-Background": "1"}, 302)])
def test_the_idle_are_signed_out_and_a_pages_own_refreshing_is_not_activity(bedside, monkeypatch, headers, status):
    client, start = signed_in(bedside.coordinator), time.time()
    for minutes in (0, 20, 40):
        monkeypatch.setattr("studies.middleware.time.time", lambda minutes=minutes: start + 60 * minutes)
        response = client.get("/", headers=headers)
    assert response.status_code == status


def test_the_planner_is_linked_before_there_is_any_study(db):
    assert 'href="/planner/"' in signed_in(User.objects.create_superuser("owner")).get("/").text


def test_after_the_demo_the_printed_address_makes_the_real_owner_and_closes_the_demos(client, db):
    User.objects.create_superuser("demo-owner")
    assert client.post("/first-run/", ACCOUNT, HTTP_HOST="localhost:8000")["Location"] == "/login/"
    client.post(f"/first-run/?code={setup_code()}", ACCOUNT)
    assert list(User.objects.filter(is_superuser=True, is_active=True).values_list("username", flat=True)) == ["pat"]
    assert client.post(f"/first-run/?code={setup_code()}", ACCOUNT | {"username": "sam"})["Location"] == "/login/"


def test_the_demo_adds_no_owner_to_a_real_installation(db):
    store("subject", "A", slug="demo", simulated=True)
    User.objects.create_superuser("owner")
    assert "owner" not in [each.role for each in install_demo()]
    assert User.objects.filter(is_superuser=True).count() == 1


def test_a_reset_password_and_a_closed_account_are_in_the_studys_trail(bedside):
    client, url = signed_in(User.objects.create_superuser("owner")), f"/accounts/{bedside.investigator.pk}/"
    client.post(url, {"do": "password", "new_password1": PASSWORD, "new_password2": PASSWORD})
    client.post(url, {"do": "close"})
    events = bedside.study.audit_events.filter(actor="owner").order_by("number").values_list("action", "description")
    assert list(events) == [("reset password", "investigator"), ("close account", "investigator")]
    assert_intact(bedside.study)
