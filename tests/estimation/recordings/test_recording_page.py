import json

import numpy as np
import pytest

from estimation.jobs.work import finish
from estimation.models import FeatureSet, Job
from studies.models import Method
from studies.reports.of_method import report_of_method
from tests.helpers import assert_intact, signals, store, study_with_recordings
from tests.site import signed_in


def test_a_window_has_points_rejected_stretches_and_pat_and_does_not_grow(member):
    known = signals(duration_s=600)
    known.ppg[125 * 100 : 125 * 110] = 0
    known.ecg[40_000] = 9
    study = store("subject,ref_sbp,recording", "1,120,a.csv", recordings={"a.csv": known.as_csv()})
    client, url = signed_in(member(study, "monitor")), f"{study.recordings.get().get_absolute_url()}window/"

    ecg, ppg = client.get(url).json()["channels"]
    assert (len(ecg["x"]) <= 3000, max(ecg["y"]), ecg["points"]) == (True, 9, {})
    assert any(start <= 101 and end >= 109 and "flat" in reason for start, end, reason in ppg["rejected"])

    near = client.get(url, {"start_s": 20, "end_s": 30}).json()
    assert near["channels"][0]["y"] == pytest.approx(known.ecg[2500:3752], abs=0.001)
    assert near["channels"][0]["points"]["r"]["x"] == pytest.approx(
        known.r_s[(known.r_s > 20) & (known.r_s < 30)], abs=0.002
    )
    assert np.median(near["pat"]["y"]) == pytest.approx(240, abs=2)


def test_a_rejected_recording_is_left_out_with_its_reason_and_runs_go_stale(member, command):
    study = study_with_recordings()
    command("evaluate", "trial", "--estimator", "dmk-bh")
    client, url = signed_in(member(study, "coordinator")), f"{study.recordings.latest('pk').get_absolute_url()}review/"
    assert "Give a reason" in client.post(url, {"do": "rejected"}, follow=True).text
    client.post(url, {"do": "rejected", "reason": "the strap was loose"})
    assert report_of_method(study.runs.get().method).about.stale

    def excluded():
        return json.loads(command("evaluate", "trial", "--estimator", "dmk-bh", "--json"))["excluded"]

    assert "rejected: the strap was loose" in excluded()[0]["reason"]
    client.post(url, {"do": "accepted", "reason": "it was another subject's strap"})
    assert excluded() == []
    assert_intact(study)


@pytest.mark.parametrize("by_button", [True, False])
def test_a_new_algorithm_version_reprocesses_the_study_and_marks_runs_stale(member, command, by_button):
    study = study_with_recordings()
    command("evaluate", "trial", "--estimator", "dmk-bh")
    FeatureSet.objects.update(algorithm_version=0)
    Method.objects.update(provenance={"features_version": 0})
    client = signed_in(member(study, "coordinator"))
    assert "12 recordings have no features of the present version" in client.get("/studies/trial/recordings/").text
    if by_button:
        assert "0 of 12 recordings processed" in client.post("/studies/trial/recordings/reprocess/", follow=True).text
        finish(Job.objects.all())
    else:
        command("evaluate", "trial", "--estimator", "dmk-bh")
    assert not FeatureSet.objects.filter(algorithm_version=0).exists()
    assert report_of_method(study.runs.earliest("pk").method).about.stale
    assert_intact(study)
