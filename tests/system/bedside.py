"""What people do in a browser to set a study up and run its sessions."""

import re

from playwright.sync_api import expect

from tests.system.conftest import sign_in

FIRST_PASSWORD, OWN_PASSWORD = "given by the owner", "chosen by themselves"
TABLET = {"viewport": {"width": 1024, "height": 600}}


def labelled(page, label):
    return page.get_by_label(re.compile(f"^{label.replace('_', ' ')}:?$"))


def fill(page, **labels):
    for label, value in labels.items():
        labelled(page, label).fill(value)


def choose(page, **labels):
    for label, option in labels.items():
        labelled(page, label).select_option(label=option)


def press(page, name):
    page.get_by_role("button", name=name).click()


def follow(page, *links):
    for name in links:
        page.get_by_role("link", name=name, exact=True).click()


def type_reading(page, step, sbp, dbp):
    """Keyboard only, on a screen that has moved on by itself."""
    expect(page.locator("#turn :is(h1, h2)")).to_have_text(re.compile(f": {step}$"))
    expect(page.get_by_label("SBP").first).to_be_focused()
    page.keyboard.type(f"{sbp}\n{dbp}\n")


def begin_study(page, site):
    """As the owner of an empty installation, up to the questions about the device."""
    page.goto(site.url)
    fill(page, Username="owner", Password=OWN_PASSWORD, Password_confirmation=OWN_PASSWORD)
    press(page, "Create account")
    follow(page, "New study")
    fill(page, Title="Ward study", Short_name="ward")
    return page


def add_member(owner, site, page, username, role):
    """The owner is on the Members page. `page` becomes the member's, where their role lands."""
    form = owner.locator("#new-member")
    form.get_by_label("Role").select_option(role)
    fill(form, Username=username, Password=FIRST_PASSWORD, Password_confirmation=FIRST_PASSWORD)
    press(owner, "Make account and add")
    expect(owner.get_by_role("cell", name=username, exact=True)).to_be_visible()
    sign_in(page, site, username, FIRST_PASSWORD)
    fill(page, Old_password=FIRST_PASSWORD, New_password=OWN_PASSWORD, New_password_confirmation=OWN_PASSWORD)
    press(page, "Change password")
    follow(page, "Ward study")
    return page


def admit(page):
    """On a new subject's page: the consent and eligibility that a new plan asks for before a first session."""
    follow(page, "Record consent")
    page.get_by_label("Version").fill("1.0")
    press(page, "Save consent")
    follow(page, "Record eligibility")
    expect(page.get_by_label("Yes")).to_have_count(3)
    for answer in page.get_by_label("Yes").all():
        answer.check()
    press(page, "Save eligibility")
