"""Whatever fails, nothing that was acknowledged is lost or doubled, and the work finishes by itself."""

import hashlib
import os
import resource
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import count

import psycopg2
import pytest
import requests

from tests.helpers import signals
from tests.system.processes import family, free_port, frozen, installed, is_running, kill, wait_for

ARRANGE = """
from studies.actions import accounts, devices
owner = User.objects.create_superuser("owner", password="a long passphrase")
print(devices.add_device(Study.objects.get(), name="Watch", by=owner)[1], accounts.add_member_token(owner, "script"))
"""
SBP = 137.25  # looked for in the logs


class Site:
    """The web process, a worker and the scheduler, each a process of its own, and a device that keeps count."""

    def __init__(self, installation):
        self.installation, self.port, self.acknowledged, self._numbers = installation, free_port(), {}, count(1)
        installation.environment["BPVALIDATE_JOB_LEASE_S"] = "3"
        (installation.folder / "t.csv").write_text("subject,ref_sbp\n" + "007,120\n" * 60)
        installation.run("import_study", "t.csv", "--study", "trial")
        self.tokens = installation.python(ARRANGE).split()
        self.device, self.member = ({"Authorization": f"Bearer {token}"} for token in self.tokens)
        installation.spawn("serve", "--only", "scheduler")
        self.start_worker()
        self.start_web()

    def start_web(self):
        self.installation.start("serve", "--only", "web", port=self.port)
        self.url = self.installation.url

    def start_worker(self, **settings):
        self.worker = self.installation.spawn("serve", "--only", "worker", "--processes", 2, **settings)

    def new_number(self):
        return next(self._numbers)

    def content(self, number):
        return signals(number, duration_s=6).as_csv()

    def stored_file(self, number):
        sha256 = hashlib.sha256(self.content(number)).hexdigest()
        return self.installation.home / "files" / sha256[:2] / sha256

    def request(self, number):
        headers = {**self.device, "Idempotency-Key": str(number)}
        fields, files = {"subject": "007", "step": number, "sbp": SBP}, {"file": ("a.csv", self.content(number))}
        return requests.Request("POST", f"{self.url}/api/v1/recordings/", headers, files, fields).prepare()

    def send(self, number):
        response = requests.Session().send(self.request(number), timeout=30)
        if response.ok:
            assert self.acknowledged.setdefault(number, response.json()["url"]) == response.json()["url"]
        return response

    def send_until_answered(self, number):
        def attempt():
            # The second is a server that was killed between an answer's headers and its body.
            with suppress(requests.ConnectionError, requests.exceptions.ChunkedEncodingError):
                return self.send(number).ok

        wait_for(attempt)

    def state(self, number):
        return requests.get(self.acknowledged[number], headers=self.device).json().get("state")

    def health(self):
        return requests.get(f"{self.url}/health/", timeout=30)

    def stored(self, what):
        return requests.get(f"{self.url}/api/v1/studies/trial/{what}/", headers=self.member).json()["count"]

    def assert_settles(self):
        wait_for(lambda: all(self.state(number) == "done" for number in self.acknowledged), seconds=60)
        assert self.stored("features") == self.stored("estimates") == len(self.acknowledged)
        assert not [secret for secret in (*self.tokens, str(SBP)) if secret in self.installation.logs]


@pytest.fixture(scope="module", params=["embedded", "servers"])
def site(request, tmp_path_factory):
    urls = [request.getfixturevalue(name).url for name in ("postgres", "redis") if request.param == "servers"]
    with installed(tmp_path_factory.mktemp("faults"), *urls) as installation:
        yield Site(installation)
        assert "intact" in installation.run("verify").stdout


on_servers = pytest.mark.parametrize("site", ["servers"], indirect=True)


def send_unprocessed(site):
    kill(site.worker)
    site.send_until_answered(number := site.new_number())
    return number


def test_a_worker_killed_mid_job(site):
    stored = site.stored_file(number := send_unprocessed(site))
    stored.unlink()
    os.mkfifo(stored)  # the job hangs on this, and so is certain to be under way
    site.start_worker()
    wait_for(lambda: site.state(number) == "running")
    kill(site.worker)
    stored.unlink()
    stored.write_bytes(site.content(number))
    site.start_worker()
    site.assert_settles()


@on_servers
def test_a_job_that_hangs_is_stopped_and_its_worker_goes_on(site):
    stored = site.stored_file(number := send_unprocessed(site))
    stored.unlink()
    os.mkfifo(stored)
    site.start_worker(BPVALIDATE_JOB_LIMIT_S="1")
    wait_for(lambda: site.state(number) == "failed")  # after three attempts, by a worker with two processes
    assert "made no progress for 1 s" in requests.get(site.acknowledged[number], headers=site.device).text
    kill(site.worker)
    stored.unlink()
    stored.write_bytes(site.content(number))
    site.installation.python(
        "from estimation.jobs.queue import queue_again; queue_again(Job.objects.filter(state='failed'))"
    )
    site.start_worker()
    site.assert_settles()


