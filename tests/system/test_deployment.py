import json
import logging
import re
import socket
import subprocess
import sys
from pathlib import Path

import boto3
import pytest
import requests
import yaml
from moto.server import ThreadedMotoServer

from bpvalidate.demo.study import simulate_study
from bpvalidate.logs import WithoutValues
from bpvalidate.s3 import BucketStorage
from studies.files import StoreUnreachableError
from tests.helpers import signals
from tests.system.processes import free_port, installed, is_listening, wait_for

ROOT = Path(__file__).parents[2]
ADD_DEVICE = (
    "from studies.actions.devices import add_device; print(add_device(Study.objects.get(), name='W', by='a test')[1])"
)
ADD_OWNER = (
    "from studies.actions.accounts import add_member_token; "
    "print(add_member_token(User.objects.create_superuser('owner'), 'a test'))"
)


def import_small_study(installation):
    simulated = simulate_study(4)
    for name, content in {"t.csv": simulated.table, **simulated.recordings}.items():
        (installation.folder / name).write_bytes(content)
    installation.run("import_study", "t.csv", "--study", "trial")


def evaluation(installation):
    return json.loads(installation.run("evaluate", "trial", "--estimator", "dmk-bh", "--json").stdout)


@pytest.fixture
def bucket():
    server = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    server.start()
    access = {"aws_access_key_id": "test", "aws_secret_access_key": "test", "endpoint_url": f"http://127.0.0.1:{port}"}
    boto3.client("s3", region_name="us-east-1", **access).create_bucket(Bucket="recordings")
    yield {
        "BPVALIDATE_S3_BUCKET": "recordings",
        **{"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test", "AWS_ENDPOINT_URL": access["endpoint_url"]},
        **{"AWS_DEFAULT_REGION": "us-east-1", "AWS_EC2_METADATA_DISABLED": "true"},
    }
    server.stop()


def test_the_compose_files_commands_run_natively_and_share_only_their_servers(tmp_path, postgres, redis, bucket):
    """Each service has its own data folder here, as on its own machine."""
    services, port = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"], free_port()
    assert re.search(r'^USER (?!root).*^ENTRYPOINT \["bpvalidate"\]', (ROOT / "Dockerfile").read_text(), re.M | re.S)

    def native(words):
        return [word.replace("8000", str(port)).replace("0.0.0.0", "127.0.0.1") for word in words]

    with installed(tmp_path, postgres.url, redis.url) as site:
        site.environment |= {
            **bucket,
            "BPVALIDATE_HTTPS": "true",
            "BPVALIDATE_HOSTS": "bp.example.org, second.example.org",
            "BPVALIDATE_SECRET_KEY": "0123456789abcdef" * 4,
        }
        site.run("check", "--deploy", "--fail-level", "WARNING")

        def start(name):
            site.environment["BPVALIDATE_HOME"] = str(tmp_path / name)
            site.spawn(*native(services[name]["command"]))
            wait_for(lambda: is_listening(port) and "is at" in site.logs)
            _, python, *arguments = native(services[name]["healthcheck"]["test"])
            check = [sys.executable if python == "python" else python, *arguments]
            wait_for(lambda: subprocess.run(check, env=site.environment, capture_output=True).returncode == 0)

        for name in ("web", "worker", "scheduler"):
            start(name)

        url = f"http://127.0.0.1:{port}"
        assert "https://bp.example.org/first-run/" in site.logs
        assert requests.get(url, allow_redirects=False).headers["Location"].startswith("https://")
        assert requests.get(f"{url}/health/", headers={"Host": "second.example.org"}).ok
        import_small_study(site)
        device_token, owner_token = site.python(f"{ADD_DEVICE}; {ADD_OWNER}").split()
        headers = {"Authorization": f"Bearer {device_token}", "X-Forwarded-Proto": "https"}
        upload = requests.post(f"{url}/api/v1/recordings/", files={"file": signals().as_csv()}, headers=headers)
        assert "default-src 'self'" in upload.headers["Content-Security-Policy"]
        wait_for(lambda: requests.get(f"{url}/api/v1/uploads/{upload.json()['id']}/", headers=headers).json()["usable"])

        # The worker does a run that was started after the network, and leaves the network to the trainer.
        runs, owner = f"{url}/api/v1/studies/trial/runs/", headers | {"Authorization": f"Bearer {owner_token}"}
        for run in (
            {"estimator": "cnn", "settings": {"window_s": 4, "width": 0.01, "epochs": 1}},
            {"estimator": "dmk-bh"},
        ):
            assert requests.post(runs, json=run, headers=owner).status_code == 202

        def states_once_ended(place):
            states = [each["state"] for each in requests.get(runs, headers=owner).json()["results"]]
            return states[place] not in ("queued", "running") and states

        assert wait_for(lambda: states_once_ended(1)) == ["queued", "done"]
        start("trainer")
        assert wait_for(lambda: states_once_ended(0)) == ["done", "done"]
        site.run("backup", "all.zip")
        assert not list(tmp_path.glob("*/files"))

        site.environment["AWS_ENDPOINT_URL"] = f"http://127.0.0.1:{free_port()}"
        for command in (["verify"], ["export_study", "trial"]):
            result = site.run(*command, check=False)
            assert "The file store cannot be reached" in result.stderr
            assert (result.returncode, "Traceback" in result.stderr) == (1, False)

    (tmp_path / "copy").mkdir()
    with installed(tmp_path / "copy") as copy:
        assert "trial: intact" in copy.run("restore", tmp_path / "all.zip").stdout


def test_a_bucket_that_never_answers_is_given_up(monkeypatch):
    monkeypatch.setattr("bpvalidate.s3._SILENCE_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        storage = BucketStorage(
            bucket_name="recordings",
            endpoint_url=f"http://127.0.0.1:{silent.getsockname()[1]}",
            access_key="test",
            secret_key="test",
            region_name="us-east-1",
        )
        with pytest.raises(StoreUnreachableError, match="ReadTimeoutError"):
            storage.open("a")


def test_a_backup_moves_a_study_from_the_embedded_default_to_postgresql(tmp_path, postgres):
    for name in ("old", "new"):
        (tmp_path / name).mkdir()
    with installed(tmp_path / "old") as old, installed(tmp_path / "new", postgres.url) as new:
        import_small_study(old)
        before, chain = evaluation(old), old.run("verify").stdout
        old.run("backup", tmp_path / "all.zip")
        assert new.run("restore", tmp_path / "all.zip").stdout == chain
        assert evaluation(new) == before
        assert "in use" in new.run("restore", tmp_path / "all.zip", check=False).stderr


def test_a_cut_off_backup_is_refused(tmp_path):
    (tmp_path / "cut.zip").write_bytes(b"PK\x03\x04 and no more")
    with installed(tmp_path) as site:
        assert "not a whole backup" in site.run("restore", "cut.zip", check=False).stderr


def test_a_logged_error_shows_where_it_was_but_not_what_it_quoted():
    reading = "137/" + "84"
    try:
        float(reading)
    except ValueError:
        record = logging.LogRecord("django.request", logging.ERROR, "", 0, "Internal Server Error", (), sys.exc_info())
    text = WithoutValues().format(record)
    assert ("float(reading)" in text, "ValueError" in text, reading in text) == (True, True, False)
