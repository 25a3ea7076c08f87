"""Runs, the comparison and frozen models, through the pages, the API and the commands."""

import csv
import io
import json
import subprocess
import sys
import zipfile
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.test import Client

from estimation.comparison.actions import start_comparison
from estimation.comparison.of_study import compare
from estimation.estimators.evaluation import evaluate
from estimation.estimators.registry import registry
from estimation.frozen.actions import add_frozen_model, set_estimating_uploads
from estimation.frozen.upload_estimates import estimate_with
from estimation.jobs.work import finish
from estimation.models import FeatureSet, Job, UploadEstimate
from estimation.recordings.delay import state_delay
from estimation.runs import actions
from estimation.runs import execution as runs
from studies import files
from studies.actions.accounts import add_member_token
from studies.actions.participation import record_outcome
from studies.actions.sign_off import lock_study
from studies.errors import InputError, LockedError
from studies.export import export_study
from studies.models import Method
from studies.validation.protocol.participation import Status
from studies.validation.statistics.baselines.catalogue import PLAIN_BASELINES
from tests.helpers import assert_intact, signals, store, study_with_recordings
from tests.site import DeviceClient, signed_in


@pytest.fixture(autouse=True)
def _without_the_slow_baselines(monkeypatch):
    monkeypatch.setitem(evaluate.__kwdefaults__, "baselines", PLAIN_BASELINES)


@pytest.fixture
def study(db):
    return study_with_recordings()


@pytest.fixture
def client(study, member):
    return signed_in(member(study, "investigator"))


def finished(study, estimator="dmk-bh", **options):
    run = actions.start_run(study, estimator_name=estimator, **options, by="a test")
    finish(Job.objects.all())
    run.refresh_from_db()
    return run


def test_one_click_runs_what_applies_and_ranks_it_with_the_device(study, client, monkeypatch):
    few = {name: registry().estimators[name] for name in ("ridge", "yu-lowe-1", "yu-lowe-17", "dmk-bh")}
    monkeypatch.setattr("estimation.estimators.availability.registry", lambda: replace(registry(), estimators=few))
    assert "so wait for them" in client.post("/studies/trial/comparison/run/", follow=True).text
    finish(Job.objects.all())
    broken = Job.objects.last()  # a recording that cannot be processed must not hold the others up
    broken.recording.feature_sets.all().delete()
    Job.objects.filter(pk=broken.pk).update(state="failed", error="unreadable")
    assert "9 runs left" in client.post("/studies/trial/comparison/run/", follow=True).text
    finish(Job.objects.all())
    page = client.get("/studies/trial/comparison/run/", follow=True).text
    for expected in ("the same 6 pairs of 3 subjects", "Device under test", "Yu &amp; Lowe 1, aPTP", "no covariate"):
        assert expected in page
    assert start_comparison(study, by="a test") == []
    ridge = study.runs.filter(estimator="ridge").first()
    assert "pat_upstroke_ms" in client.get(f"/studies/trial/runs/{ridge.pk}/importance/").text
    assert "the same 11 pairs" in client.get(f"/studies/trial/comparison/?method={ridge.method_id}&method=x").text
    assert_intact(study)


def test_a_stale_run_is_not_ranked_and_a_device_alone_has_baselines(study):
    finished(study)
    store("subject,ref_sbp,ref_dbp", "new,120,80", into=study)
    result = compare(study)
    assert [run.estimator for run in result.stale] == ["dmk-bh"]
    device, *baselines = result.ranking.tables[0].rows
    assert (device.accuracy.mae, device.coverage) == (1.5, 12 / 13)
    assert "Mean of the training subjects" in [row.entrant.title for row in baselines]


