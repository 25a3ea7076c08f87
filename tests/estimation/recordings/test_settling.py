import json

import numpy as np
import pytest
from django.core.management import CommandError
from pytest import approx

from benchmarks.signals.wearables import Scene, record
from estimation.jobs.work import finish
from estimation.models import Job
from estimation.recordings.delay import stated_delay_ms
from estimation.recordings.stored_signals import load_signals
from estimation.signals.catalogue import FEATURE_ORDER
from studies.models import Study
from studies.reports.of_method import report_of_method
from tests.helpers import assert_intact, store, study_with_recordings
from tests.site import signed_in

SHALLOW_S, DEEP_S = Scene(s_depth=1.2), Scene(s_depth=2.4)
VARIED, PACED = Scene(pat_s=1, rhythm_sd_s=0.04), Scene(pat_s=1, rhythm_sd_s=0, rhythm_swing_s=0)


def as_csv(scene, names=("ECG", "PPG")):
    channels = [each for each in record(scene, np.random.default_rng(0)).channels if each.name in names]
    rows = np.column_stack([1.7e9 + np.arange(5000) / 250, *(each.samples for each in channels)])
    return "\n".join([",".join(["time_s", *names]), *(",".join(f"{x:.4f}" for x in row) for row in rows)]).encode()


def processed(*rows):
    """Each row is a subject and a scene."""
    recordings = {f"{subject}{place}.csv": as_csv(scene) for place, (subject, scene) in enumerate(rows)}
    study = store("subject,ref_sbp,recording", *(f"{name[0]},120,{name}" for name in recordings), recordings=recordings)
    finish(Job.objects.all())
    return study


def pats_ms(study):
    return [each.features[FEATURE_ORDER["pat_upstroke_ms"]] for _, each in sorted(load_signals(study).items())]


def test_one_wave_times_all_of_a_subjects_recordings(member):
    study = processed(("A", DEEP_S), ("A", SHALLOW_S), ("A", SHALLOW_S), ("B", DEEP_S))
    assert pats_ms(study) == approx([250, 250, 250, 215], abs=3)
    client, url = signed_in(member(study, "monitor")), study.recordings.get(name="A0.csv").get_absolute_url()
    assert "timed by the first wave" in client.get(url).text
    assert np.median(client.get(f"{url}window/").json()["pat"]["y"]) == approx(250, abs=3)


def test_a_varied_rhythm_settles_the_devices_lag_for_a_paced_one(db):
    assert pats_ms(processed(("A", PACED), ("B", VARIED))) == approx([1000, 1000], abs=3)


def test_files_joined_on_a_clock_are_settled_too(db):
    scenes = {"a": PACED, "b": VARIED}
    files = {f"{key}{name}.csv": as_csv(scene, (name,)) for key, scene in scenes.items() for name in ("ECG", "PPG")}
    study = store(
        "subject,ref_sbp,recording", *(f"{key},120,{key}ECG.csv|{key}PPG.csv" for key in scenes), recordings=files
    )
    finish(Job.objects.all())
    assert pats_ms(study) == approx([1000, 1000], abs=3)


def test_a_stated_delay_is_audited_taken_off_and_exported(member, command, tmp_path):
    study = study_with_recordings(subjects=2, pairs=2)
    command("evaluate", "trial", "--estimator", "dmk-bh")
    before_ms, client = pats_ms(study), signed_in(member(study, "coordinator"))

    def state(delay_ms):
        values = {"delay_ms": delay_ms, "reason": "measured on the bench"}
        return client.post("/studies/trial/recordings/delay/", values, follow=True).text

    assert "must lie from -2000 to 2000" in state(9000)
    assert "as a number" in state("nan")
    assert "delay: 40 ms" in state(40)
    finish(Job.objects.all())
    assert pats_ms(study) == approx(np.subtract(before_ms, 40))
    assert report_of_method(study.runs.get().method).about.stale
    assert "must lie from" in state(-9000)

    command("export_study", "trial", "--out", tmp_path / "trial.zip")
    command("import_study", tmp_path / "trial.zip", "--study", "copy")
    copy = Study.objects.get(slug="copy")
    assert stated_delay_ms(copy) == 40
    assert "delay: not stated" in state("")
    assert_intact(study)
    assert_intact(copy)


def test_a_monitor_cannot_state_a_delay(member):
    study = processed(("A", PACED))
    signed_in(member(study, "monitor")).post("/studies/trial/recordings/delay/", {"delay_ms": 1, "reason": "why not"})
    assert stated_delay_ms(study) is None


def test_the_command_settles_one_subjects_files_or_takes_a_delay(command, tmp_path):
    paths = [tmp_path / f"{place}.csv" for place in range(3)]
    for path, scene in zip(paths, (DEEP_S, SHALLOW_S, SHALLOW_S), strict=True):
        path.write_bytes(as_csv(scene))

    def pats(*flags):
        lines = command("features", *paths, "--json", *flags).splitlines()
        return [json.loads(line)["features"]["pat_upstroke_ms"] for line in lines]

    assert pats() == approx([215, 250, 250], abs=3)
    assert pats("--one-subject", "--delay", "50") == approx([200] * 3, abs=3)
    with pytest.raises(CommandError, match="must lie from"):
        pats("--delay", "nan")
