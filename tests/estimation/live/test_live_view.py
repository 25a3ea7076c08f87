# ruff: noqa: F811
import json
import re
import sys
import threading
import zipfile

import numpy as np
import pytest
from django.core.files.storage import default_storage
from drf_spectacular.drainage import GENERATOR_STATS
from drf_spectacular.generators import SchemaGenerator
from numpy.testing import assert_array_equal

from estimation.frozen.actions import set_estimating_uploads
from estimation.frozen.freezing import thaw
from estimation.jobs.work import finish
from estimation.live import actions, network_process, readiness
from estimation.live.models import LiveMeasurement, LiveStream
from estimation.live.tail import KEPT_S
from estimation.models import Job, UploadEstimate
from estimation.runs.actions import start_run
from studies import files
from studies.actions.audit import Trail
from studies.actions.sign_off import lock_study
from studies.child_process import Child
from studies.loading import load_study
from studies.models import Study
from studies.reports.of_method import report_of_method
from studies.reports.render.as_json import report_values
from studies.trail.data_hashes import inputs_sha256
from tests.estimation.live.streams import GOOD, Live, clock, live, model_file, with_model  # noqa: F401
from tests.helpers import assert_intact, store, study_with_recordings
from tests.site import signed_in
from tests.system.processes import wait_for


def test_a_press_stores_the_last_20_s_and_shows_an_estimate(member):
    study = study_with_recordings()
    run = start_run(study, estimator_name="yu-lowe-1", calibration_name="none", freeze=True, by="a test")
    finish(Job.objects.all())
    run.refresh_from_db()
    live = Live(study, member(study, "coordinator"), run.frozen)
    live.send(0, 10), live.send(5, 31), live.send(0, 10)
    assert "Good signal" in live.signal
    answer, measurement = live.press(), LiveMeasurement.objects.get()
    # In the training study, a pulse arrival time of 240 ms goes with an SBP of 126 to 130.
    assert answer.status_code == 201 and 122 < measurement.sbp < 134
    assert re.search(f">{measurement.pressure}</span> mmHg .*For research only", answer.text)
    assert "&lt;b&gt;new" in answer.text and "<b>" not in answer.text
    stored = measurement.upload.recording.read_waveform()
    assert_array_equal([each.samples for each in stored.channels], [GOOD.ecg[1375:3875], GOOD.ppg[1375:3875]])
    events = live.study.audit_events.filter(action__endswith="live measurement")
    assert [each.actor for each in events] == ["coordinator"] * 2
    assert_intact(live.study)


def test_poor_signal_is_stored_with_a_reason_and_gets_no_number_anywhere(with_model):
    live, noise = with_model, np.random.default_rng(0).normal(size=7500)
    set_estimating_uploads(live.model, is_on=True, by="a test")
    from_13_s = np.arange(7500) > 13 * 125
    poor = {
        "flat": {"ppg": np.ones(7500)},
        "absent": {"ppg": np.full(7500, np.nan)},
        "noise": {"ppg": noise},
        "no-ecg": {"ecg": noise},
        "moved": {"ppg": GOOD.ppg + 200 * noise * from_13_s},
        "gap": {"ppg": np.where(from_13_s, np.nan, GOOD.ppg)},
    }
    for name, channels in poor.items():
        live.send(stream=name, **channels)
        assert "Poor signal" in live.signal and "heart rate" not in live.signal, name
        answer = live.press()
        assert answer.status_code == 201 and "the signal is poor: " in answer.text and " mmHg" not in answer.text
    finish(Job.objects.all())
    assert LiveMeasurement.objects.filter(sbp=None).count() == len(poor) and not UploadEstimate.objects.exists()


def test_a_streamed_accelerometer_rejects_steps_and_is_stored(live):
    def send(stream, *channels):
        sent = [
            {"name": name, "kind": name[:3], "rate_hz": 125, "first": 0, "samples": each[:2500].tolist()}
            for name, each in channels
        ]
        body = {"stream": stream, "age_s": 0, "channels": sent}
        return live.sender.client.post("/api/v1/live/", body, "application/json")

    shaken = ("acc_x", 1 + 0.3 * (GOOD.ppg - GOOD.ppg.mean()) / GOOD.ppg.std())
    assert send("alone", shaken).status_code == 400
    send("a", ("ppg", GOOD.ppg))
    assert "Good signal" in live.signal
    send("b", ("ppg", GOOD.ppg), shaken)
    assert "the pulses follow the accelerometer" in live.signal and "follow the accelerometer" in live.press().text
    stored = LiveMeasurement.objects.get().upload.recording.read_waveform()
    assert [each.kind for each in stored.channels] == ["ppg", "acc"]


