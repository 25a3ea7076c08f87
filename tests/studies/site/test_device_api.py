import gzip
import hashlib
from datetime import timedelta

import pytest
from django.utils import timezone

from estimation.jobs.work import finish
from estimation.models import Job
from studies.actions.devices import map_channels, revoke_device
from studies.api import limits
from studies.models import Estimate, Measurement, Recording, RecordingSpan, Upload
from studies.trail.snapshots import snapshot
from tests.helpers import assert_intact, signals, store
from tests.site import Bedside, DeviceClient, signed_in

HEADER = "subject,step,time,ref_sbp,ref_dbp"
ROWS = [
    f"007,{step},2026-03-01 09:{2 * n:02}," + ("133,77" if "R" in step else ",")
    for n, step in enumerate(["R1", "T1", "R2", "T2", "R3"])
]


@pytest.fixture
def study(db):
    return store(HEADER, *ROWS)


@pytest.fixture
def device(study):
    return DeviceClient(study)


def step_of(response):
    return response.json()["matched"] and Measurement.objects.get(pk=response.json()["measurement"]).step


def test_a_recording_is_attached_audited_and_processed(study, device):
    response = device.recording(subject="007", step="T2", sbp=121, dbp=79)
    assert (response.status_code, step_of(response), Estimate.objects.get().sbp) == (201, 2, 121)
    assert study.audit_events.get(action="store recording").actor == "device Watch"
    assert device.state(response)["state"] == "queued"
    finish(Job.objects.all())
    assert (device.state(response)["state"], device.state(response)["usable"]) == ("done", True)
    assert_intact(study)


def test_json_arrays_with_their_own_rates(device):
    known = signals(rate_hz=250, pat_ms=220)
    channels = [
        {"name": "ECG", "samples": known.ecg.tolist()},
        {"name": "PPG", "rate_hz": 125, "samples": known.ppg[::2].tolist()},
    ]
    response = device.client.post("/api/v1/recordings/", {"rate_hz": 250, "channels": channels}, "application/json")
    finish(Job.objects.all())
    assert device.state(response)["features"]["pat_upstroke_ms"] == pytest.approx(220, abs=2)


@pytest.mark.parametrize(
    ("fields", "step"),
    [
        ({"time": "2026-03-01T09:03:30Z"}, 1),
        ({"time": "2026-03-01T11:04:10+02:00"}, 2),
        ({"step": "T1", "session": "1"}, 1),
        ({"time": "2026-03-01T09:04:00Z"}, False),  # during a reference
        ({"time": "2026-03-02T09:02:00Z"}, False),
        ({"time": "2026-03-01T09:06:00Z", "step": "T1"}, False),
        ({"step": "T1", "session": "2"}, False),
        ({"step": "T1", "subject": "7"}, False),
        ({}, False),
    ],
)
def test_an_upload_is_matched_only_where_one_measurement_fits(device, fields, step):
    response = device.reading(**{"subject": "007", "sbp": 121, **fields})
    assert (response.status_code, step_of(response), Upload.objects.get().sbp) == (201, step, 121)


def test_a_subject_alone_names_no_measurement_even_if_it_has_only_one(db):
    assert not DeviceClient(store("subject,ref_sbp", "A,120")).reading(subject="A", sbp=150).json()["matched"]


def test_a_recording_waits_for_the_coordinator_to_save_its_step(bedside):
    bedside.reference()
    device = DeviceClient(bedside.study)
    response = device.recording(subject="S1", step="T0")
    assert bedside.turn.token == "T0-2"
    bedside.test((131, 86))
    assert (device.state(response)["matched"], Estimate.objects.get().sbp) == (True, 131)


def test_an_upload_for_a_repeat_never_lands_on_the_failed_attempt(bedside):
    bedside.reference()
    bedside.test(None, failure="cuff error", time=timezone.now())
    device, taken = DeviceClient(bedside.study), timezone.now().isoformat()
    assert not device.reading(subject="S1", step="T0", sbp=125).json()["matched"]
    bedside.test(None, time=timezone.now())
    assert device.recording(subject="S1", time=taken).json()["measurement"] == Measurement.objects.latest("pk").pk


