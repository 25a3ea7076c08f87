import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from estimation.models import Job
from estimation.work import finish
from studies.actions.audit import COMMAND_LINE
from studies.actions.devices import add_device, revoke_device
from studies.models import Recording, RecordingSpan
from tests.helpers import STEP_HEADER, signals, store, visit


@pytest.fixture
def study(db):
    return store(STEP_HEADER, *visit("007", [(120, 80)] * 4))


@pytest.fixture
def headers(study):
    return {"Authorization": f"Bearer {add_device(study, name='Watch', by=COMMAND_LINE)[1]}"}


@pytest.fixture
def post(client, headers):
    def send(content=None, **fields):
        file = SimpleUploadedFile("a.csv", content or signals().as_csv())
        return client.post("/api/v1/recordings/", {"file": file, **fields}, headers=headers)

    return send


def test_an_upload_is_attached_audited_and_processed(client, headers, study, post):
    response = post(subject="007", step="T2")
    assert (response.status_code, response.json()["matched"]) == (201, True)
    assert RecordingSpan.objects.get().measurement.step == 2
    assert study.audit_events.get(action="store recording").actor == "device Watch"
    assert client.get(response.json()["url"], headers=headers).json()["state"] == "queued"
    finish(Job.objects.all())
    state = client.get(response.json()["url"], headers=headers).json()
    assert (state["state"], state["usable"]) == ("done", True)


def test_a_retry_returns_the_first_result(post):
    first, second = post(subject="007", step="T1"), post(subject="007", step="T1")
    assert (second.status_code, second.json()) == (200, first.json())
    assert Recording.objects.count() == 1


@pytest.mark.parametrize("fields", [{}, {"subject": "7", "step": "T1"}, {"subject": "007"}])
def test_what_matches_no_one_measurement_is_kept_and_not_guessed(post, fields):
    response = post(**fields)
    assert (response.status_code, response.json()["matched"]) == (201, False)
    assert not RecordingSpan.objects.exists()
    assert post(subject="007", step="T1").json()["id"] == response.json()["id"]
    assert RecordingSpan.objects.count() == 1


@pytest.mark.parametrize(
    ("content", "fields", "field"),
    [
        (b"ppg\n1\n2", {}, "file"),
        (b"\x00\x01\x02", {}, "file"),
        (None, {"step": "R1"}, "step"),
        (None, {"rate_hz": "0"}, "rate_hz"),
    ],
)
def test_errors_name_the_field(post, content, fields, field):
    response = post(content, **fields)
    assert (response.status_code, list(response.json())) == (400, [field])
    assert not Recording.objects.exists()


def test_a_token_is_stored_hashed_and_can_be_revoked(study, headers, post):
    device = study.devices.get()
    assert headers["Authorization"].split()[1] not in str(vars(device)) + str(list(study.audit_events.values()))
    revoke_device(device, by=COMMAND_LINE)
    assert post().status_code == 401


def test_a_token_is_confined_to_its_study(client, post):
    url = post().json()["url"]
    _, token = add_device(store("subject,ref_sbp", "1,120", slug="other"), name="Ring", by=COMMAND_LINE)
    assert client.get(url, headers={"Authorization": f"Bearer {token}"}).status_code == 404
