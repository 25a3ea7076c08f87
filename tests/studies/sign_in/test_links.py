from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError
from django.test import Client
from django.utils import timezone

from studies.actions.accounts import add_member_token, change_own_password, set_account_open
from studies.actions.links import find_link, use_link
from studies.actions.members import set_member
from studies.errors import InputError
from studies.models import OneTimeLink, User
from tests.helpers import assert_intact, store
from tests.site import signed_in
from tests.studies.sign_in.conftest import (
    NEW_PASSWORD,
    add_second_factor,
    invite,
    is_signed_in,
    shown_link,
    trail,
    with_password,
)


def script_of(person):
    return Client(headers={"Authorization": f"Bearer {add_member_token(person, 'a script')}"})


def invite_again(person, email=""):
    return signed_in(person).post("/studies/ward/members/", {"do": "again", "username": "pat", "email": email})


def test_without_mail_the_inviter_is_shown_a_link_that_works_once(bedside, client):
    link = shown_link(invite(bedside))
    assert link.split("/")[-2] not in str(list(OneTimeLink.objects.values()))
    assert [Client().get(link).status_code for _ in range(2)] == [200, 200]
    assert "too common" in client.post(link, {"new_password1": "password", "new_password2": "password"}).text
    client.post(link, NEW_PASSWORD)
    assert client.get("/studies/ward/").status_code == 200
    assert Client().post(link, NEW_PASSWORD).status_code == 404
    assert trail(bedside.study, "pat") == [("invite", "investigator"), ("accept invitation", "pat")]
    assert_intact(bedside.study)


def test_of_two_who_have_a_link_open_only_the_first_can_use_it(bedside):
    token = shown_link(invite(bedside)).split("/")[-2]
    first, second = find_link(token), find_link(token)
    use_link(first, password="the first words")
    with pytest.raises(InputError, match="has been used"):
        use_link(second, password="the second words")


def test_a_mailed_link_is_not_shown_unless_the_mail_is_refused(bedside, mail_server, settings):
    settings.SITE_URL = "https://bp.example.org"
    assert "/login/link/" not in invite(bedside, email="pat@example.org").text
    assert mail_server.link_for("pat@example.org").startswith("https://bp.example.org/login/link/")
    mail_server.is_refusing = True
    page = invite(bedside, "sam", email="sam@example.org")
    assert "did not take the message" in page.text
    assert find_link(shown_link(page).split("/")[-2]).user.username == "sam"


@pytest.mark.parametrize(
    ("fields", "problem"), [({"username": "FIRST"}, "has this username"), ({"email": "x"}, "valid email")]
)
def test_a_bad_invitation_makes_no_account(bedside, fields, problem):
    assert problem in invite(bedside, **fields).text
    assert User.objects.count() == 4


def test_an_invitation_lasts_a_week(bedside, client, monkeypatch):
    link, now = shown_link(invite(bedside)), timezone.now()
    for days, status in ((6.9, 200), (7.1, 404)):
        monkeypatch.setattr(timezone, "now", lambda days=days: now + timedelta(days))
        assert client.get(link).status_code == status


def test_a_new_invitation_corrects_the_address_and_ends_the_old_one(bedside, client, mail_server):
    invite(bedside, email="pta@example.org")
    invite_again(bedside.investigator, "pat@example.org")
    assert client.get(mail_server.link_for("pta@example.org")).status_code == 404
    client.post(mail_server.link_for("pat@example.org"), NEW_PASSWORD)
    assert "no open invitation" in invite_again(bedside.investigator).text


def test_an_investigator_gets_no_link_that_opens_someone_elses_study(bedside):
    invite(bedside)
    set_member(
        store("subject,ref_sbp", "1,120", slug="other"), User.objects.get(username="pat"), "monitor", by="a test"
    )
    page = invite_again(bedside.investigator)
    assert "a study that you do not manage" in page.text
    assert "/login/link/" not in page.text


