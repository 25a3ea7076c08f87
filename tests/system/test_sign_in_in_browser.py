"""From invitation through second factor to a signed report, and in again after a restore."""

import os

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.sign_in import app_code
from tests.system.bedside import fill, follow, press
from tests.system.processes import installed

PASSWORD = "chosen by themselves"
TABLE = "subject,ref_sbp,ref_dbp,device_sbp,device_dbp\n1,120,80,123,81\n2,130,84,131,86\n"


def expect_sound(page, heading):
    expect(page.locator("h1")).to_contain_text(heading)
    assert [each["id"] for each in Axe().run(page).response["violations"]] == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def set_up_app(page):
    """The app's key and the recovery codes."""
    expect_sound(page, "Set up a second factor")
    fill(page, Authenticator_code=app_code(key := page.locator("#key").inner_text()))
    press(page, "Turn on")
    expect_sound(page, "Recovery codes")
    codes = page.locator("#codes").inner_text().split()
    page.get_by_role("link", name="Continue").click()
    return key, codes


def invite(owner, username):
    form = owner.locator("#invite")
    form.get_by_label("Role").select_option("investigator")
    fill(form, Username=username, Email_address=f"{username}@example.org")
    press(form, "Invite")
    expect(owner.get_by_text(f"The link is mailed to {username}@example.org")).to_be_visible()


def at_the_provider(page, button):
    press(page, button)
    page.get_by_label("Staff name").fill("staff-7")
    page.keyboard.press("Enter")


def open_signing(page):
    page.get_by_role("link", name="ward").click()
    follow(page, "Record", "Sign-off")
    page.get_by_role("link", name="Sign: Device under test").click()


def test_from_invitation_through_second_factor_to_a_signed_report(installation, new_page, mail_server, provider):
    settings = mail_server.environment | provider.environment | {"BPVALIDATE_REQUIRE_SECOND_FACTOR": "true"}
    installation.environment |= settings
    (installation.folder / "ward.csv").write_text(TABLE)
    installation.run("import_study", "ward.csv", "--study", "ward")
    installation.start("serve", "--only", "web")
    owner = new_page()
    owner.goto(installation.url)
    fill(owner, Username="owner", Password=PASSWORD, Password_confirmation=PASSWORD)
    press(owner, "Create account")
    set_up_app(owner)
    owner.goto(f"{installation.url}/studies/ward/members/")
    invite(owner, "local")
    invite(owner, "staff")
    expect_sound(owner, "Members")
    follow(owner, "Record", "Sign-off")
    press(owner, "Lock study")

    local = new_page(viewport={"width": 375, "height": 700})
    local.goto(mail_server.link_for("local@example.org"))
    expect_sound(local, "Welcome")
    fill(local, New_password=PASSWORD, New_password_confirmation=PASSWORD)
    press(local, "Set password and sign in")
    local_key, _ = set_up_app(local)
    open_signing(local)
    fill(local, Your_password=PASSWORD, Code=app_code(local_key))
    press(local, "Sign report")
    expect(local.get_by_role("cell", name="Valid")).to_have_count(1)
    with local.expect_download() as started:
        local.get_by_role("link", name="PDF", exact=True).click()
    assert started.value.path().read_bytes().startswith(b"%PDF")

    staff = new_page()
    staff.goto(mail_server.link_for("staff@example.org"))
    at_the_provider(staff, "Continue with the hospital")
    staff_key, staff_codes = set_up_app(staff)
    open_signing(staff)
    at_the_provider(staff, "Confirm with the hospital")
    fill(staff, Code=staff_codes[0])
    press(staff, "Sign report")
    expect(staff.get_by_role("cell", name="Valid")).to_have_count(2)

    # The restored site has another secret key.
    installation.run("backup", backup := installation.folder / "all.zip")
    (folder := installation.folder / "restored").mkdir()
    with installed(folder, os.environ.get("DATABASE_URL")) as restored:
        restored.environment |= settings
        assert "intact" in restored.run("restore", backup).stdout
        restored.start("serve", "--only", "web")
        staff.goto(restored.url)
        expect_sound(staff, "Sign in")
        at_the_provider(staff, "Continue with the hospital")
        fill(staff, Code=staff_codes[0])
        press(staff, "Sign in")
        expect(staff.get_by_text("This code is wrong, or has been used")).to_be_visible()
        expect_sound(staff, "Your code")
        fill(staff, Code=app_code(staff_key))
        press(staff, "Sign in")
        expect(staff.get_by_role("link", name="ward")).to_be_visible()
