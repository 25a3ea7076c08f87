import json
import os
import shutil
import stat

import pytest
import requests

from tests.helpers import signals
from tests.system.processes import family, is_running, wait_for

ADD_DEVICE = """
from studies.actions.devices import add_device
print(add_device(Study.objects.get(), name="Watch", by="a test")[1])
"""


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "t.csv").write_text("subject,ref_sbp,device_sbp\n1,120,122\n2,130,131\n")
    return path


@pytest.mark.stack
def test_a_real_worker_extracts_an_uploads_features(installation, table):
    installation.run("import_study", table, "--study", "trial")
    headers = {"Authorization": f"Bearer {installation.python(ADD_DEVICE)}"}
    installation.start("serve")
    upload = requests.post(
        f"{installation.url}/api/v1/recordings/",
        headers=headers,
        data={"subject": "1"},
        files={"file": ("a.csv", signals(pat_ms=215).as_csv())},
    )
    assert upload.status_code == 201
    features = wait_for(lambda: requests.get(upload.json()["url"], headers=headers).json()["features"])
    assert features["pat_upstroke_ms"] == pytest.approx(215, abs=2)

    installation.server.terminate()
    assert installation.server.wait(60) == 0
    with pytest.raises(ProcessLookupError):  # no worker is left behind
        wait_for(lambda: os.killpg(installation.server.pid, 0), seconds=20)


def test_the_worker_and_the_scheduler_end_with_a_site_that_is_killed(installation):
    installation.start("serve", "--processes", 1)
    wait_for(lambda: list(installation.home.glob("schedule*")))
    children = wait_for(lambda: len(found := family(installation.server.pid)[1:]) >= 3 and found)
    installation.server.kill()
    wait_for(lambda: not any(map(is_running, children)), seconds=30)


def test_validate_stores_nothing(installation, table):
    assert json.loads(installation.run("validate", table, "--json", "--out", "r.html").stdout)["pairs"] == 2
    assert (installation.folder / "r.html").exists()
    assert not installation.home.exists()


def test_bad_input_exits_with_its_cause_and_no_traceback(installation, table):
    table.write_text("subject,ref_sbp,device_sbp\n1,120,high\n")
    result = installation.run("validate", table, check=False)
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr.strip().endswith("t.csv, row 2, column device_sbp: 'high' is not a number")
    assert "Traceback" not in result.stderr


def test_each_installation_has_a_private_random_key_and_no_accounts(installation, settings):
    installation.run("migrate")
    key, accounts = installation.python(
        "from django.conf import settings; print(settings.SECRET_KEY, User.objects.count())"
    ).split()
    assert (len(key) >= 50, accounts) == (True, "0")
    assert key != settings.SECRET_KEY
    assert stat.S_IMODE((installation.home / "secret-key").stat().st_mode) == 0o600


def test_a_backup_of_the_wrong_folder_fails_and_replaces_no_whole_one(installation, table):
    assert "nothing to back up" in installation.run("backup", "all.zip", check=False).stderr
    installation.run("import_study", table, "--study", "trial")
    installation.run("backup", "all.zip")
    whole = (installation.folder / "all.zip").read_bytes()
    shutil.rmtree(installation.home / "files")
    result = installation.run("backup", "all.zip", check=False)
    assert (result.returncode, "the backup lacks 1 stored file" in result.stderr) == (1, True)
    assert (result.stdout.strip(), (installation.folder / "all.zip").read_bytes()) == ("all.zip.incomplete", whole)


@pytest.mark.parametrize(("name", "value"), [("TIME_ZONE", "Berlin"), ("HTTPS", "treu"), ("IDLE_MINUTES", "half")])
def test_a_wrong_setting_is_named(installation, name, value):
    installation.environment[f"BPVALIDATE_{name}"] = value
    assert installation.run("verify", check=False).stderr.startswith(f"error: BPVALIDATE_{name} is '{value}'; it must")