def test_with_several_visits_a_step_alone_names_none(member):
    bedside = Bedside(member, "bracketed", visit_days=[0, 7])
    bedside.walk([(120, 80)])
    assert "several visits" in DeviceClient(bedside.study).recording(subject="S1", step="T1").json()["unmatched_reason"]


def test_a_wrong_match_is_taken_back(study, device, member):
    device.reading(subject="007", step="T1", sbp=121)
    wrong = device.recording(subject="007", sbp=150, dbp=90, covariates='{"z": 1}').json()["id"]
    client, url = signed_in(member(study, "coordinator")), f"/studies/trial/inbox/{wrong}/"
    for measurement in Measurement.objects.all():
        before = snapshot(measurement)
        client.post(url, {"do": "assign", "measurement": measurement.pk, "reason": "a guess"})
        assert snapshot(measurement)["device_sbp"] == 150
        client.post(url, {"do": "return", "reason": "the wrong step"})
        assert snapshot(measurement) == before
    assert url in client.get("/studies/trial/inbox/").text
    assert_intact(study)


def test_covariates_by_measurement_id(device):
    measurement = Measurement.objects.first()
    device.reading(measurement=measurement.pk, covariates={"diameter_mm": 4})
    measurement.refresh_from_db()
    assert measurement.covariates == {"diameter_mm": 4}


def test_a_second_value_never_overwrites_and_a_coordinator_decides(study, device, member):
    device.reading(subject="007", step="T1", sbp=121)
    second = device.reading(subject="007", step="T1", sbp=150)
    assert "has other values already" in second.json()["unmatched_reason"]
    client, url = signed_in(member(study, "coordinator")), f"/studies/trial/inbox/{second.json()['id']}/"
    assert url in client.get("/studies/trial/inbox/").text
    client.post(url, {"do": "assign", "measurement": Measurement.objects.get(step=2).pk, "reason": "mislabelled"})
    assert list(Estimate.objects.order_by("measurement").values_list("sbp", flat=True)) == [121, 150]
    assert device.state(second)["matched"]
    assert_intact(study)


def test_an_upload_that_came_before_its_table_is_matched_by_the_import(study, device):
    response = device.recording(subject="008", step="T1")
    store(HEADER, *(row.replace("007", "008") for row in ROWS), into=study)
    assert device.state(response)["matched"]


def test_an_upload_takes_a_live_sessions_test_step_but_no_other(bedside):
    device = DeviceClient(bedside.study)
    assert not device.reading(subject="S1", step="T0", sbp=150, dbp=90).json()["matched"]
    bedside.reference()
    earlier = (timezone.now() - timedelta(minutes=3)).isoformat()
    assert not device.reading(subject="S1", time=earlier, sbp=151).json()["matched"]
    assert step_of(device.reading(subject="S1", time=timezone.now().isoformat(), sbp=121, dbp=79)) == 0
    assert device.recording(subject="S1", step="T0").json()["matched"]
    assert (bedside.turn.token, Estimate.objects.get().sbp) == ("R1-3", 121)


@pytest.mark.parametrize("key", ["upload-1", None])
def test_a_retry_returns_the_first_result(device, key):
    first, second = (device.recording(key=key, subject="007", step="T1") for _ in range(2))
    assert (second.status_code, second.json()) == (200, first.json())
    assert Recording.objects.count() == 1


def test_the_same_key_with_other_bytes_is_a_conflict(device):
    device.recording(key="upload-1")
    response = device.recording(signals(1).as_csv(), key="upload-1")
    assert (response.status_code, list(response.json()), Recording.objects.count()) == (409, ["Idempotency-Key"], 1)


def test_equal_readings_with_nothing_to_tell_them_apart_are_both_kept(device):
    assert [device.reading(subject="007", sbp=120).status_code for _ in range(2)] == [201, 201]


