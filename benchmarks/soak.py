"""Observers enter and devices upload while parts of the site are killed and frozen. All data is simulated.

python -m benchmarks.soak [--faults 200] [--seed 0]

It starts its own PostgreSQL and Redis on loopback, and exits with 1 if anything is lost, doubled or left undone.
"""

import hashlib
import json
import random
import sys
import threading
import time
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import requests

from bpvalidate.demo.signals import simulate_signals
from tests.system.processes import Postgres, Redis, free_port, frozen, installed, kill, wait_for

_BEDSIDES, _DEVICES, _PAIRS = 2, 2, 30
_PAUSE_S = 0.5  # between one client's pairs or uploads
_IMPATIENCE_S = 3  # after which a client sends again, though the first request may yet succeed
_GIVE_UP_S = 180
_SHORT_FREEZE_S, _LONG_FREEZE_S, _SHARE_LONG = (0.2, 2), (7, 9), 0.15  # a long one outlasts every timeout and lease
_CSRF = "s" * 32
_ARRANGE = """
import json
from django.test import Client
from studies.actions import devices, members, sessions, studies, subjects
from studies.validation.protocol.protocols import PROTOCOLS
owner = User.objects.create_superuser("owner")
new = studies.NewStudy("s", "Soak", simulated=True, settings=dict(pairs_in_a_session={pairs}))
study = studies.create_study(new, PROTOCOLS["paired"], by=owner)
def signed_in(user):
    (client := Client()).force_login(user, "django.contrib.auth.backends.ModelBackend")
    return user.pk, client.cookies["sessionid"].value
def seated(number):
    observers = [User.objects.create_user(f"observer-{{number}}-{{seat}}") for seat in (1, 2)]
    for user in observers:
        members.set_member(study, user, "observer", by=owner)
    subject = subjects.enrol_subject(study, dict(code=str(number)), by=owner)
    session = sessions.start_session(subject, label="1", observers=observers, by=owner)
    return session.pk, [signed_in(user) for user in observers]
tokens = [devices.add_device(study, name=str(number), by=owner)[1] for number in range({devices})]
print(json.dumps([signed_in(owner)[1], tokens, [seated(number) for number in range({sessions})]]))
"""
_STORED = """
import json
rows = [
    *(("observer", *each) for each in ObserverReading.objects.values_list(
        "reference__session", "reference__position", "observer", "sbp")),
    *(("device", *each) for each in Estimate.objects.values_list(
        "measurement__session", "measurement__position", "sbp")),
    *(("upload", *each) for each in Upload.objects.values_list("pk", "recording__sha256")),
]
jobs = list(Job.objects.values_list("state", "attempts", "error"))
print(json.dumps([rows, jobs, list(FeatureSet.objects.values_list("recording", flat=True))]))
"""


class Site:
    def __init__(self, installation: Any, postgres: Any, redis: Any) -> None:
        self.installation, self.postgres, self.redis, self.port = installation, postgres, redis, free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        installation.environment["BPVALIDATE_JOB_LEASE_S"] = "6"
        self._start("web")
        self._start("worker")
        installation.spawn("serve", "--only", "scheduler")

    def _start(self, part: str) -> None:
        if part == "web":
            self.installation.start("serve", "--only", "web", port=self.port)
        else:
            self.worker = self.installation.spawn("serve", "--only", "worker", "--processes", 2)

    def _part(self, name: str) -> Any:
        parts = {"web": self.installation.server, "worker": self.worker, "Redis": self.redis}
        return parts.get(name, self.postgres)

    def freeze(self, name: str, seconds: float) -> None:
        with frozen(self._part(name).pid):
            time.sleep(seconds)

    def kill(self, name: str, seconds: float) -> None:
        part = self._part(name)
        if name in ("web", "worker"):
            kill(part)
            time.sleep(seconds)
            self._start(name)
        else:
            part.stop()
            time.sleep(seconds)
            part.start()

    def is_idle(self) -> bool:
        health = requests.get(f"{self.url}/health/", timeout=30).json()
        return health["database"] == "ok" and not health["waiting_jobs"] + health["running_jobs"]