@on_servers
def test_a_workers_processes_have_limited_memory_and_end_with_it(site):
    kill(site.worker)
    site.start_worker(BPVALIDATE_JOB_MEMORY_MB="3000")
    pool = wait_for(lambda: len(found := family(site.worker.pid)[1:]) == 2 and found)
    if hasattr(resource, "prlimit"):
        wait_for(lambda: {resource.prlimit(pid, resource.RLIMIT_DATA)[0] for pid in pool} == {3000 * 1024**2}, 30)
    site.worker.kill()
    wait_for(lambda: not any(map(is_running, pool)), seconds=10)
    site.start_worker()


def test_the_web_process_killed_mid_upload(site):
    half_sent, numbers = site.new_number(), [site.new_number() for _ in range(12)]
    request, before = site.request(half_sent), len(site.acknowledged)
    head = "".join(f"{name}: {value}\r\n" for name, value in request.headers.items())
    with socket.create_connection(("127.0.0.1", site.port)) as connection, ThreadPoolExecutor(4) as pool:
        connection.sendall(
            f"POST {request.path_url} HTTP/1.1\r\nHost: 127.0.0.1\r\n{head}\r\n".encode() + request.body[:5000]
        )
        sending = [pool.submit(site.send_until_answered, number) for number in numbers]
        wait_for(lambda: len(site.acknowledged) > before)
        kill(site.installation.server)
        site.start_web()
    assert [each.result() for each in sending] == [None] * 12
    assert site.send(half_sent).status_code == 201
    site.assert_settles()


def test_messages_delivered_twice(site):
    site.send_until_answered(site.new_number())
    site.installation.python("from estimation.jobs.queue import wake_workers; wake_workers(8); wake_workers(8)")
    site.assert_settles()
    assert site.installation.python("print(Job.objects.latest('pk').attempts)") == "1"


def test_a_job_that_always_crashes_stops_visibly_and_can_be_retried(site):
    stored = site.stored_file(number := send_unprocessed(site))
    stored.write_bytes(b"damaged")
    site.start_worker()
    wait_for(lambda: site.state(number) == "failed")
    assert site.health().json()["failed_jobs"] == 1

    browser = requests.Session()

    def post(path, **fields):
        return browser.post(site.url + path, {**fields, "csrfmiddlewaretoken": browser.cookies["csrftoken"]})

    browser.get(f"{site.url}/login/")
    page = post("/login/?next=/jobs/", username="owner", password="a long passphrase").text
    assert "no longer matches its checksum (3 attempts)" in page
    stored.write_bytes(site.content(number))
    post(page[page.index("/jobs/", page.index("3 attempts")) :].partition('"')[0])
    site.assert_settles()


def test_storage_that_refuses_a_write(site):
    folder = site.installation.home / "files"
    aside = folder.rename(folder.with_name("aside"))
    folder.touch()
    response = site.send(number := site.new_number())
    folder.unlink()
    aside.rename(folder)
    assert (response.status_code, "file store refused" in response.json()["detail"]) == (503, True)
    assert site.send(number).status_code == 201  # not 200: the refused one left no row
    site.assert_settles()


@on_servers
def test_redis_down_during_uploads_and_restarted_empty(site, redis):
    redis.stop()
    try:
        assert [site.send(site.new_number()).status_code for _ in range(3)] == [201] * 3
        assert site.health().json()["oldest_waiting_s"] is not None
    finally:
        redis.start()
    site.assert_settles()


@on_servers
def test_postgresql_restarted(site, postgres):
    before = len(site.acknowledged)
    with ThreadPoolExecutor(3) as pool:
        sending = [pool.submit(site.send_until_answered, site.new_number()) for _ in range(12)]
        wait_for(lambda: len(site.acknowledged) > before)
        postgres.stop()
        try:
            assert site.health().status_code == 503
            for path in ("/studies/trial/", "/api/v1/studies/"):
                response = requests.get(site.url + path, cookies={"sessionid": "x" * 32})
                assert (response.status_code, "database cannot be reached" in response.text) == (503, True)
        finally:
            postgres.start()
    assert [each.result() for each in sending] == [None] * 12
    site.assert_settles()


@on_servers
def test_redis_frozen_during_uploads(site, redis):
    with frozen(redis.pid), ThreadPoolExecutor(16) as pool:  # more than the site has threads
        responses = pool.map(site.send, [site.new_number() for _ in range(16)])
        assert [each.status_code for each in responses] == [201] * 16
        assert site.health().ok
    site.assert_settles()


@on_servers
def test_postgresql_frozen(site, postgres):
    numbers = [site.new_number() for _ in range(3)]
    with frozen(postgres.pid), ThreadPoolExecutor(3) as pool:
        responses = pool.map(site.send, numbers)
        assert site.health().status_code == 503
        assert [each.status_code for each in responses] == [503] * 3
    for number in numbers:
        site.send_until_answered(number)
    site.assert_settles()


@on_servers
def test_a_long_wait_for_a_lock_is_not_taken_for_a_frozen_server(site):
    wait_for(lambda: site.health().ok)
    with (
        closing(psycopg2.connect(site.installation.environment["DATABASE_URL"])) as other,
        ThreadPoolExecutor() as pool,
    ):
        other.cursor().execute("SELECT 1 FROM studies_study FOR UPDATE")
        sending = pool.submit(site.send, site.new_number())
        time.sleep(3)
        assert not sending.done()
        other.rollback()
    assert sending.result().status_code == 201
    site.assert_settles()