def study_with_two_cuffs(subjects=3):
    """SBP climbs by 8 a reading. The wrist cuff reads 3 too high for the first subject, 4 for the next, and so on."""
    rows, recordings = ["subject,time,role,ref_kind,ref_sbp,ref_dbp,recording"], {}
    for subject, step in np.ndindex(subjects, 5):
        name, start, sbp = f"{subject}-{step}.csv", f"<b>{subject},2026-01-05 10:{2 * step:02}", 110 + 8 * step
        recordings[name] = signals(seed=5 * subject + step, duration_s=3).as_csv()
        rows.append(f"{start},{'calibration' * (not step)},arm_cuff,{sbp},70,{name}")
        rows.append(f"{start},calibration,wrist_cuff,{sbp + 3 + subject},70,{name}")
    study = store(*rows, recordings=recordings, slug="cuffs")
    finish(Job.objects.all())
    FeatureSet.objects.update(usable=True, features={"pat_upstroke_ms": 250})
    return study


def test_recalibration_from_arm_and_wrist_is_compared(db, member):
    study = study_with_two_cuffs()
    for cuff in ("arm_cuff", "wrist_cuff"):
        finished(study, calibration_name="optp", settings={"recalibrate": "threshold", "cuff": cuff})
    result = compare(study)
    drift, gain = result.recalibrations[0].drift, result.arm_against_wrist[0].gains[0]
    assert (drift.updates, drift.median_gap_min, drift.gains[0].second_mae) == pytest.approx((12, 2, 20))
    # The differences are 3, 4 and 5: their mean is 4 and its standard error 1 / sqrt(3).
    assert (gain.first_mae, gain.second_mae, gain.test.t) == pytest.approx((8, 4, 4 * 3**0.5))
    page = signed_in(member(study, "monitor")).get("/studies/cuffs/comparison/").text
    assert "Arm against wrist" in page and page.count("data-plot") == 4 and "<b>" not in page


def test_a_refused_setting_keeps_the_forms_choices(study, client):
    page = client.post("/studies/trial/runs/", {"estimator": "dmk-bh/aptp", "seed": 0, "gamma": "much"}).text
    assert 'value="dmk-bh/aptp" selected' in page and 'value="much"' in page and "notice error" in page
    assert not study.runs.exists()


def test_a_run_shows_its_progress_and_stops_when_cancelled(study, client, monkeypatch):
    monkeypatch.setattr(runs, "_REPORT_EVERY_S", 0)
    url = client.post("/studies/trial/runs/", {"estimator": "ridge/none", "seed": 0, "channels": "ppg"}).url
    finish(study.jobs.filter(run=None))
    steps = []

    def cancel_in_the_second_fold():
        job = study.runs.get().job
        steps.append(job.step)
        if job.is_open and job.step == "Fold 2 of 3":
            assert 'value="0.25"' in client.get(url).text
            client.post(f"{url}cancel/")

    finish(Job.objects.all(), cancel_in_the_second_fold)
    assert steps[-1] == "Fold 2 of 3" and "was cancelled" in client.get(url).text
    assert not study.methods.exclude(kind=Method.Kind.DEVICE).exists()
    assert "nothing to cancel" in client.post(f"{url}cancel/", follow=True).text
    assert_intact(study)


def test_the_api_starts_cancels_and_compares(study, member):
    api = Client(headers={"Authorization": f"Bearer {add_member_token(member(study, 'investigator'), 'script')}"})

    def post(path, body=None):
        return api.post(f"/api/v1/studies/trial/{path}", body, content_type="application/json").json()

    assert list(post("runs/", {"estimator": "ridge", "settings": {"trials": [1]}})) == ["settings"]
    assert list(post("runs/", {"applies": 7})) == ["applies"]
    kept, dropped = (post("runs/", {"estimator": "dmk-bh", "settings": {"gamma": each}}) for each in (0.016, 0.018))
    assert post(f"runs/{dropped['id']}/cancel/")["state"] == "cancelled"
    finish(Job.objects.all())
    rows = api.get("/api/v1/studies/trial/comparison/").json()["sbp"]["methods"]
    assert {row["title"] for row in rows if not row["baseline"]} == {"Device under test", kept["title"]}
    assert kept["title"] == "dMK-BH, aPTP calibration, gamma 0.016"


