"""Networks as jobs, and their pages."""

import io
import subprocess
import sys

import pytest

from bpvalidate.backups import Saved, write_backup
from estimation import tasks
from estimation.comparison.actions import start_comparison
from estimation.comparison.of_study import compare
from estimation.estimators.registry import registry
from estimation.frozen.actions import set_estimating_uploads
from estimation.jobs.work import finish
from estimation.models import Job, Training, UploadEstimate
from estimation.runs import actions
from estimation.runs.journal import RunJournal
from studies import files
from studies.errors import InputError
from tests.helpers import assert_intact, study_with_recordings
from tests.site import DeviceClient, signed_in

SMALL = {"window_s": 4, "width": 0.03, "epochs": 1}


@pytest.fixture
def study(db, request):
    study = study_with_recordings(pairs=getattr(request, "param", 2))
    finish(Job.objects.all())
    return study


@pytest.fixture
def client(study, member):
    return signed_in(member(study, "investigator"))


def start(study, name="cnn", settings=None, **options):
    return actions.start_run(study, estimator_name=name, settings=SMALL | (settings or {}), **options, by="a test")


def done(run):
    tasks.train()
    run.refresh_from_db()
    assert run.method, run.job.error
    return run


def test_only_the_trainer_takes_a_network_and_its_result_is_ranked_frozen_and_applied(study, client):
    run = start(study, freeze=True)
    tasks.work()
    assert "Waiting for the trainer" in client.get(run.get_absolute_url()).text
    done(run)
    assert run.title in [row.entrant.title for row in compare(study).ranking.tables[0].rows]
    assert client.get(f"{run.get_absolute_url()}training/").text.count("on held-out subjects (solid)") == 4
    assert "Only a finished run" in client.get(f"{run.get_absolute_url()}attention/").text
    assert not run.trainings.exclude(checkpoint_sha256="")

    set_estimating_uploads(run.frozen, is_on=True, by="a test")
    DeviceClient(study).recording()
    tasks.work()
    assert 80 < UploadEstimate.objects.get().sbp < 170
    assert_intact(study)

    script = "import django, sys; django.setup(); import bpvalidate.urls, estimation.tasks\n"
    script += "from estimation.estimators.frozen import from_bytes\n"
    script += "print(from_bytes(sys.stdin.buffer.read()).subjects, 'torch' in sys.modules)"
    site = subprocess.run([sys.executable, "-c", script], input=files.load(run.frozen.sha256), capture_output=True)
    assert site.stdout.split() == [b"3", b"False"], site.stderr


def test_the_blend_applies_to_a_network(study):
    run = done(start(study, "cnn", calibration_name="blend"))
    assert any("share of the blend" in note for note in run.method.notes)


@pytest.mark.parametrize("study", [4], indirect=True)
def test_recalibration_fine_tunes_and_attention_is_shown_over_the_waveform(study, client):
    run = done(start(study, "cnn-bigru-attention", {"recalibrate": "threshold", "threshold_mmhg": 0}))
    assert (
        run.trainings.filter(title__contains="fine-tuning").count()
        == sum(map(len, run.drift["updates_min"].values()))
        == 6
    )
    assert run.attention.count() == 3 * 2 * 2  # subjects, scored readings, windows
    assert sum(run.attention.first().weights) == pytest.approx(1, abs=0.001)
    page = client.get(f"{run.get_absolute_url()}attention/?subject=S1&page=4").text
    assert "s1-3.csv" in page and "Window 4 of 4" in page
    assert (page.count("<polyline"), page.count("<rect")) == (2, 2 * 13)


def test_a_cancelled_training_stops_keeps_its_curve_and_leaves_no_checkpoint(study, client, monkeypatch, settings):
    settings.JOB_LEASE_S = 0
    monkeypatch.setattr("estimation.runs.execution._REPORT_EVERY_S", 0)
    run, stored, plot, pages = start(study, settings={"epochs": 50}), set(files.all_stored()), RunJournal.plot, []

    def plot_and_cancel(*arguments):
        plot(*arguments)
        pages.append(client.get(run.get_absolute_url()).text)
        assert len(set(files.all_stored()) - stored) == 1
        client.post(f"{run.get_absolute_url()}cancel/")

    monkeypatch.setattr(RunJournal, "plot", plot_and_cancel)
    tasks.train()
    assert len(pages) == 1 and "Epoch 1 of 1 is kept" in pages[0]
    assert Job.objects.get(run=run).state == "cancelled" and len(Training.objects.get().curve) == 1
    assert set(files.all_stored()) == stored


def test_a_lost_checkpoint_starts_its_training_again_and_does_not_stop_a_backup(study, monkeypatch):
    run = start(study)
    journal = RunJournal(run)
    journal.begin("key", "A fold")
    journal.save("key", b"first")
    first = run.trainings.get().checkpoint_sha256
    journal.save("key", b"second")
    assert RunJournal(run).begin("key", "A fold") == b"second"
    run.trainings.update(checkpoint_sha256=first)
    assert journal.begin("key", "A fold") is None
    own = [each.sha256 for each in (*study.recordings.all(), *study.imports.all())]
    monkeypatch.setattr(files, "all_stored", lambda: [first, *own])
    monkeypatch.setattr("bpvalidate.backups._one_moment", io.BytesIO)  # the test is in a transaction already
    assert write_backup(io.BytesIO()) == Saved(studies=1, files=len(own), damaged=[], missing=[])


def test_comparing_all_starts_no_network(study):
    started = {run.estimator for run in start_comparison(study, by="a test")}
    assert started and not any(registry().estimators[name].is_network for name in started)


def test_a_window_longer_than_the_recordings_says_what_to_set(study):
    run = start(study, settings={"window_s": ""})
    tasks.train()
    assert "no usable 20 s of ecg+ppg, as window_s and channels ask" in Job.objects.get(run=run).error


def test_without_pytorch_the_pages_say_how_to_add_it_and_the_rest_works(study, client, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    for path in ("/studies/trial/estimators/", "/studies/trial/comparison/"):
        assert "pip install &#x27;.[deep]&#x27;" in client.get(path).text
    with pytest.raises(InputError, match="need PyTorch"):
        start(study)
    run = actions.start_run(study, estimator_name="dmk-bh", by="a test")
    tasks.work()
    assert Job.objects.get(run=run).state == "done"
