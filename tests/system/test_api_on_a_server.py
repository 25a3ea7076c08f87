import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import requests

from tests.helpers import signals

ARRANGE = """
from studies.actions import accounts, devices, members
study, user = Study.objects.get(), User.objects.create_user("pat")
members.set_member(study, user, "investigator", by="a test")
print(devices.add_device(study, name="Watch", by="a test")[1], accounts.add_member_token(user, "script"))
"""
SAVE_TOGETHER = """
from concurrent.futures import ThreadPoolExecutor
from studies.actions import entries, members, sessions, studies, subjects
from studies.models import Session
from studies.validation.protocol.protocols import SEQUENTIAL
from studies.validation.protocol.records import Pressure
study = studies.create_study(studies.NewStudy("ward", "Ward"), SEQUENTIAL, by="a test")
observers = [User.objects.create_user(name) for name in ("left", "right")]
for user in observers:
    members.set_member(study, user, "observer", by="a test")
subject = subjects.enrol_subject(study, {"code": "1"}, by="a test")
session = sessions.start_session(subject, label="1", observers=observers, by="a test")
for _ in range(5):
    turn = sessions.current_turn(session)
    def enter(index):
        own = Session.objects.get()
        entries.enter_observer_reading(own, turn, Pressure(120 + 10 * (index % 2), 80), by=observers[index % 2])
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(enter, range(8)))
print(Reference.objects.count(), ObserverReading.objects.count())
"""


@pytest.fixture
def site(installation):
    folder = installation.folder
    (folder / "recording.csv").write_bytes(signals().as_csv())
    rows = [f"007,{step},{'120,80,' if 'R' in step else ',,'}" for step in ("R1", "T1", "R2", "T2", "R3")]
    (folder / "t.csv").write_text(
        "\n".join(["subject,step,ref_sbp,ref_dbp,recording", *rows]).replace("T2,,,", "T2,,,recording.csv")
    )
    installation.run("import_study", "t.csv", "--study", "trial")
    installation.device_token, installation.member_token = installation.python(ARRANGE).split()
    installation.start("serve")
    return installation


@pytest.mark.stack
def test_two_people_saving_together_neither_lose_nor_double_a_reading(installation):
    installation.run("migrate")
    assert installation.python(SAVE_TOGETHER) == "5 10"
    assert "intact" in installation.run("verify").stdout


@pytest.mark.stack
def test_retries_that_arrive_together_store_one_upload(site):
    def send(index):
        headers = {"Authorization": f"Bearer {site.device_token}", "Idempotency-Key": f"upload-{index // 8}"}
        file = {"file": ("a.csv", signals(index // 8).as_csv())}
        return requests.post(
            f"{site.url}/api/v1/recordings/", {"subject": "007", "step": "T1"}, files=file, headers=headers
        )

    with ThreadPoolExecutor(8) as pool:
        responses = list(pool.map(send, range(24)))
    assert sorted(each.status_code for each in responses) == [200] * 21 + [201] * 3
    assert len({each.text for each in responses}) == 3
    assert "intact" in site.run("verify").stdout


def test_the_manuals_examples_work(site):
    manual = (Path(__file__).parents[2] / "docs/api.md").read_text()
    environment = {**os.environ, "SITE": site.url, "TOKEN": site.device_token}
    outputs = [
        subprocess.run(
            [*runner, re.search(rf"```{language}\n(.*?)```", manual, re.DOTALL)[1]],
            env=environment,
            cwd=site.folder,
            capture_output=True,
            text=True,
            check=True,
        ).stdout
        for language, runner in (("sh", ["sh", "-c"]), ("python", [sys.executable, "-c"]))
    ]
    assert json.loads(outputs[0])["matched"] is True
    assert outputs[1].startswith("done True")


def test_schemathesis_finds_no_server_error(site):
    (site.folder / "schemathesis.toml").write_text('[parameters]\n"path.slug" = "trial"\n')
    for token, routes in ((site.device_token, "--exclude-path-regex"), (site.member_token, "--include-path-regex")):
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{site.url}/api/v1/schema/",
            routes,
            "/studies/",
        ]
        command += ["--header", f"Authorization: Bearer {token}", "--checks", "not_a_server_error", "--seed", "1"]
        command += ["--phases", "coverage,fuzzing", "--max-examples", "25", "--generation-database", "none"]
        result = subprocess.run(command, cwd=site.folder, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout[-4000:]
        assert int(re.search(r"(\d+) generated", result.stdout)[1]) > 100
