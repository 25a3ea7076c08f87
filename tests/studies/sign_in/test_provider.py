import time

import pytest
from django.test import Client

from bpvalidate import sign_in_settings
from studies.models import OneTimeLink, User
from tests.sign_in import app_code
from tests.studies.sign_in.conftest import (
    NEW_PASSWORD,
    PASSWORD,
    add_second_factor,
    invite,
    is_signed_in,
    shown_link,
    sign,
    with_password,
)


def through(provider, client, name, page="/login/provider/", **data):
    return client.get(provider.admit(client.post(page, data).context["address"], name))


@pytest.fixture
def investigator(bedside, provider):
    """Signed in, having given up their password for the provider."""
    through(provider, client := with_password("investigator"), "staff-1", "/account/provider/")
    return client


def test_an_invitation_joins_an_identity_to_its_account(bedside, provider, client):
    link = shown_link(invite(bedside))
    through(provider, client, "staff-2", link, do="provider")
    assert client.get("/studies/ward/").context["user"].username == "pat"
    assert Client().get(link).status_code == 404
    assert through(provider, Client(), "staff-2", next="/studies/ward/")["Location"] == "/studies/ward/"
    assert through(provider, Client(), "staff-2", next="https://example.org/")["Location"] == "/"


def test_the_provider_makes_no_account_and_matches_none_by_name_or_address(bedside, provider, client):
    User.objects.filter(username="first").update(email="first@example.org")
    provider.claims = {"email": "first@example.org", "email_verified": True, "preferred_username": "first"}
    assert "No open account" in through(provider, client, "first").text
    assert (is_signed_in(client), User.objects.count()) == (False, 4)


def test_one_identity_has_one_account(bedside, provider, investigator, client):
    link = shown_link(
        investigator.post(
            "/studies/ward/members/", {"do": "invite", "invite-role": "observer", "invite-username": "pat"}
        )
    )
    assert "belongs to another account" in through(provider, client, "staff-1", link, do="provider").text
    assert client.get(link).status_code == 200


def test_after_the_switch_no_password_opens_the_account(investigator, mail_server, client):
    assert (is_signed_in(investigator), is_signed_in(with_password("investigator"))) == (True, False)
    investigator.post("/account/email/", {"email": "lead@example.org"})
    client.post("/login/forgotten/", {"name": "lead@example.org"})
    investigator.post("/account/", {"do": "password", "old_password": "", **NEW_PASSWORD})
    assert not OneTimeLink.objects.exists()
    assert not User.objects.get(username="investigator").has_usable_password()


@pytest.mark.parametrize("wish", ["close", "link", "password"])
def test_a_reset_or_a_closed_account_shuts_the_identity_out(bedside, provider, investigator, owner, wish):
    owner.post(f"/accounts/{bedside.investigator.pk}/", {"do": wish, **NEW_PASSWORD})
    assert investigator.get("/account/").status_code == 302
    assert "No open account" in through(provider, Client(), "staff-1").text


@pytest.mark.parametrize("claims", [{"aud": "another site"}, {"iss": "https://example.org"}, {"exp": 1}])
def test_a_token_for_another_site_or_time_is_refused(provider, investigator, client, claims):
    provider.claims = claims
    assert through(provider, client, "staff-1").status_code == 502
    assert not is_signed_in(client)


@pytest.mark.parametrize(("auth_time", "is_let_in"), [(1, False), (None, True)])
def test_a_provider_that_remembers_a_tablets_last_user_signs_no_one_in(provider, investigator, auth_time, is_let_in):
    provider.claims = {"auth_time": auth_time}
    through(provider, tablet := Client(), "staff-1")
    assert is_signed_in(tablet) == is_let_in


def test_an_answer_counts_only_in_the_browser_that_asked(provider, investigator, client):
    back = provider.admit(Client().post("/login/provider/").context["address"], "staff-1")
    assert "cancelled, refused or took too long" in client.get(back).text
    assert not is_signed_in(client)


