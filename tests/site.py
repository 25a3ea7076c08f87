import pytest
from django.core.cache import cache
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from studies.actions import entries
from studies.actions.audit import COMMAND_LINE
from studies.actions.devices import add_device
from studies.actions.sessions import current_turn, start_session
from studies.actions.studies import NewStudy, create_study
from studies.actions.subjects import enrol_subject
from studies.validation.protocol.protocols import PROTOCOLS
from studies.validation.protocol.records import Pressure
from tests.helpers import signals


@pytest.fixture(autouse=True)
def _forget_request_rates():
    cache.clear()


def signed_in(user):
    client = Client()
    client.force_login(user)
    return client


class Bedside:
    """A study with one subject in the chair."""

    def __init__(self, member, protocol="sequential", **settings):
        self.study = create_study(NewStudy("ward", "Ward", settings=settings), PROTOCOLS[protocol], by=COMMAND_LINE)
        self.coordinator, self.investigator = member(self.study, "coordinator"), member(self.study, "investigator")
        self.observers = [member(self.study, "observer", name) for name in ("first", "second")]
        self.subject = enrol_subject(self.study, {"code": "S1", "age": 50.0}, by=self.coordinator)
        self.session = start_session(self.subject, label="1", observers=self.observers, by=self.coordinator)

    @property
    def turn(self):
        return current_turn(self.session)

    def reference(self, first=(120, 80), second=None):
        turn = self.turn
        for observer, values in zip(self.observers, (first, second or first), strict=True):
            entries.enter_observer_reading(self.session, turn, Pressure(*values), by=observer)

    def test(self, values=(123, 81), **options):
        pressure = values and Pressure(*values)
        entries.enter_test(self.session, self.turn, pressure, **{"time": None, **options}, by=self.coordinator)

    def walk(self, references):
        """From the present reference on, with a test reading after each while there are any to take."""
        for values in references:
            self.reference(values)
            if getattr(self.turn, "letter", "") == "T":
                self.test()


@pytest.fixture
def bedside(member):
    return Bedside(member)


class DeviceClient:
    def __init__(self, study, name="Watch"):
        self.device, self.token = add_device(study, name=name, by=COMMAND_LINE)
        self.client = Client(headers={"Authorization": f"Bearer {self.token}"})

    def reading(self, key=None, **fields):
        return self.client.post("/api/v1/readings/", fields, "application/json", headers=self._key(key))

    def recording(self, content=None, key=None, name="a.csv", **fields):
        file = SimpleUploadedFile(name, content or signals().as_csv())
        return self.client.post("/api/v1/recordings/", {"file": file, **fields}, headers=self._key(key))

    def state(self, response):
        return self.client.get(response.json()["url"]).json()

    @staticmethod
    def _key(key):
        return {"Idempotency-Key": key} if key else {}