def test_a_checksum_is_verified(device):
    content = signals().as_csv()
    sha256 = hashlib.sha256(content).hexdigest()
    assert list(device.recording(content[:-100], sha256=sha256).json()) == ["sha256"]
    assert device.recording(content, sha256=sha256.upper()).json()["sha256"] == sha256


@pytest.mark.parametrize(
    ("send", "field"),
    [
        (lambda device: device.recording(b"ppg\n1\n2"), "file"),
        (lambda device: device.recording(b"\x00\x01\x02"), "file"),
        (lambda device: device.recording(rate_hz="nan"), "rate_hz"),
        (lambda device: device.reading(sbp=120, step="R1"), "step"),
        (lambda device: device.reading(sbp=80, dbp=120), "sbp"),
        (lambda device: device.reading(sbp=120, dpb=80), "dpb"),
        (lambda device: device.reading(covariates={"a": "high"}), "covariates"),
        (
            lambda device: device.client.post("/api/v1/recordings/", {"channels": [1, "x"]}, "application/json"),
            "channels",
        ),
    ],
)
def test_errors_name_the_field(device, send, field):
    response = send(device)
    assert (response.status_code, list(response.json())) == (400, [field])
    assert not Upload.objects.exists()


def test_size_and_rate_limits(device, monkeypatch, settings):
    monkeypatch.setattr(limits, "MOST_RECORDING_BYTES", 1000)
    settings.REQUESTS_PER_MINUTE = 2
    responses = [device.recording() for _ in range(3)]
    assert [each.status_code for each in responses] == [413, 413, 429]
    assert int(responses[2]["Retry-After"]) <= 60


def test_a_large_file_is_kept_unread_and_its_problem_shows_in_its_state(device, monkeypatch):
    monkeypatch.setattr("studies.actions.recordings.MOST_BYTES_READ_AT_ONCE", 10)
    unreadable, packed = (
        device.recording(b"ppg\n" + b"1\n" * 10),
        device.recording(gzip.compress(signals().as_csv()), name="a.csv.gz"),
    )
    finish(Job.objects.all())
    assert device.state(unreadable)["state"] == "failed"
    assert "rate" in device.state(unreadable)["problems"][0]
    assert [each["kind"] for each in device.state(packed)["channels"]] == ["ecg", "ppg"]


def test_channels_are_mapped_once_for_a_device(device):
    def send(seed):
        return device.recording(signals(seed).as_csv().replace(b"PPG", b"led1"))

    before = send(1)
    finish(Job.objects.all())
    assert device.state(before)["features"]["pat_upstroke_ms"] is None
    map_channels(device.device, (("led1", "ppg"), ("led2", "ppg")), by="a test")
    after = send(2)
    finish(Job.objects.all())
    assert [device.state(each)["features"]["pat_upstroke_ms"] for each in (before, after)] == pytest.approx(
        [240] * 2, abs=2
    )


def test_a_token_is_stored_hashed_and_can_be_revoked(study, device):
    assert device.token not in str(vars(device.device)) + str(list(study.audit_events.values()))
    revoke_device(device.device, by="a test")
    assert device.recording().status_code == 401


def test_a_token_is_confined_to_its_study(device):
    own = device.reading(subject="007", step="T1", sbp=120)
    other = DeviceClient(store("subject,ref_sbp", "007,120", slug="other"))
    assert other.client.get(own.json()["url"]).status_code == 404
    assert not other.recording(measurement=own.json()["measurement"]).json()["matched"]
    assert not RecordingSpan.objects.exists()


def test_a_file_that_would_unpack_beyond_the_limit_is_refused_unread(device):
    response = device.recording(gzip.compress(b"1\n")[:-4] + (3 * 1024**3).to_bytes(4, "little"), rate_hz=100)
    assert (response.status_code, list(response.json())) == (400, ["file"])
    assert "2,147,483,648" in response.json()["file"][0]
