"""The whole product under load, with its own PostgreSQL and Redis on loopback. All data is simulated.

python -m benchmarks.scale [uploads] [workers] [pages] [writers]
"""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import requests

from benchmarks.estimators.speed import MEASUREMENTS, SUBJECTS, study_table
from bpvalidate.demo.signals import simulate_signals
from tests.system.processes import Postgres, Redis, installed, kill, wait_for

RECORDINGS, DEVICES, WRITERS = 200, 20, 10
_LATER_VIEWS = 10
_PASSWORD = "a long passphrase"
_ARRANGE = f"""
from studies.actions import corrections, devices, sessions, studies, subjects
study, owner = Study.objects.get(), User.objects.create_superuser("owner", password="{_PASSWORD}")
settings = dict(reference_kind="arm_cuff", pairs_in_a_session=30)
studies.change_study(study, settings, [], seen=corrections.version_of(study), reason="a benchmark", by=owner)
study.refresh_from_db()
print(*(devices.add_device(study, name=str(n), by=owner)[1] for n in range({DEVICES})))
seated = [subjects.enrol_subject(study, dict(code=f"live {{n}}"), by=owner) for n in range({WRITERS})]
print(*(sessions.start_session(each, label="1", by=owner).pk for each in seated))
"""
_MARK_PROCESSED = (
    "Job.objects.bulk_create(Job(study=r.study, recording=r, state='done') for "
    "r in Recording.objects.select_related('study'))"
)
# Any real trial has one, and it makes the report judge the study a second time.
_EXCLUDE_ONE = """
from studies.actions.corrections import exclude
exclude(Measurement.objects.order_by("pk")[506], reason="moved the arm", by="a benchmark")
"""
_PAGES = (
    *("", "recruitment/", "comparison/", "subjects/", "subjects/9/", "sessions/9/", "references/9/", "recordings/"),
    *("queries/", "inbox/", "devices/", "members/", "settings/", "audit/", "sign-off/", "reports/1/", "reports/2/"),
)


class Site:
    def __init__(self, installation: Any, table: str) -> None:
        self.installation = installation
        (installation.folder / "t.csv").write_text(table)
        installation.run("import_study", "t.csv", "--study", "s")
        self.tokens, self.sessions = (line.split() for line in installation.python(_ARRANGE).splitlines())
        known = simulate_signals(np.random.default_rng(0), pat_ms=240, duration_s=120, rate_hz=1000)
        self.recording = known.as_csv()

    def start(self, *arguments: str) -> None:
        self.installation.start("serve", *arguments)
        self.url = self.installation.url

    def sign_in(self) -> requests.Session:
        browser = requests.Session()
        browser.get(f"{self.url}/login/")
        self.post(browser, "/login/", username="owner", password=_PASSWORD)
        return browser

    def post(self, browser: requests.Session, path: str, **fields: object) -> requests.Response:
        return browser.post(
            self.url + path,
            {name: str(each) for name, each in fields.items()},
            headers={"X-CSRFToken": browser.cookies["csrftoken"]},
            allow_redirects=False,
        )

    def upload(self, number: int) -> None:
        """Two minutes of ECG and PPG at 1 kHz, as CSV; each a different file."""
        headers = {"Authorization": f"Bearer {self.tokens[number % DEVICES]}"}
        fields = {"subject": f"S{number}", "session": "0", "step": "1"}
        files = {"file": ("a.csv", b"# %d\n" % number + self.recording)}
        requests.post(f"{self.url}/api/v1/recordings/", fields, files=files, headers=headers).raise_for_status()

    def open_jobs(self) -> int:
        health = requests.get(f"{self.url}/health/").json()
        assert not health["failed_jobs"]
        return health["waiting_jobs"] + health["running_jobs"]

    def save_readings(self, session: str, pairs: int, pause_s: float) -> list[float]:
        browser, seconds = self.sign_in(), []
        for position in range(1, 2 * pairs + 1):
            letter, prefix = ("R", "") if position % 2 else ("T", "device_")
            fields = {"turn": f"{letter}{(position + 1) // 2}-{position}", f"{prefix}sbp": 120, f"{prefix}dbp": 80}
            started = time.perf_counter()
            assert self.post(browser, f"/studies/s/sessions/{session}/bedside/", **fields).status_code == 302
            seconds.append(time.perf_counter() - started)
            time.sleep(pause_s)
        return seconds


@contextmanager
def site(*, large: bool = False, embedded: bool = False) -> Iterator[Site]:
    rows = study_table().splitlines()
    table = "\n".join(
        f"{row},{'device_sbp,device_dbp' if not n else _device(row, n)}"
        for n, row in enumerate(rows[: None if large else 2500])
    )
    with (
        TemporaryDirectory() as folder,
        Postgres() as postgres,
        Redis() as redis,
        installed(Path(folder), *(() if embedded else (postgres.url, redis.url))) as installation,
    ):
        yield Site(installation, table)


