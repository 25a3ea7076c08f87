"""One subject from screening to their withdrawal, with an adverse event on the way."""

from playwright.sync_api import expect

from tests.system.conftest import sign_in
from tests.system.test_pages_in_browser import faults_of

ARRANGE = """User.objects.create_superuser("lead", password="a long passphrase")"""


def click(page, name):
    page.get_by_role("button", name=name, exact=True).or_(page.get_by_role("link", name=name, exact=True)).click()


def fill(page, values):
    for label, value in values.items():
        control = page.locator("main").get_by_label(label).first
        if control.evaluate("element => element.tagName") == "SELECT":
            control.select_option(label=value)
        else:
            control.fill(value)


def test_screening_consent_an_adverse_event_and_a_withdrawal(installation, new_page):
    installation.start("serve")
    installation.python(ARRANGE)
    page, study = sign_in(new_page(), installation, "lead", "a long passphrase"), f"{installation.url}/studies/pilot/"
    page.goto(f"{installation.url}/new-study/")
    plan = "Seo et al.: a long sitting with an arm and a wrist cuff"
    fill(page, {"Title": "Pilot", "Short name": "pilot", "Plan": plan, "Time zone": "Asia/Tokyo"})
    click(page, "Create study")
    click(page, "Fields")
    click(page, "Adverse events")
    expect(page.get_by_text("field_ae_onset")).to_be_visible()

    page.goto(f"{study}subjects/new/")
    fill(page, {"Code": "P1", "Age": "6"})
    click(page, "Enrol")
    expect(page.get_by_text("An age of 6 is too young")).to_be_visible()
    fill(page, {"Age": "60"})
    click(page, "Enrol")
    expect(page.get_by_text("The first session needs their consent and eligibility.")).to_be_visible()
    expect(page.get_by_role("link", name="Start a session")).to_have_count(0)
    subject = page.url
    click(page, "Record consent")
    fill(page, {"Version": "1.2"})
    click(page, "Save consent")
    click(page, "Record eligibility")
    expect(page.get_by_label("Yes")).to_have_count(3)
    for answer in page.get_by_label("Yes").all():
        answer.check()
    click(page, "Save eligibility")

    click(page, "Start a session")
    fill(page, {"Firmware": "2.0", "Sphygmomanometer calibrated on": "2020-01-31"})
    click(page, "Start session")
    expect(page.get_by_text("The sphygmomanometer is overdue")).to_be_visible()

    page.goto(subject)
    click(page, "Add to adverse events")
    fill(page, {"Event": "Numb fingers", "Onset": "2025-03-02", "Severity": "mild", "Serious": "no"})
    click(page, "Save entry")
    expect(page.get_by_role("cell", name="Numb fingers")).to_be_visible()
    assert faults_of(page) == []
    click(page, "Record outcome")
    fill(page, {"Outcome": "Withdrawn", "Reason": "discomfort"})
    click(page, "Save outcome")
    expect(page.locator("#participation")).to_contain_text("Withdrawn on")
    expect(page.get_by_role("link", name="Start a session")).to_have_count(0)
    expect(page.get_by_role("link", name="Continue it")).to_have_count(0)
    expect(page.get_by_role("row", name="Withdraw subject")).to_contain_text("JST")
    assert "intact" in installation.run("verify").stdout