class Clients:
    """Each repeats a request until it is answered, and notes what was acknowledged."""

    def __init__(self, url: str, coordinator: str) -> None:
        self.url, self.coordinator, self.stop = url, coordinator, threading.Event()
        self.acknowledged: list[tuple[Any, ...]] = []
        self.unanswered: list[str] = []

    def _post(self, path: str, expected: tuple[int, ...], **options: Any) -> requests.Response:
        deadline = time.monotonic() + _GIVE_UP_S
        while time.monotonic() < deadline:
            try:
                response = requests.post(self.url + path, timeout=_IMPATIENCE_S, allow_redirects=False, **options)
            except requests.RequestException as error:
                self.unanswered.append("timeout" if isinstance(error, requests.Timeout) else "no connection")
            else:
                if response.status_code in expected and "/login/" not in response.headers.get("Location", ""):
                    return response
                self.unanswered.append(str(response.status_code))
            time.sleep(0.3)
        raise TimeoutError(f"{path} was not answered in {_GIVE_UP_S} s; last: {self.unanswered[-1]}")

    def _save(self, path: str, cookie: str, **fields: object) -> None:
        cookies = {"sessionid": cookie, "csrftoken": _CSRF}
        self._post(f"/studies/s/{path}", (302,), data=fields, cookies=cookies, headers={"X-CSRFToken": _CSRF})

    def bedside(self, sessions: list[Any]) -> None:
        for session, observers in sessions:
            for pair in range(1, _PAIRS + 1):
                if self.stop.wait(_PAUSE_S):
                    return
                position = 2 * pair - 1
                for seat, (user, cookie) in enumerate(observers):
                    sbp, turn = 112 + 2 * (pair % 7 + seat), f"R{pair}-{position}"
                    self._save(f"observe/{session}/", cookie, observer=user, turn=turn, sbp=sbp, dbp=80)
                    self.acknowledged.append(("observer", session, position, user, sbp))
                sbp, turn = 115 + pair % 11, f"T{pair}-{position + 1}"
                self._save(f"sessions/{session}/bedside/", self.coordinator, turn=turn, device_sbp=sbp, device_dbp=80)
                self.acknowledged.append(("device", session, position + 1, sbp))

    def device(self, index: int, token: str) -> None:
        recording = simulate_signals(np.random.default_rng(index), pat_ms=240, duration_s=30, rate_hz=1000).as_csv()
        for number in count():
            if self.stop.wait(_PAUSE_S):
                return
            content = b"# %d\n" % number + recording
            headers = {"Authorization": f"Bearer {token}", "Idempotency-Key": str(number)}
            answer = self._post("/api/v1/recordings/", (200, 201), files={"file": ("a.csv", content)}, headers=headers)
            self.acknowledged.append(("upload", answer.json()["id"], hashlib.sha256(content).hexdigest()))


def _strike(site: Site, faults: int, chance: random.Random) -> Counter[str]:
    done: Counter[str] = Counter()
    for number in range(1, faults + 1):
        time.sleep(chance.uniform(0.2, 1.5))
        name = chance.choice(["web", "worker", "Redis", "PostgreSQL"])
        freeze_s = _LONG_FREEZE_S if chance.random() < _SHARE_LONG else _SHORT_FREEZE_S
        choices: list[tuple[Callable[[str, float], None], float]] = [
            (site.kill, chance.uniform(0, 0.5)),
            (site.freeze, chance.uniform(*freeze_s)),
        ]
        fault, seconds = chance.choice(choices)
        print(f"{number}: {fault.__name__} {name} for {seconds:.1f} s", file=sys.stderr)
        fault(name, seconds)
        done[f"{fault.__name__} {name}"] += 1
    return done


def _judge(site: Site, clients: Clients) -> bool:
    rows, jobs, features = json.loads(site.installation.python(_STORED))
    acknowledged, stored = Counter(clients.acknowledged), Counter(map(tuple, rows))
    lost, doubled = (acknowledged - stored).total(), (stored - acknowledged).total()
    states = Counter(state for state, _, _ in jobs)
    verified = site.installation.run("verify", check=False)
    print(f"Acknowledged: {_listed(Counter(each[0] for each in clients.acknowledged))}")
    print(f"Sent again after: {_listed(Counter(clients.unanswered))}")
    print(f"Lost: {lost}; doubled: {doubled}")
    print(f"Jobs: {_listed(states)}; {sum(attempts > 1 for _, attempts, _ in jobs)} took more than one attempt")
    print(f"Causes of failure: {_listed(Counter(error for state, _, error in jobs if state == 'failed'))}")
    print(f"Recordings with features: {len(set(features))}, in {len(features)} sets")
    print(verified.stdout.strip(), verified.stderr.strip())
    have_ended = states["done"] + states["failed"] == sum(each[0] == "upload" for each in stored)
    have_features = len(features) == len(set(features)) >= states["done"]
    return not lost and not doubled and have_ended and have_features and verified.returncode == 0


def _listed(counts: Counter[str]) -> str:
    return ", ".join(f"{name} {number:,}" for name, number in sorted(counts.items())) or "none"


def soak(faults: int, seed: int) -> bool:
    with (
        TemporaryDirectory() as folder,
        Postgres() as postgres,
        Redis() as redis,
        installed(Path(folder), postgres.url, redis.url) as installation,
    ):
        site, started = Site(installation, postgres, redis), time.monotonic()
        arrange = _ARRANGE.format(pairs=_PAIRS, devices=_DEVICES, sessions=_BEDSIDES * (1 + faults // 5))
        coordinator, tokens, sessions = json.loads(installation.python(arrange))
        clients = Clients(site.url, coordinator)
        with ThreadPoolExecutor(_BEDSIDES + _DEVICES) as pool:
            working = [pool.submit(clients.bedside, sessions[index::_BEDSIDES]) for index in range(_BEDSIDES)]
            working += [pool.submit(clients.device, *each) for each in enumerate(tokens)]
            try:
                print(f"Faults: {_listed(_strike(site, faults, random.Random(seed)))}")
            finally:
                clients.stop.set()
            calm = time.monotonic()
        for each in working:
            each.result()
        with suppress(AssertionError):  # the jobs that are left count against it below
            wait_for(site.is_idle, _GIVE_UP_S)
        print(f"The faults took {calm - started:.0f} s, and the jobs {time.monotonic() - calm:.0f} s more")
        return _judge(site, clients)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    sys.exit(0 if soak(options.faults, options.seed) else 1)
