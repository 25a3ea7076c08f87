import json
import time
from datetime import timedelta

import pytest
from django.core.management import CommandError
from django.utils import timezone

from estimation.jobs import leases, queue
from estimation.jobs.work import finish
from estimation.models import FeatureSet, Job
from estimation.runs.execution import execute_run
from studies.errors import StorageError
from studies.loading import load_study
from studies.models import Method, Reference
from studies.reports.of_method import report_of_method
from tests.helpers import store, study_with_recordings
from tests.site import signed_in


@pytest.fixture
def study(db):
    return study_with_recordings(subjects=1, pairs=1)


def time_passes():
    Job.objects.update(due_at=timezone.now() - timedelta(seconds=1))


def test_a_leased_job_is_taken_over_only_when_its_lease_ends(study):
    assert queue.claim(Job.objects.all())
    assert queue.claim(Job.objects.all()) is None
    time_passes()
    finish(Job.objects.all())
    assert (Job.objects.get().state, FeatureSet.objects.get().usable) == ("done", True)


def test_a_job_that_always_fails_stops_visibly(study):
    for _ in range(queue.MOST_ATTEMPTS):
        queue.perform(queue.claim(Job.objects.all()), lambda _: 1 / 0)
        time_passes()
    assert queue.claim(Job.objects.all()) is None
    assert Job.objects.values_list("state", "error").get() == ("failed", "ZeroDivisionError: division by zero")


def test_a_job_that_runs_out_of_memory_fails_at_once_and_names_the_setting(study):
    queue.perform(queue.claim(Job.objects.all()), lambda _: bytearray(2**60))
    job = Job.objects.get()
    assert (job.state, "BPVALIDATE_JOB_MEMORY_MB" in job.error) == ("failed", True)


@pytest.mark.parametrize("gets_on", [True, False])
def test_a_long_job_keeps_its_lease_only_while_it_gets_on(db, settings, monkeypatch, gets_on):
    settings.JOB_LIMIT_S, causes = 0.5, []
    monkeypatch.setattr(leases, "LEASE", timedelta(seconds=0.3))
    with leases.renewing(Job(), Job.objects.none(), causes.append):
        for _ in range(100):
            time.sleep(0.01)
            if gets_on:
                leases.watchdog.note_progress()
    assert causes == ([] if gets_on else ["it made no progress for 0.5 s; see BPVALIDATE_JOB_LIMIT_S"])


def test_a_job_that_kills_its_workers_stops_too(study):
    while queue.claim(Job.objects.all()):
        time_passes()
    assert Job.objects.values_list("state", "attempts").get() == ("failed", queue.MOST_ATTEMPTS)


def test_repeating_jobs_doubles_nothing(db, command):
    study = study_with_recordings()
    command("evaluate", "trial", "--estimator", "dmk-bh")
    before = (FeatureSet.objects.count(), Method.objects.count())
    queue.queue_again(Job.objects.all())
    finish(Job.objects.all())
    execute_run(study.runs.get())
    assert (FeatureSet.objects.count(), Method.objects.count()) == before


def test_new_data_marks_a_run_stale(db, command):
    study = study_with_recordings()
    command("evaluate", "trial", "--estimator", "ridge")
    method = study.runs.get().method
    assert not report_of_method(method).about.stale
    store("subject,ref_sbp,ref_dbp", "new,120,80", into=study)
    assert report_of_method(method).about.stale


def test_visits_are_put_in_order(db):
    study = store("subject,session,ref_sbp", "1,14,120", "1,7,120", "1,0,120")
    assert [session.label for session in load_study(study).sessions] == ["0", "7", "14"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("other --estimator ridge", "no study 'other'; stored studies: trial"),
        ("trial --estimator magic", "'magic' is not one of"),
        ("trial --estimator dmk-bh --calibration none", "takes calibration"),
        ("trial --estimator dmk-bh", "can estimate nothing"),
        ("trial --estimator ridge --set trials", "write it as NAME=VALUE"),
        ("trial --estimator ridge --set trials=many", "must be a whole number"),
        ("trial --estimator ridge --freeze nowhere/model.skops", "a folder that exists"),
        ("trial --frozen nowhere.skops", "No such file"),
        ("trial --estimator ridge --out report.doc", "must end in"),
    ],
)
def test_evaluate_explains_what_it_cannot_do(study, command, arguments, message):
    with pytest.raises(CommandError, match=message):
        command("evaluate", *arguments.split())


def test_ridge_on_real_fingertip_clips(db, command, real_data):
    command("import_study", real_data / "ppg-bp/study.csv", "--study", "ppg-bp")
    result = json.loads(command("evaluate", "ppg-bp", "--estimator", "ridge", "--json"))
    assert result["subjects"] == 219
    assert result["accuracy_met"] is False
    # Independent figures, each the mean of ten splits.
    for name, expected in (("training-mean", (16.3, 8.8)), ("demographics", (13.9, 8.6))):
        assert [result["baselines"][name][each]["mae"] for each in ("sbp", "dbp")] == pytest.approx(expected, abs=0.4)


def test_dmk_bh_on_real_arterial_lines(db, command, real_data):
    command("import_study", real_data / "bidmc/study.csv", "--study", "bidmc")
    result = json.loads(command("evaluate", "bidmc", "--estimator", "dmk-bh", "--calibration", "aptp", "--json"))
    assert result["subjects"] == 6
    assert result["pairs"] + len(result["excluded"]) + len(result["not_scored"]) == 7 * 24
    assert result["baselines"]["carried-forward"]["sbp"]["mae"] > 0
    # The last two minutes of record 06 are a flush and a line open to air.
    void = Reference.objects.filter(session__subject__code="P09", session__label="2", sbp=None)
    assert sorted(void.values_list("step", flat=True)) == [19, 20, 21, 22, 23, 24]


def test_rejecting_a_recording_takes_its_failure_off_the_results_page(study, member):
    Job.objects.update(state="failed", error="unreadable")
    client, recording = signed_in(member(study, "coordinator")), study.recordings.get()
    page = f"{study.get_absolute_url()}estimators/"
    assert "could not be processed" in client.get(page).text
    client.post(f"{recording.get_absolute_url()}review/", {"do": "rejected", "reason": "a broken file"})
    assert "could not be processed" not in client.get(page).text


def test_a_run_that_the_study_cannot_feed_raises_no_alarm_but_storage_that_keeps_refusing_does(study, client, command):
    with pytest.raises(CommandError, match="can estimate nothing"):
        command("evaluate", "trial", "--estimator", "yu-lowe-17")
    assert client.get("/health/").json()["failed_jobs"] == 0

    def refuse(_):
        raise StorageError("the disk is full")

    queue.queue_again(Job.objects.exclude(run=None))
    while job := queue.claim(Job.objects.all()):
        queue.perform(job, refuse)
        time_passes()
    assert client.get("/health/").json()["failed_jobs"] == 1
