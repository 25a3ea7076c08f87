"""A paper session typed into the grid, by keyboard."""

from playwright.sync_api import expect

from tests.system.conftest import sign_in

PASSWORD = "a long passphrase"
SET_UP = f"""
from studies.actions.sessions import start_session
from studies.actions.studies import NewStudy, create_study
from studies.actions.subjects import enrol_subject
from studies.models import User
from studies.validation.protocol.protocols import PAIRED

owner = User.objects.create_superuser("owner", password="{PASSWORD}")
study = create_study(NewStudy("ward", "Ward", settings=dict(pairs_in_a_session=1)), PAIRED, by=owner)
start_session(enrol_subject(study, dict(code="S1"), by=owner), label="1", from_paper=True, by=owner)
"""


def test_enter_moves_through_the_grid_and_a_repeat_keeps_what_was_typed(installation, new_page):
    installation.start("serve")
    installation.python(SET_UP)
    page = sign_in(new_page(), installation, "owner", PASSWORD)
    page.goto(f"{installation.url.rstrip('/')}/studies/ward/sessions/1/bedside/")
    page.get_by_role("link", name="in one grid").click()
    page.wait_for_url("**/grid/")
    page.get_by_label("Observer 1 SBP").focus()
    page.keyboard.type("120\n80\n130\n80\n\n123\n81\n")
    with page.expect_navigation():
        page.get_by_label("Add a repeat of pair 1 reference").click()
    expect(page.get_by_label("repeat 1: time")).to_be_focused()
    page.keyboard.type("\n122\n80\n124\n82\n")
    page.get_by_role("button", name="Save the session").click()
    for value in ("130/80", "123/81"):
        expect(page.get_by_role("cell", name=value, exact=True).first).to_be_visible()
    expect(page.get_by_role("cell", name="0/0", exact=True)).to_be_visible()