def test_a_failing_model_loses_no_measurement_and_a_wild_one_shows_no_number(with_model, monkeypatch):
    with_model.send()
    monkeypatch.setattr(actions, "estimate_apart_if_network", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        with_model.press()
    monkeypatch.setattr(actions, "estimate_apart_if_network", lambda *_: {"sbp": 70.0, "dbp": 95.0, "remark": ""})
    answer = with_model.press()
    assert "Already stored" in answer.text and "no possible pressure" in answer.text and " mmHg" not in answer.text


def test_a_networks_process_that_dies_loses_no_measurement(with_model, monkeypatch):
    monkeypatch.setattr(network_process, "_is_network", lambda _model: True)
    monkeypatch.setattr(network_process, "child", Child(longest_s=60, prepare=sys.exit))
    with_model.send()
    answer = with_model.press()
    assert answer.status_code == 201 and "applies networks stopped" in answer.text and " mmHg" not in answer.text
    assert_intact(with_model.study)


def test_the_page_says_that_a_model_is_loading_and_why_it_cannot_be_loaded(with_model, monkeypatch):
    live, may_load = with_model, threading.Event()
    monkeypatch.setattr(readiness, "_loads", {})
    monkeypatch.setattr(readiness, "thaw", lambda sha256: may_load.wait(30) and thaw.__wrapped__(sha256))
    default_storage.delete(f"{live.model.sha256[:2]}/{live.model.sha256}")
    live.send()
    assert "The model is loading" in live.signal and "Good signal" in live.signal
    may_load.set()
    wait_for(lambda: re.search("cannot be loaded.* is missing; add its file again", live.signal), 30)
    files.store(model_file())
    monkeypatch.setattr(readiness, "_TRY_AGAIN_AFTER_S", 0)
    wait_for(lambda: "The model" not in live.signal, 30)


def test_a_stream_that_is_not_the_present_20_s_is_refused_with_the_reason(live, clock):
    def assert_refused(reason):
        answer = live.press()
        assert answer.status_code == 422 and reason in answer.text and reason in live.signal

    assert_refused("is not streaming")
    live.send(0, 0.01)
    assert_refused("only 0 of the 20 s")
    live.send(0, 19)
    assert_refused("only 19 of the 20 s")
    live.send(19, 30, age_s=40)  # from a backlog
    assert_refused("40 s old")
    live.send(30, 31)
    clock.now += 4
    live.send(30, 31)
    assert_refused("4 s old")
    for second in range(25):
        clock.now += 1.25
        live.send(second, second + 1, stream="slow")
    assert_refused("80% of the stated rate")
    assert not live.study.recordings.exists()


def test_pressing_twice_stores_once(live, bedside):
    live.send()
    assert [live.press("0" * 8).status_code, live.send(20, 21).status_code, live.press().status_code] == [201, 200, 200]
    live.send(21, 30)
    assert live.press("0" * 8).status_code == 200  # its answer was lost
    assert "is stored for subject" in live.press(subject=bedside.subject).text
    assert live.study.recordings.count() == 1
    assert live.press().status_code == 201


def test_nothing_is_stored_without_its_audit_event(live, monkeypatch):
    live.send()
    monkeypatch.setattr(Trail, "save", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        live.press()
    assert not live.study.recordings.exists() and not LiveMeasurement.objects.exists()


def test_the_session_the_report_and_an_export_are_undisturbed(live, bedside, command, tmp_path):
    def results(study):
        return report_values(report_of_method(study.methods.get())), inputs_sha256(study, load_study(study))

    study = live.study
    bedside.walk([(120, 80)] * 3), bedside.reference()
    before = bedside.turn, results(study)
    live.send()
    assert live.press(subject=bedside.subject).status_code == 201
    assert (bedside.turn, results(study)) == before
    assert live.sender.reading(subject="S1", step="T3", sbp=121, dbp=80).json()["matched"]
    command("export_study", study.slug, "--out", tmp_path / "a.zip")
    command("import_study", tmp_path / "a.zip", "--study", "copy")
    assert_intact(study), assert_intact(copy := Study.objects.get(slug="copy"))
    assert results(copy)[0]["sbp"] == results(study)[0]["sbp"]
    assert copy.recordings.get().sha256 == study.recordings.get().sha256
    assert re.search("S1.*a live measurement", zipfile.ZipFile(tmp_path / "a.zip").read("uploads.csv").decode())


def test_a_locked_study_refuses_the_press_and_the_stream(member):
    study = store("subject,ref_sbp,device_sbp", "1,120,121")
    live = Live(study, member(study, "coordinator"))
    live.send()
    lock_study(live.study, by="a test")
    assert (live.press().status_code, live.send(20, 21).status_code) == (423, 423)
    assert not LiveMeasurement.objects.exists()


def test_observers_and_devices_cannot_open_it_and_monitors_only_watch(live, bedside, member):
    assert live.send().json() == {"next": [2500, 2500]}
    for client, statuses in (
        (signed_in(bedside.observers[0]), [403, 403, 403]),
        (signed_in(member(live.study, "monitor")), [200, 200, 403]),
        (live.sender.client, [302, 302, 302]),
    ):
        answers = (
            client.get("/studies/ward/live/"),
            client.get(f"{live.url}/signal/"),
            client.post(f"{live.url}/measure/"),
        )
        assert [each.status_code for each in answers] == statuses
    assert live.client.post("/api/v1/live/").status_code == 403


def test_a_stream_is_one_bounded_row_and_has_one_recorder(live, clock):
    live.send(0, 30), live.send(30, 60)
    assert [len(each.samples) for each in LiveStream.objects.get().tails] == [KEPT_S * 125] * 2
    row = LiveStream.objects.values().get()
    assert json.loads(json.dumps(row)) == row  # as a backup keeps it
    assert [live.send(0, 1, stream="b").status_code, live.send(50, 60).status_code] == [200, 409]
    clock.now += 10
    assert live.send(50, 60).json() == {"next": [7500, 7500]}
    assert "Poor signal" in live.signal  # what came before its return is missing


def test_a_wrong_batch_is_refused_whole(live):
    live.send(0, 1)
    wrongs = [{"kind": "abp"}, {"name": "same"}, {"rate_hz": 100}, {"first": -1}, {"age_s": -1}, {"stream": ""}]
    for wrong in (*wrongs, *({"samples": each} for each in (["1"], [True], [[1]], [10**400], 5))):
        assert live.send(1, 2, **wrong).status_code == 400, wrong
    assert [each.end for each in LiveStream.objects.get().tails] == [125, 125]


def test_the_route_is_in_the_schema_without_warnings():
    GENERATOR_STATS.reset()
    assert "post" in SchemaGenerator().get_schema(public=True)["paths"]["/api/v1/live/"]
    assert not GENERATOR_STATS
