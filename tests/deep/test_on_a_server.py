"""A real server with its trainer, and a browser."""

import os
import signal
from pathlib import Path

import requests
from playwright.sync_api import expect

from tests.helpers import signals
from tests.system.conftest import browser, installation, new_page, sign_in  # noqa: F401
from tests.system.processes import wait_for
from tests.system.test_pages_in_browser import faults_of

ARRANGE = f"""
import sys; sys.path.insert(0, {str(Path(__file__).parents[2])!r})
from estimation.actions import start_run
from studies.actions.devices import add_device
from studies.actions.members import set_member
from studies.models import MemberRole
from tests.helpers import study_with_recordings
study = study_with_recordings()
user = User.objects.create_user("ada", password="a long passphrase")
set_member(study, user, MemberRole("investigator"), by="a test")
for name, epochs in (("cnn-bigru-attention", 1), ("cnn", 10000)):
    settings = dict(window_s=4, width=0.03, epochs=epochs, patience=10000)
    start_run(study, estimator_name=name, settings=settings, by="a test")
print(add_device(study, name="Watch", by="a test")[1])
"""


def trainer_of(server):
    tasks = Path(f"/proc/{server.pid}/task").iterdir()
    children = [child for task in tasks for child in (task / "children").read_text().split()]
    return next(int(each) for each in children if "--queues=training" in Path(f"/proc/{each}/cmdline").read_text())


def test_training_is_watched_survives_a_kill_holds_up_no_upload_and_is_cancelled(installation, new_page):  # noqa: F811
    site = installation
    site.environment["BPVALIDATE_JOB_LEASE_S"] = "2"
    site.start("serve", "--processes", 1)
    headers = {"Authorization": f"Bearer {site.python(ARRANGE)}"}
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
        for w in (1280, 375):
            page.set_viewport_size({"width": w, "height": 900})
    assert not faults
    wait_for(lambda: epochs() > first)

    before, stored = epochs(), set(site.home.glob("files/*/*"))
    for _ in range(2):  # the second checkpoint shows that the first has its row
        wait_for(lambda: any(len(each.name) == 64 for each in set(site.home.glob("files/*/*")) - stored))
        stored.update(site.home.glob("files/*/*"))
    os.kill(trainer_of(site.server), signal.SIGKILL)
    wait_for(lambda: "starting it again" in site.logs)
    at_the_kill = epochs()
    wait_for(lambda: epochs() != at_the_kill)
    assert epochs() > before
    page.get_by_role("button", name="Cancel the run").click()
    expect(page.get_by_text("The run was cancelled")).to_be_visible()
