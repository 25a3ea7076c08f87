import re

import pytest
from django.test import Client

from studies.actions.sessions import finish_session
from studies.actions.sign_off import lock_study
from studies.models import User
from tests.sign_in import app_code
from tests.site import signed_in

PASSWORD = "a long passphrase"
NEW_PASSWORD = {"new_password1": "some new words", "new_password2": "some new words"}


@pytest.fixture
def owner(db):
    return signed_in(User.objects.create_superuser("owner"))


@pytest.fixture
def sign_page(bedside):
    bedside.walk([(120, 80)] * 5)
    finish_session(bedside.session, by="a test")
    lock_study(bedside.study, by="a test")
    return f"/studies/ward/reports/{bedside.study.methods.get().pk}/sign/"


def sign(client, page, meaning="approval", **credentials):
    return client.post(page, {"meaning": meaning, "seen": client.get(page).context["sha256"], **credentials})


def with_password(username, password=PASSWORD):
    client = Client()
    client.post("/login/", {"username": username, "password": password})
    return client


def is_signed_in(client):
    return client.get("/").status_code == 200


def shown_link(page):
    return re.search(r'id="link">(\S+)<', page.text)[1]


def invite(bedside, username="pat", **fields):
    fields = {"role": "monitor", "username": username, **fields}
    data = {"do": "invite", **{f"invite-{name}": value for name, value in fields.items()}}
    return signed_in(bedside.investigator).post("/studies/ward/members/", data)


def add_second_factor(client):
    """The app's key and the recovery codes."""
    key = client.get("/account/second-factor/on/").context["form"].secret
    page = client.post("/account/second-factor/on/", {"code": app_code(key)}, follow=True)
    return key, page.context["unused_codes"]


def trail(study, person):
    events = study.audit_events.filter(description=person).exclude(action="add member").order_by("number")
    return list(events.values_list("action", "actor"))