def test_an_interrupt_cancels_the_commands_run(study, command, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("estimation.jobs.work.execute_run", interrupt)
    with pytest.raises(CommandError, match="cancelled"):
        command("evaluate", "trial", "--estimator", "ridge")
    assert study.runs.get().job.state == "cancelled"


def test_a_frozen_model_scores_only_new_subjects(study, command, tmp_path):
    path = tmp_path / "model.skops"
    command("evaluate", "trial", "--estimator", "yu-lowe-1", "--calibration", "none", "--freeze", path)
    with pytest.raises(CommandError, match="trained on this subject"):
        command("evaluate", "trial", "--frozen", path)
    other = study_with_recordings(subjects=4, slug="other")  # three of its subjects have the same recordings
    result = json.loads(command("evaluate", "other", "--frozen", path, "--json"))
    assert (result["subjects"], result["pairs"], len(result["excluded"])) == (1, 4, 12)
    assert result["sbp"]["mae"] < 5 < result["baselines"]["training-mean"]["sbp"]["mae"]
    with pytest.raises(CommandError, match="nothing to freeze"):
        command("evaluate", "trial", "--estimator", "dmk-bh", "--freeze", path)
    assert_intact(study)
    assert_intact(other)


def test_a_training_recording_is_recognised_when_it_is_saved_anew_under_another_code(study, command, tmp_path):
    command("evaluate", "trial", "--estimator", "yu-lowe-1", "--calibration", "none", "--freeze", tmp_path / "m.skops")
    resaved = files.load(study.recordings.earliest("pk").sha256).replace(b"\n", b"\r\n")
    recordings = {"old.csv": resaved, "new.csv": signals(seed=99).as_csv()}
    store("subject,ref_sbp,recording", "X,120,old.csv", "Y,120,new.csv", slug="other", recordings=recordings)
    result = json.loads(command("evaluate", "other", "--frozen", tmp_path / "m.skops", "--json"))
    assert (result["pairs"], [each["subject"] for each in result["excluded"]]) == (1, ["X"])


def test_a_model_file_goes_to_another_study_and_estimates_its_uploads(study, client, member):
    run = finished(study, "yu-lowe-1", calibration_name="none", freeze=True)
    assert f"/models/#model-{run.frozen.pk}" in client.get(run.get_absolute_url(), follow=True).text
    content = client.get(f"/studies/trial/models/{run.frozen.pk}/file/").getvalue()
    ward = store("subject,age", "W1,50", slug="ward")
    there, device = signed_in(member(ward, "coordinator")), DeviceClient(ward)
    for file, answer in ((b"junk", "not a frozen model"), (content, "Trained on 3 subjects of Trial")):
        posted = {"file": SimpleUploadedFile("m.skops", file)}
        assert answer in there.post("/studies/ward/models/add/", posted, follow=True).text
    there.post(f"/studies/ward/models/{ward.frozen_models.get().pk}/use/", {"do": "start"})
    device.recording(subject="W1")
    device.recording("\n".join(["time_s,ppg", *(f"{at / 100},1" for at in range(999))]).encode(), subject="W1")
    finish(Job.objects.all())
    good, flat = UploadEstimate.objects.order_by("pk")
    # In the training study, a pulse arrival time of 240 ms goes with an SBP of 126 to 130.
    assert (good.subject_code, good.sbp, good.remark) == ("W1", pytest.approx(128, abs=3), "")
    assert flat.sbp is None and "unusable" in there.get("/studies/ward/models/").text
    assert_intact(ward)
    export_study(ward, exported := io.BytesIO(), by="a test")
    rows = list(csv.DictReader(zipfile.ZipFile(exported).read("upload-estimates.csv").decode("utf-8-sig").splitlines()))
    assert [row["research_estimate_sbp"] for row in rows] == [repr(good.sbp), ""]


def test_a_model_that_needs_a_calibration_says_so_of_uploads(study):
    model = finished(study, "change", freeze=True).frozen
    with pytest.raises(InputError, match="change needs the subject's calibration"):
        set_estimating_uploads(model, is_on=True, by="a test")
    assert estimate_with(model, study.recordings.first())["remark"].startswith("change needs the subject's calibration")


def test_a_frozen_model_knows_its_stated_delay_and_ends_with_a_withdrawal_of_its_data(study):
    state_delay(study, 40, reason="measured", by="a test")
    content = files.load(finished(study, "yu-lowe-1", calibration_name="none", freeze=True).frozen.sha256)
    ward = store("subject,ref_sbp,recording", "W,120,a.csv", slug="ward", recordings={"a.csv": signals(99).as_csv()})
    model, caution = add_frozen_model(ward, content, by="a test"), "was 40 ms in training and is none here"
    assert any(caution in each for each in finished(ward, "", applies=model).method.notes)
    assert caution in estimate_with(model, ward.recordings.get())["remark"]
    state_delay(ward, 25, reason="measured", by="a test")
    assert estimate_with(model, ward.recordings.get())["remark"] == ""

    record_outcome(
        study.subjects.first(), Status.WITHDRAWN, on=date(2025, 1, 1), reason="asked", data_withdrawn=True, by="a test"
    )
    with pytest.raises(InputError, match="has withdrawn their data"):
        actions.start_run(ward, applies=model, by="a test")
    assert estimate_with(model, ward.recordings.get()).keys() == {"remark"}
    anew = finished(study, "yu-lowe-1", calibration_name="none", freeze=True).frozen
    assert "sbp" in estimate_with(anew, ward.recordings.get())


def test_a_locked_study_refuses_every_write(study, client):
    model = finished(study, "yu-lowe-1", calibration_name="none", freeze=True).frozen
    content = client.get(f"/studies/trial/models/{model.pk}/file/").getvalue()
    lock_study(study, by="a test")
    for write in (
        lambda by: actions.start_run(study, applies=model, by=by),
        lambda by: start_comparison(study, by=by),
        lambda by: actions.cancel_runs(study, study.runs.all(), by=by),
        lambda by: add_frozen_model(study, content, by=by),
        lambda by: set_estimating_uploads(model, is_on=True, by=by),
    ):
        with pytest.raises(LockedError):
            write("a test")
    page = client.get("/studies/trial/comparison/").text
    assert "Ranked by MAE" in page and "Run all" not in page


def test_a_study_without_recordings_has_nothing_to_run(db, command):
    study = store("subject,ref_sbp,device_sbp", "1,120,124", "2,130,130")
    with pytest.raises(InputError, match="has no recordings"):
        start_comparison(study, by="a test")
    assert [row["mae"] for row in json.loads(command("compare", "trial", "--json"))["sbp"]["methods"]] == [2, 10]
    assert "Device under test: cannot tell" in command("compare", "trial")


def test_pages_load_no_learning_library():
    code = """
import sys, django
django.setup()
import bpvalidate.urls, estimation.runs.forms
from tests.helpers import report
str(estimation.runs.forms.RunForm()["estimator"])
rows = (f"{age},{age},{90 + age},120,{40 + age}" for age in (30, 40, 50))
assert len(report("subject,age,ref_sbp,device_sbp,covariate_heart_rate_bpm", *rows).baselines) == 5
print([name for name in ("sklearn", "optuna", "skops") if name in sys.modules])
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_a_frozen_models_report_names_the_inputs_that_the_study_lacks(study, command, tmp_path):
    command("evaluate", "trial", "--estimator", "ridge", "--freeze", tmp_path / "ridge.skops")
    store("subject,ref_sbp,recording", "W1,120,a.csv", slug="ward", recordings={"a.csv": signals(99).as_csv()})
    notes = json.loads(command("evaluate", "ward", "--frozen", tmp_path / "ridge.skops", "--json"))["notes"]
    assert any("lacks 1 of the model's" in note and "(age)" in note for note in notes)
