"""A real server with its trainer, and a browser."""
# ruff: noqa: F811

import os
import re
import signal
from pathlib import Path

import numpy as np
import pytest
import requests
from playwright.sync_api import expect

from tests.helpers import ROOT, signals
from tests.system.conftest import browser, new_page, sign_in  # noqa: F401
from tests.system.live import recording
from tests.system.processes import installed, wait_for
from tests.system.test_pages_in_browser import faults_of

ARRANGE = f"""
import sys; sys.path.insert(0, {str(ROOT)!r})
from estimation.runs.actions import start_run
from studies.actions.devices import add_device
from studies.actions.members import set_member
from studies.actions.sessions import current_turn, start_session
from studies.actions.entries import transcribe_readings
from studies.models import MemberRole
from studies.validation.protocol.records import Pressure
from tests.helpers import study_with_recordings
study = study_with_recordings()
user = User.objects.create_user("ada", password="a long passphrase")
set_member(study, user, MemberRole("investigator"), by="a test")
for name, epochs in (("cnn-bigru-attention", 1), ("cnn", 10000)):
    settings = dict(window_s=4, width=0.03, epochs=epochs, patience=10000)
    start_run(study, estimator_name=name, calibration_name="none", settings=settings, freeze=True, by="a test")
session = start_session(study.subjects.get(code="S0"), label="2", by=user)
transcribe_readings(session, current_turn(session), dict.fromkeys((1, 2), Pressure(120, 80)), time=None, by=user)
print(add_device(study, name="Watch", by="a test")[1])
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with installed(tmp_path_factory.mktemp("deep"), os.getenv("DATABASE_URL"), os.getenv("REDIS_URL")) as site:
        site.environment["BPVALIDATE_JOB_LEASE_S"] = "2"
        site.start("serve", "--processes", 1)
        site.environment["BPVALIDATE_TOKEN"] = site.python(ARRANGE)
        yield site


def child_of(server, words):
    tasks = Path(f"/proc/{server.pid}/task").iterdir()
    children = [child for task in tasks for child in (task / "children").read_text().split()]
    return next(int(each) for each in children if words in Path(f"/proc/{each}/cmdline").read_text())


def test_training_is_watched_survives_a_kill_holds_up_no_upload_and_is_cancelled(site, new_page):
    headers = {"Authorization": f"Bearer {site.environment['BPVALIDATE_TOKEN']}"}
    page, faults = sign_in(new_page(), site, "ada", "a long passphrase"), []

    def epochs():
        return int(page.locator(".axes .x span").last.text_content())

    page.goto(f"{site.url}/studies/trial/runs/2/")
    expect(page.get_by_role("img", name="Learning curve")).to_be_visible(timeout=120_000)
    first = epochs()
    upload = requests.post(f"{site.url}/api/v1/recordings/", files={"file": signals().as_csv()}, headers=headers).json()
    wait_for(lambda: requests.get(upload["url"], headers=headers).json()["state"] == "done")
    for path in ("1/training/", "1/attention/", "2/"):
        page.goto(f"{site.url}/studies/trial/runs/{path}")
        faults += faults_of(page)
    assert not faults
    wait_for(lambda: epochs() > first)

    before, stored = epochs(), set(site.home.glob("files/*/*"))
    for _ in range(2):  # the second checkpoint shows that the first has its row
        wait_for(lambda: any(len(each.name) == 64 for each in set(site.home.glob("files/*/*")) - stored))
        stored.update(site.home.glob("files/*/*"))
    os.kill(child_of(site.server, "--queues=training"), signal.SIGKILL)
    wait_for(lambda: "starting it again" in site.logs)
    at_the_kill = epochs()
    wait_for(lambda: epochs() != at_the_kill)
    assert epochs() > before
    page.get_by_role("button", name="Cancel the run").click()
    expect(page.get_by_text("The run was cancelled")).to_be_visible()


def test_the_live_button_waits_for_a_frozen_network_also_after_its_process_dies(site, new_page):
    page, played = sign_in(new_page(), site, "ada", "a long passphrase"), signals(99, duration_s=300)
    button, loading = page.get_by_role("button", name="Store the last 20 s"), page.get_by_text("The model is loading")
    wait_for(lambda: "(frozen " in page.request.get(f"{site.url}/studies/trial/live/").text())
    with recording(site, site.url, np.column_stack([played.ecg, played.ppg]).round(4), head_start_s=20):
        page.goto(f"{site.url}/studies/trial/live/")

        def wait_while_it_loads():
            expect(loading).to_be_visible()
            expect(button).to_be_disabled()
            expect(button).to_be_enabled(timeout=120_000)
            expect(page.locator("#model-state")).to_have_text("")

        wait_while_it_loads()
        page.get_by_label("Subject").select_option(label="S0")
        page.get_by_label("Use the recording for session 2, pair 1 test reading").check()
        os.kill(child_of(site.server, "studies.child_process"), signal.SIGKILL)
        wait_while_it_loads()
        expect(page.get_by_text("Good signal")).to_be_visible()
        button.click()
        expect(page.locator("#result")).to_contain_text(
            re.compile(r"\d+/\d+ mmHg For research only.* is on session 2, pair 1", re.S)
        )

    processes = (site.server.pid, child_of(site.server, "studies.child_process"))
    assert ["libtorch" in Path(f"/proc/{each}/maps").read_text() for each in processes] == [False, True]