def _device(row: str, number: int) -> str:
    return ",".join(str(int(value) + number % 11 - 5) for value in row.split(",")[-2:])


def _timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _upload_all(running: Site, numbers: range) -> None:
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(running.upload, numbers))
    wait_for(lambda: not running.open_jobs(), seconds=600)


def uploads() -> None:
    with site() as running:
        running.start()
        _upload_all(running, range(RECORDINGS, RECORDINGS + 20))  # until every process has loaded its code
        with ThreadPoolExecutor(1) as bedside:
            saves = bedside.submit(running.save_readings, running.sessions.pop(), 30, 0.2)
            seconds = _timed(lambda: _upload_all(running, range(RECORDINGS)))
        print(f"From upload to stored features: {RECORDINGS / seconds:.1f} recordings a second")
        print(f"Saving a reading meanwhile: 95th percentile {1000 * np.quantile(saves.result(), 0.95):.0f} ms")


def workers() -> None:
    with site() as running:
        running.start("--only", "web")
        for number in range(RECORDINGS):
            running.upload(number)
        rates = []
        for count in (1, 2):
            started = [running.installation.spawn("serve", "--only", "worker", "--processes", 1) for _ in range(count)]
            for _ in range(2):  # the first pass lets each worker start and load its code
                running.installation.python(
                    "from estimation.jobs.queue import queue_again; queue_again(Job.objects.all())"
                )
                left = running.open_jobs()
                rate = left / _timed(lambda: wait_for(lambda: not running.open_jobs(), seconds=600))
            rates.append(rate)
            for worker in started:
                kill(worker)
        print(f"One worker: {rates[0]:.1f} a second; two: {rates[1]:.1f}, {rates[1] / rates[0]:.2f} times as many")


def pages() -> None:
    with site(large=True) as running:
        running.installation.python(
            "from benchmarks.estimators.speed import store_features; store_features()\n"
            + _MARK_PROCESSED
            + _EXCLUDE_ONE
        )
        running.installation.run("evaluate", "s", "--estimator", "dmk-bh", "--json")
        running.start()
        browser = running.sign_in()
        print(
            f"{SUBJECTS} subjects, {MEASUREMENTS} pairs. Seconds: first view, until it is "
            f"filled in, median and slowest of {_LATER_VIEWS} more"
        )
        for path in ("/", "/jobs/", *(f"/studies/s/{page}" for page in _PAGES)):

            def lacks(mark: str, path: str = path) -> bool:
                (response := browser.get(running.url + path)).raise_for_status()
                return mark not in response.text

            is_filled = partial(lacks, 'id="working"')
            first = _timed(is_filled)
            filled = first + (0 if is_filled() else _timed(partial(wait_for, is_filled)))
            wait_for(partial(lacks, "Checking which models"))  # or that work would slow the next pages
            later = [_timed(is_filled) for _ in range(_LATER_VIEWS)]
            print(f"  {path:<28}{first:6.2f}{filled:6.2f}{np.median(later):6.2f}{max(later):6.2f}")
        _save_during_uploads(running)
        _save_during_reports(running, browser)


def _save_during_uploads(running: Site) -> None:
    def device(index: int, stop: threading.Event) -> None:
        """Back to back, 20 devices would send far more than any can record; together these send 5 a second."""
        for turn in range(100):
            if stop.wait(index / 5 if not turn else DEVICES / 5):
                return
            running.upload(DEVICES * turn + index)

    _time_saves(running, f"{DEVICES} devices upload", [partial(device, index) for index in range(DEVICES)])


def _save_during_reports(running: Site, browser: requests.Session) -> None:
    def reader(stop: threading.Event) -> None:
        while not stop.is_set():
            browser.get(f"{running.url}/studies/s/reports/2/").raise_for_status()

    _time_saves(running, "the run's report is viewed over and over", [reader])


def _time_saves(running: Site, during: str, loads: list[Callable[[threading.Event], None]]) -> None:
    stop = threading.Event()
    with ThreadPoolExecutor(len(loads)) as pool:
        working = [pool.submit(load, stop) for load in loads]
        time.sleep(5)
        try:
            seconds = [each for _ in range(2) for each in running.save_readings(running.sessions.pop(), 30, 0.1)]
        finally:
            stop.set()
    for each in working:
        each.result()
    print(f"Saving a reading while {during}: 95th percentile {1000 * np.quantile(seconds, 0.95):.0f} ms")


def writers() -> None:
    with site(embedded=True) as running, ThreadPoolExecutor(WRITERS) as pool:
        running.start()
        seconds = [
            each for own in pool.map(lambda pk: running.save_readings(pk, 30, 0), running.sessions) for each in own
        ]
        print(
            f"SQLite, {WRITERS} writers at once: {len(seconds)} readings saved, "
            f"none refused; slowest {max(seconds):.1f} s"
        )


if __name__ == "__main__":
    for benchmark in (uploads, workers, pages, writers):
        if benchmark.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            benchmark()
            sys.stdout.flush()