@pytest.mark.parametrize("wish", ["link", "password", "second-factor", "close"])
def test_a_reset_or_a_closed_account_revokes_tokens_and_sign_ins(bedside, owner, wish):
    person, url = bedside.coordinator, f"/accounts/{bedside.coordinator.pk}/"
    _, codes = add_second_factor(browser := with_password("coordinator"))
    script, halfway, colleague = script_of(person), with_password("coordinator"), script_of(bedside.investigator)
    assert is_signed_in(browser)
    assert script.get("/api/v1/studies/").status_code == 200
    owner.post(url, {"do": wish, **NEW_PASSWORD})
    owner.post(url, {"do": "reopen"})
    halfway.post("/login/code/", {"code": codes[0]})
    assert [each.get("/account/").status_code for each in (browser, halfway)] == [302, 302]
    assert [each.get("/api/v1/studies/").status_code for each in (script, colleague)] == [401, 200]


def test_an_owners_link_ends_the_password_at_once_and_dies_with_the_account(bedside, owner, client):
    url = f"/accounts/{bedside.coordinator.pk}/"
    link = shown_link(owner.post(url, {"do": "link"}))
    assert not is_signed_in(with_password("coordinator"))
    owner.post(url, {"do": "close"})
    assert "is closed" in owner.post(url, {"do": "link"}).text
    owner.post(url, {"do": "reopen"})
    assert client.get(link).status_code == 404
    client.post(shown_link(owner.post(url, {"do": "link"})), NEW_PASSWORD)
    assert is_signed_in(with_password("coordinator", "some new words"))


def test_a_change_of_password_that_was_under_way_does_not_reopen_an_account(bedside):
    set_account_open(User.objects.get(username="coordinator"), False, by=bedside.investigator)
    with pytest.raises(PermissionDenied):
        change_own_password(bedside.coordinator, "some new words")


def test_a_forgotten_password_is_reset_by_mail_and_the_second_factor_is_still_asked(bedside, mail_server, client):
    key_holder, script = with_password("coordinator"), script_of(bedside.coordinator)
    _, codes = add_second_factor(key_holder)
    key_holder.post("/account/email/", {"email": "nurse@example.org"})
    pages = [client.post("/login/forgotten/", {"name": name}) for name in ("Nurse@example.org", "coordinator", "none")]
    assert all("a link is on its way" in page.text for page in pages)
    assert OneTimeLink.objects.count() == 1
    assert is_signed_in(key_holder)
    assert client.post(mail_server.link_for("nurse@example.org"), NEW_PASSWORD)["Location"] == "/login/code/"
    assert not is_signed_in(client)
    client.post("/login/code/", {"code": codes[0]})
    assert (is_signed_in(client), is_signed_in(key_holder)) == (True, False)
    assert script.get("/api/v1/studies/").status_code == 401


def test_without_mail_a_stranger_gets_no_link(bedside, client):
    User.objects.update(email="all@example.org")
    assert "sends no mail" in client.post("/login/forgotten/", {"name": "coordinator"}).text
    assert not OneTimeLink.objects.exists()


def test_the_server_lets_in_someone_who_has_lost_everything(bedside, command, client):
    add_second_factor(with_password("coordinator"))
    client.post(command("reset_account", "coordinator", "--second-factor").strip(), NEW_PASSWORD)
    assert is_signed_in(client)
    assert ("reset account", "the command line") in trail(bedside.study, "coordinator")
    with pytest.raises(CommandError, match="no account 'nobody'"):
        command("reset_account", "nobody")


def test_a_password_set_on_the_server_is_a_reset_too(bedside, command, monkeypatch):
    script = script_of(bedside.coordinator)
    monkeypatch.setattr("getpass.getpass", lambda prompt: "some new words")
    command("changepassword", "coordinator")
    assert is_signed_in(with_password("coordinator", "some new words"))
    assert script.get("/api/v1/studies/").status_code == 401
    assert trail(bedside.study, "coordinator") == [("reset password", "the command line")]


def test_signing_in_clears_expired_sign_ins_and_links(bedside):
    invite(bedside)
    Session.objects.update(expire_date=timezone.now())
    OneTimeLink.objects.update(expires_at=timezone.now())
    signed_in(bedside.coordinator)
    with_password("first")
    assert (Session.objects.count(), OneTimeLink.objects.count()) == (2, 0)


def test_the_rate_limit_is_for_each_token(bedside, settings):
    settings.REQUESTS_PER_MINUTE = 1
    first, second, browser = (
        script_of(bedside.coordinator),
        script_of(bedside.coordinator),
        signed_in(bedside.coordinator),
    )
    statuses = [each.get("/api/v1/studies/").status_code for each in (first, first, second, browser, browser)]
    assert statuses == [200, 429, 200, 200, 429]