def test_a_provider_that_is_down_is_named_and_passwords_still_work(provider, investigator, client):
    back = provider.admit(client.post("/login/provider/").context["address"], "staff-1")
    provider.is_down = True
    for page in (client.get(back), client.post("/login/provider/")):
        assert (page.status_code, "No usable answer came from the hospital" in page.text) == (502, True)
    assert is_signed_in(with_password("first"))


def test_without_a_provider_its_pages_do_not_exist(bedside, client):
    assert "Continue with" not in client.get("/login/").text
    assert (client.post("/login/provider/").status_code, client.get("/login/provider/callback/").status_code) == (
        404,
        404,
    )


def test_a_required_second_factor_is_asked_too_unless_the_provider_has_its_own(
    provider, investigator, client, settings
):
    settings.REQUIRE_SECOND_FACTOR = settings.PROVIDER_HAS_SECOND_FACTOR = True
    assert (is_signed_in(investigator), is_signed_in(with_password("first"))) == (True, False)
    settings.PROVIDER_HAS_SECOND_FACTOR = False
    assert not is_signed_in(investigator)
    key, _ = add_second_factor(investigator)
    assert through(provider, client, "staff-1")["Location"] == "/login/code/"
    client.post("/login/code/", {"code": app_code(key)})
    assert is_signed_in(client)


def test_every_signature_asks_the_provider_again(bedside, provider, investigator, sign_page, monkeypatch):
    def signs(meaning="approval"):
        return sign(investigator, sign_page, meaning, password=PASSWORD).status_code == 302

    def confirm(name="staff-1", page=sign_page):
        return through(provider, investigator, name, "/account/confirm/provider/", then=page)

    assert not signs()
    assert "not the one of the person" in confirm("staff-2").text
    confirm(page="/account/confirm/")
    assert not signs()
    for remembered in (time.time() - 300, None):
        provider.claims = {"auth_time": remembered}
        assert "does not show that it asked you again" in confirm().text
        assert not signs()
    provider.claims = {}
    assert confirm()["Location"] == sign_page
    assert (signs(), signs("review")) == (True, False)
    confirm()
    later = time.time() + 121
    monkeypatch.setattr(time, "time", lambda: later)
    assert not signs("review")
    assert bedside.study.signatures.count() == 1


@pytest.mark.parametrize(
    ("name", "value", "problem"),
    [
        ("OIDC_ISSUER", "http://login.example.org", "must start with https://"),
        ("OIDC_ISSUER", "https://login.example.org", "BPVALIDATE_OIDC_CLIENT_ID must be set too"),
        ("MAIL_URL", "smtp://mail.example.org", "BPVALIDATE_MAIL_FROM must be set too"),
        ("MAIL_URL", "smtp://me:hush@mail.example.org:port", "BPVALIDATE_MAIL_URL must be an address"),
        ("SITE_URL", "bp.example.org", "BPVALIDATE_SITE_URL must be an address"),
    ],
)
def test_a_wrong_setting_is_named_without_its_password(monkeypatch, name, value, problem):
    monkeypatch.setenv(f"BPVALIDATE_{name}", value)
    with pytest.raises(SystemExit, match=problem) as stop:
        sign_in_settings.identity_providers(), sign_in_settings.mail_server(), sign_in_settings.site_url()
    assert "hush" not in str(stop.value)


def test_the_mail_servers_address_is_read_whole(monkeypatch):
    monkeypatch.setenv("BPVALIDATE_MAIL_URL", "smtp+tls://me%40example.org:a%2Fb@mail.example.org")
    monkeypatch.setenv("BPVALIDATE_MAIL_FROM", "studies@example.org")
    read = sign_in_settings.mail_server()
    names = ("HOST", "PORT", "HOST_USER", "HOST_PASSWORD", "USE_TLS", "USE_SSL")
    assert [read[f"EMAIL_{name}"] for name in names] == ["mail.example.org", 587, "me@example.org", "a/b", True, False]
