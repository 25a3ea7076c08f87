import json
import re

import pytest
from playwright.sync_api import expect

from tests.system.conftest import sign_in
from tests.system.processes import wait_for

pytestmark = pytest.mark.stack


def point_at_highest_error(page):
    """Returns the subject of that point."""
    plot = page.locator("#bland-altman-sbp")
    expect(plot.locator(".point").first).to_be_visible()
    plot.scroll_into_view_if_needed()
    trace = plot.evaluate("plot => plot.data[0]")
    index = trace["y"].index(max(trace["y"]))
    box = plot.locator(".point").nth(index).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    subject = re.search(r"SIM-\d+", trace["text"][index])[0]
    expect(plot.locator(".hovertext")).to_contain_text(subject)
    return subject


def click_here(page):
    page.mouse.down()
    page.mouse.up()


def open_study(page, demo, title):
    sign_in(page, demo, "demo-investigator").get_by_role("link", name=title).click()
    return page


@pytest.fixture
def study_page(demo, new_page):
    return open_study(new_page(), demo, "Simulated study of a watch")


def test_the_watch_passes_at_rest_and_fails_under_exercise(study_page):
    rows = study_page.locator("#by-test").get_by_role("row")
    expect(rows.filter(has_text="Static").get_by_role("cell").last).to_have_text("met")
    expect(rows.filter(has_text="Exercise").get_by_role("cell").last).to_have_text("not met")


def test_from_login_to_report_to_session(demo, new_page):
    page = open_study(new_page(), demo, "Simulated study of a cuff")
    page.get_by_role("link", name="Simulated cuff").click()
    expect(page.locator("main h2").first).to_have_text("Accuracy criteria met (ISO 81060-2)")
    expect(page.get_by_role("heading", name="Study-design requirements met")).to_be_visible()
    expect(page.locator("#exclusions")).to_contain_text("two-pair allowance")
    expect(page.locator(".js-plotly-plot")).to_have_count(12)
    subject = point_at_highest_error(page)
    click_here(page)
    expect(page.locator("h1")).to_have_text(f"Subject {subject}, session 1")
    expect(page.locator(".simulated")).to_be_visible()


def test_exports_are_marked_and_work_without_a_server(study_page, new_page, tmp_path):
    study_page.get_by_role("link", name="Simulated watch").click()
    for link in ("Download HTML", "JSON"):
        with study_page.expect_download() as started:
            study_page.get_by_role("link", name=link).click()
        started.value.save_as(tmp_path / started.value.suggested_filename)
    assert json.loads((tmp_path / "simulated-demo-device.json").read_text())["simulated"] is True

    page = new_page(offline=True)
    page.goto((tmp_path / "simulated-demo-device.html").as_uri())
    expect(page.locator(".simulated")).to_be_visible()
    subject = point_at_highest_error(page)
    click_here(page)
    expect(page.locator("tbody:target")).to_contain_text(subject)


def test_the_button_runs_an_estimator_through_the_worker(study_page):
    study_page.get_by_role("link", name="Estimators", exact=True).click()
    study_page.get_by_label("Estimator").select_option("ridge/none")
    study_page.get_by_text("Its settings, and freezing").click()
    expect(study_page.get_by_label("gamma")).to_be_hidden()
    study_page.get_by_label("trials").fill("5")  # the next estimator would refuse it
    study_page.get_by_label("Estimator").select_option(label="dMK-BH, oPTP calibration")
    expect(study_page.get_by_label("gamma")).to_be_visible()
    study_page.get_by_role("button", name="Run estimator").click()
    expect(study_page.get_by_role("rowheader", name="Calibration reading carried forward")).to_be_visible(
        timeout=180_000
    )
    expect(study_page.locator("h1")).to_have_text("dMK-BH, oPTP calibration")


def test_a_recording_shows_more_detail_as_it_is_zoomed(demo, study_page):
    page = study_page
    page.goto(f"{demo.url}/studies/demo/recordings/1/")
    expect(page.locator(".legendtext").first).to_have_text("R peak")
    box = page.locator("#traces .nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + 0.25 * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 50, steps=5)
    page.mouse.up()
    wait_for(lambda: page.evaluate("traces.data[0].x[0] > 4.5 && traces.data[0].x.at(-1) < 10.5"))

    def double_click_shows_all():  # Plotly times the two clicks itself, and misses them on a busy machine
        page.mouse.dblclick(box["x"] + 100, box["y"] + 50)
        page.wait_for_timeout(500)
        return page.evaluate("traces.data[0].x[0] === 0")

    wait_for(double_click_shows_all)
