"""A streaming device and the live page, without a server."""

import re
import uuid
from functools import cache
from types import SimpleNamespace

import pytest

from estimation.estimators.frozen import Frozen, to_bytes
from estimation.estimators.interface import Context
from estimation.estimators.plan import make_plan
from estimation.estimators.population import train_population
from estimation.estimators.registry import look_up
from estimation.frozen.actions import add_frozen_model
from estimation.live import streams
from estimation.live.tail import as_json_numbers
from studies.actions.subjects import enrol_subject
from tests.estimation.estimators.studies import cohort, material
from tests.helpers import signals
from tests.site import DeviceClient, signed_in

GOOD = signals(99, pat_ms=240, duration_s=60)


class Live:
    """A device that streams at 125 Hz, and a coordinator at the page."""

    def __init__(self, study, user, model=None):
        self.study, self.model, self.client, self.sender = study, model, signed_in(user), DeviceClient(study)
        self.subject = enrol_subject(study, {"code": "<b>new"}, by=user)
        self.url = f"/studies/{study.slug}/live/{self.sender.device.pk}"

    def send(self, start_s=0, end_s=20, *, stream="a", age_s=0, ecg=GOOD.ecg, ppg=GOOD.ppg, **changed):
        part = slice(int(125 * start_s), int(125 * end_s))
        channels = [
            {"name": kind, "kind": kind, "rate_hz": 125, "first": part.start, "samples": as_json_numbers(each[part])}
            for kind, each in (("ecg", ecg), ("ppg", ppg))
        ]
        body = {"stream": stream, "age_s": age_s, "channels": [each | changed for each in channels]}
        return self.sender.client.post("/api/v1/live/", body, "application/json")

    def press(self, press=None, subject=None, step=""):
        fields = {"subject": (subject or self.subject).pk, "model": self.model.pk if self.model else "", "step": step}
        return self.client.post(f"{self.url}/measure/", {"press": press or uuid.uuid4().hex, **fields})

    @property
    def signal(self):
        return self.client.get(f"{self.url}/signal/", {"model": self.model.pk if self.model else ""}).text

    def offer(self, subject):
        """The token and the words of the step that the page offers, if any."""
        page = self.client.get(f"{self.url}/signal/", {"subject": subject.pk}).text
        found = re.search('name="step" value="(.+?)">.*<strong>(.+?)</strong>', page)
        return found and found.groups()


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = SimpleNamespace(now=1.8e9, time=lambda: clock.now)
    monkeypatch.setattr(streams, "time", clock)
    return clock


@pytest.fixture
def live(bedside):
    return Live(bedside.study, bedside.coordinator)


@cache
def model_file():
    """Ridge regression on the pulse arrival time."""
    recipe, sbps = look_up("ridge", "none", {"demographics": "no"}), range(150, 186, 3)
    people = make_plan(material(cohort(sbps), [410 - each for each in sbps]), recipe).people
    population = train_population(list(people.values()), recipe, Context(recipe.settings))
    return to_bytes(Frozen(recipe, population, "Another", len(people), True, frozenset(people)))


@pytest.fixture
def with_model(live):
    live.model = add_frozen_model(live.study, model_file(), by="a test")
    return live
