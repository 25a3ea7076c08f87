import time

import pytest
from axes.models import AccessAttempt
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from bpvalidate.demo.install import install_demo
from tests.helpers import store
from tests.sign_in import app_code
from tests.site import signed_in
from tests.studies.sign_in.conftest import PASSWORD, add_second_factor, is_signed_in, sign, trail, with_password

ON, OFF = "/account/second-factor/on/", "/account/second-factor/off/"


def with_code(username, code):
    client = with_password(username)
    client.post("/login/code/", {"code": code})
    return client


def test_the_password_alone_opens_nothing_and_the_code_leads_on_to_the_page_asked_for(bedside, client):
    key, _ = add_second_factor(with_password("coordinator"))
    client.post("/login/?next=/studies/ward/", {"username": "coordinator", "password": PASSWORD})
    assert [client.get(url).status_code for url in ("/studies/ward/", "/api/v1/studies/", ON)] == [302, 401, 302]
    assert client.post("/login/code/", {})["Location"] == "/login/code/"
    assert "code is wrong" in client.post("/login/code/", {"code": "١٢٣ é"}).text
    assert client.post("/login/code/", {"code": app_code(key)})["Location"] == "/studies/ward/"
    assert is_signed_in(client)


def test_an_app_is_turned_on_only_by_a_right_code(bedside):
    client = with_password("coordinator")
    key = client.get(ON).context["form"].secret
    page = client.post(ON, {"code": app_code(key, steps_ahead=5)})
    assert ("code is wrong" in page.text, page.context["form"].secret) == (True, key)
    assert is_signed_in(with_password("coordinator"))


def test_each_code_works_once_and_recovery_codes_are_shown_once(bedside):
    key, codes = add_second_factor(first := with_password("coordinator"))
    assert len(set(codes)) == 10
    assert codes[0] not in first.get("/account/second-factor/recovery-codes/").text
    for code in (app_code(key), codes[0]):
        assert [is_signed_in(with_code("coordinator", code)) for _ in range(2)] == [True, False]
    assert not is_signed_in(with_code("coordinator", app_code(key, steps_ahead=3)))
    new = first.post("/account/second-factor/recovery-codes/new/", follow=True).context["unused_codes"]
    assert [is_signed_in(with_code("coordinator", code)) for code in (codes[1], new[1])] == [False, True]


def test_five_wrong_codes_lock_the_account_even_between_right_passwords(bedside, caplog):
    key, _ = add_second_factor(with_password("coordinator"))
    waiting = with_password("coordinator")
    statuses = [with_password("coordinator").post("/login/code/", {"code": "a guess"}).status_code for _ in range(5)]
    assert statuses == [200, 200, 200, 200, 429]
    assert waiting.post("/login/code/", {"code": app_code(key)}).status_code == 429
    assert not is_signed_in(waiting)
    assert "The account coordinator is locked" in caplog.text
    assert "guess" not in AccessAttempt.objects.get().post_data
    assert is_signed_in(with_password("first"))


def test_signing_in_at_a_screen_that_someone_left_open_signs_them_out(bedside):
    key, _ = add_second_factor(with_password("first"))
    tablet = with_password("coordinator")
    tablet.post("/login/", {"username": "first", "password": PASSWORD})
    assert not is_signed_in(tablet)
    assert tablet.post("/login/code/", {"code": app_code(key)}, follow=True).context["user"].username == "first"


def test_where_it_is_required_nothing_opens_without_it(bedside, settings):
    settings.REQUIRE_SECOND_FACTOR = True
    client, elsewhere = with_password("coordinator"), with_password("coordinator")
    assert {client.get(url)["Location"] for url in ("/", "/account/", "/api/v1/studies/")} == {ON}
    add_second_factor(client)
    assert (is_signed_in(client), is_signed_in(elsewhere)) == (True, False)
    client.post(OFF)
    assert client.get("/")["Location"] == ON
    assert [action for action, _ in trail(bedside.study, "coordinator")] == [
        "add second factor",
        "remove second factor",
    ]


def test_an_observer_is_asked_nothing_and_costs_no_further_query_between_readings(bedside, settings, monkeypatch):
    def queries(client):
        client.get("/studies/ward/observe/")
        with CaptureQueriesContext(connection) as made:
            assert client.get("/studies/ward/observe/").status_code == 200
        return len(made)

    without, start = queries(with_password("first")), time.time()
    settings.REQUIRE_SECOND_FACTOR = True
    add_second_factor(client := with_password("first"))
    for minutes in (0, 25, 50):
        monkeypatch.setattr(time, "time", lambda minutes=minutes: start + 60 * minutes)
        assert queries(client) == without


@pytest.mark.parametrize("page", [OFF, "/account/second-factor/recovery-codes/new/", "/account/email/"])
def test_ten_minutes_after_signing_in_a_change_asks_again(bedside, monkeypatch, page):
    key, _ = add_second_factor(client := with_password("coordinator"))
    later = time.time() + 601
    monkeypatch.setattr(time, "time", lambda: later)
    assert (confirm := client.post(page)["Location"]) == f"/account/confirm/?then={page}"
    assert client.post(confirm, {"password": PASSWORD}).status_code == 200
    assert client.post(confirm, {"password": PASSWORD, "code": app_code(key)})["Location"] == page
    assert client.get(page).status_code == 200


def test_confirming_leads_to_no_other_site(bedside):
    page = signed_in(bedside.coordinator).post("/account/confirm/?then=//example.org/", {"password": PASSWORD})
    assert page["Location"] == "/"


def test_every_signature_asks_for_the_password_and_a_new_code(bedside, sign_page):
    key, codes = add_second_factor(client := with_password("investigator"))
    code = app_code(key)
    assert "is required" in sign(client, sign_page, password=PASSWORD).text
    assert "not your password" in sign(client, sign_page, password="a guess", code=code).text
    assert "code is wrong" in sign(client, sign_page, password=PASSWORD, code="a guess").text
    assert not bedside.study.signatures.exists()
    sign(client, sign_page, password=PASSWORD, code=code)
    assert "has been used" in sign(client, sign_page, "review", password=PASSWORD, code=code).text
    sign(client, sign_page, "authorship", password=PASSWORD, code=codes[0])
    assert sorted(bedside.study.signatures.values_list("meaning", flat=True)) == ["approval", "authorship"]


def test_wrong_codes_at_signing_lock_the_account_too(bedside, sign_page):
    add_second_factor(client := with_password("investigator"))
    statuses = [sign(client, sign_page, password=PASSWORD, code="a guess").status_code for _ in range(5)]
    assert statuses == [200, 200, 200, 200, 429]


def test_the_demos_printed_passwords_are_all_that_it_takes(db):
    store("subject", "A", slug="demo", simulated=True)
    login = install_demo()[-1]
    add_second_factor(with_password(login.username, login.password))
    assert all(is_signed_in(with_password(each.username, each.password)) for each in install_demo())


@pytest.mark.parametrize(
    "page",
    [
        "signup/",
        "3rdparty/signup/",
        "confirm-email/",
        "password/reset/",
        "login/code/confirm/",
        "2fa/webauthn/",
        "oidc/oidc/login/",
    ],
)
def test_the_librarys_other_pages_do_not_exist(owner, page):
    for client in (Client(), owner):
        assert {client.get(prefix + page).status_code for prefix in ("/", "/account/", "/accounts/")} == {404}
