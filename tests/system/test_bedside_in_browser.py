"""From an empty installation to a signed report, with no shell: a coordinator and two observers."""

import re

import pytest
from playwright.sync_api import expect

from tests.system.bedside import (
    OWN_PASSWORD,
    TABLET,
    add_member,
    admit,
    begin_study,
    choose,
    fill,
    follow,
    press,
    type_reading,
)
from tests.system.conftest import sign_in


@pytest.fixture
def owner(installation, new_page):
    installation.start("serve")
    page = begin_study(new_page(), installation)
    choose(page, Kind_of_device="Uses a cuff")
    press(page, "Create study")
    expect(page.locator("h1")).to_have_text("Plan")
    follow(page, "Next: add the team")
    return page


@pytest.fixture
def join(installation, owner, new_page):
    return lambda username, role: add_member(owner, installation, new_page(**TABLET), username, role)


def test_one_subject_through_a_full_session_with_a_disagreement(owner, join):
    coordinator, first, second = join("nurse", "coordinator"), join("left", "observer"), join("right", "observer")
    expect(first.locator("h1")).to_have_text("Waiting for a session")
    expect(coordinator.locator("h1")).to_contain_text("Today")
    coordinator.get_by_role("link", name="Enrol a subject").click()
    fill(coordinator, Code="007", Age="58")
    press(coordinator, "Enrol")
    admit(coordinator)
    coordinator.get_by_role("link", name="Start a session").click()
    coordinator.get_by_label("Observer 1").select_option(label="left")
    coordinator.get_by_label("Observer 2").select_option(label="right")
    press(coordinator, "Start session")
    expect(coordinator.get_by_role("timer")).to_have_text(re.compile(r"[45]:\d\d"))

    # R0: a slipped digit is refused, and a double tap saves once.
    type_reading(first, "R0", 1240, 80)
    expect(first.get_by_text("one too many")).to_be_visible()
    assert first.evaluate("document.documentElement.scrollHeight <= innerHeight")
    type_reading(first, "R0", 124, "80\n")
    type_reading(second, "R0", 126, 82)
    type_reading(coordinator, "T0", 127, 79)

    # R1: they disagree, and both are told to repeat.
    type_reading(first, "R1", 122, 80)
    type_reading(second, "R1", 134, 86)
    for page in (first, second):
        expect(page.get_by_text("Repeat the measurement")).to_be_visible()
        assert not re.search(r"\b(12[2467]|134)\b", page.locator("main").inner_text())
    type_reading(first, "R1", 122, 80)
    type_reading(second, "R1", 124, 80)

    # T1: an unusual value asks, a double tap does not answer, and it is typed anew.
    type_reading(coordinator, "T1", 226, "82\n")
    expect(coordinator.get_by_text("Is 226/82 right?")).to_be_visible()
    type_reading(coordinator, "T1", 126, 82)

    # R2: the connection drops, and the tablet is reloaded before it is back.
    expect(first.locator("h1")).to_have_text("Subject 007: R2")
    entries = re.compile(r"/observe/\d+/$")
    first.route(entries, lambda route: route.abort())
    type_reading(first, "R2", 124, 82)
    expect(first.get_by_text("Not saved yet")).to_be_visible()
    first.reload()
    expect(first.get_by_text("Not saved yet")).to_be_visible()
    first.unroute(entries)
    type_reading(second, "R2", 122, 78)
    type_reading(coordinator, "T2", 125, 81)

    # R3: the entry arrives, but its answer is lost.
    expect(second.locator("h1")).to_have_text("Subject 007: R3")
    second.route(entries, lambda route: (route.fetch(), route.abort()), times=1)
    for page in (first, second):
        type_reading(page, "R3", 124, 80)
    type_reading(coordinator, "T3", 129, 84)
    expect(second.get_by_text("Not saved yet")).to_be_hidden()
    for page in (first, second):
        type_reading(page, "R4", 126, 82)
    expect(first.locator("h1")).to_have_text("Subject 007: no more readings")
    press(coordinator, "Finish session")

    expect(coordinator.get_by_role("rowheader")).to_have_text(
        ["Static", "R0", "T0", "R1", "R1", "T1", "R2", "T2", "R3", "T3", "R4"]
    )
    expect(coordinator.get_by_text("Observers differ by 12 mmHg in SBP")).to_be_visible()

    follow(owner, "Record", "Sign-off")
    press(owner, "Lock study")
    owner.get_by_role("link", name="Sign: Device under test").click()
    # SBP errors 3, 1.5 and 4; DBP errors 2, 1 and 3.
    expect(owner.get_by_text("SBP error 2.8 ± 1.3 mmHg; DBP error 2.0 ± 1.0 mmHg")).to_be_visible()
    fill(owner, Your_password=OWN_PASSWORD)
    press(owner, "Sign report")
    expect(owner.get_by_role("cell", name="Valid")).to_be_visible()


@pytest.fixture
def other(installation, owner, new_page):
    """A second screen on a session that the owner has just started."""
    owner.get_by_role("link", name="Results").click()
    owner.get_by_role("link", name="Enrol a subject").click()
    fill(owner, Code="007")
    press(owner, "Enrol")
    admit(owner)
    owner.get_by_role("link", name="Start a session").click()
    press(owner, "Start session")
    expect(owner.get_by_label("SBP").first).to_be_focused()
    page = sign_in(new_page(), installation, "owner", OWN_PASSWORD)
    page.goto(owner.url)
    return page


def test_what_is_typed_while_someone_else_moves_on_never_lands_on_another_step(owner, other):
    type_reading(other, "R0", "120\n80\n122", 80)
    expect(owner.get_by_text("The step has changed meanwhile")).to_be_visible()
    owner.keyboard.type("124\n82\n")
    expect(owner.get_by_label("SBP").first).to_have_value("")
    expect(owner.locator("#turn h2")).to_have_text("Now: T0")

    type_reading(other, "T0", 150, 80)
    owner.get_by_label("Why T0 must be repeated").fill("the subject cough")
    type_reading(other, "R1", "120\n80\n122", 80)
    expect(owner.locator("#turn h2")).to_have_text("Now: T1")
    owner.keyboard.type("ed\n")
    expect(owner.get_by_text("T0 is excluded, but not repeated")).to_be_visible()
    expect(owner.get_by_role("row").filter(has_text="the subject coughed").get_by_role("rowheader")).to_have_text("T0")
