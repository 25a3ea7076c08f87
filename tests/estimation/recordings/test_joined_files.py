"""Several files on one clock, and references that are read from a finger cuff."""

import json

import numpy as np
import pytest
from pytest import approx

from estimation.estimators.cases import feature_row
from estimation.jobs.work import finish
from estimation.models import Job
from estimation.recordings.stored_clips import load_clips
from estimation.recordings.stored_signals import load_signals
from studies.actions.audit import COMMAND_LINE
from studies.actions.recordings import review_recording
from studies.errors import InputError
from studies.models import Recording, Reference, Study
from studies.reports.of_method import report_of_method
from studies.reports.render.as_json import report_values
from tests.helpers import assert_intact, signals, store
from tests.site import DeviceClient, signed_in

KNOWN = signals(pat_ms=240, duration_s=45, rate_hz=500)


def file(name, samples, first=0, every=4):
    """Every n-th of the 500 samples a second, on a clock that stood at 500 s at the first of them."""
    rows = (f"{500_000 + 2 * at},{samples[at]:.3f}" for at in range(first, len(samples), every))
    return "\n".join([f"time_ms,{name}", *rows, ""]).encode()


# The PPG starts late by 37.5 of its own samples.
FILES = {"ecg.csv": file("ECG", KNOWN.ecg, every=2), "ppg.csv": file("PPG", KNOWN.ppg, first=150)}


def pats_ms(study):
    place = np.flatnonzero(feature_row({"pat_upstroke_ms": 1}) == 1)[0]
    return [each.features[place] for each in load_signals(study).values()]


def test_files_of_one_row_have_timing_between_them_and_are_one_clip(member):
    study = store("subject,ref_sbp,recording", "1,120,ppg.csv|ecg.csv", recordings=FILES)
    finish(Job.objects.all())
    assert pats_ms(study) == [approx(240, abs=2)]
    ((clip,),) = (each.clips for each in load_signals(study, load_clips(study)).values())
    assert (clip.kinds, clip.start_s, len(clip.read().channels)) == ({"ecg", "ppg"}, approx(0.3), 2)

    client = signed_in(member(study, "coordinator"))
    first, second = client.get("/api/v1/studies/trial/features/").json()["results"]
    assert (first["joined"][0]["features"]["pat_upstroke_ms"], second["joined"]) == (approx(240, abs=2), [])
    assert "One recording on a common clock" in client.get(study.recordings.last().get_absolute_url()).text

    review_recording(study.recordings.get(name="ecg.csv"), Recording.Review.REJECTED, reason="loose", by=COMMAND_LINE)
    assert np.isnan(pats_ms(study)).all()
    assert_intact(study)


def test_uploads_for_one_step_are_joined(db):
    study = store("subject,step,ref_sbp", "1,R1,120", "1,T1,", "1,R2,120")
    device = DeviceClient(study)
    for name, content in FILES.items():
        device.recording(content, name=name, subject="1", step="T1")
        finish(Job.objects.all())
    assert pats_ms(study) == [approx(240, abs=2)]


def test_the_command_joins_files(command, tmp_path):
    for name, content in FILES.items():
        (tmp_path / name).write_bytes(content)
    result = json.loads(command("features", *tmp_path.glob("*.csv"), "--join", "--json"))
    assert result["features"]["pat_upstroke_ms"] == approx(240, abs=2)


def beats(name, first_mmhg):
    """A beat every 0.8 s, and 10 mmHg more from the 20th second on."""
    rows = (f"{500 + 0.8 * beat:.2f};{first_mmhg + 10 * (beat >= 25)}" for beat in range(55))
    return "\n".join([f"Time(sec);{name}(mmHg)", *rows]).encode()


WAVE = 100 + 20 * np.sin(2 * np.pi * 1.25 * np.arange(45 * 500) / 500)
FINGER = {"sys.csv": beats("reSYS", 120), "dia.csv": beats("reDIA", 70), "wave.csv": file("reBAP", WAVE), **FILES}


@pytest.mark.parametrize(
    ("files", "expected"), [("sys.csv|dia.csv", [(120, 70), (130, 80)]), ("wave.csv", [(120, 80), (120, 80)])]
)
def test_a_finger_cuff_gives_each_window_its_reference(db, files, expected):
    study = store("subject,ref_kind,recording", f"1,finger_cuff,{files}|ecg.csv|ppg.csv", recordings=FINGER)
    assert set(Reference.objects.values_list("missing_reason", flat=True)) == {"not yet read from the finger cuff"}
    finish(Job.objects.all())
    assert list(Reference.objects.order_by("pk").values_list("sbp", "dbp")) == [approx(x, abs=0.1) for x in expected]
    assert pats_ms(study) == [approx(240, abs=3)] * 2
    clips = [clip for each in load_signals(study, load_clips(study)).values() for clip in each.clips]
    assert [(clip.start_s, clip.end_s) for clip in clips] == [(0, 20), (20, 40)]
    assert [each.kind for each in clips[0].read().channels] == ["ecg", "ppg"]
    assert set(study.audit_events.filter(action__startswith="read").values_list("action", flat=True)) == {
        "read finger cuff"
    }
    assert_intact(study)


def test_a_finger_cuff_is_never_reported_as_an_arterial_line(db):
    with pytest.raises(InputError, match="from a finger cuff, which is no arterial line"):
        store("subject,ref_kind,recording", "1,arterial_line,wave.csv", recordings=FINGER)
    study = store(
        "subject,ref_kind,recording,window_s,device_sbp", "1,finger_cuff,wave.csv,0-20,125", recordings=FINGER
    )
    finish(Job.objects.all())
    report = report_values(report_of_method(study.methods.get()))
    assert (report["sbp"]["mean_error"], report["iso_81060_3"]) == (approx(5, abs=0.1), None)
    assert "finger cuff" in json.dumps(report)
    assert "arterial" not in json.dumps(report)


def test_windows_need_one_clock(db):
    recordings = {**FINGER, "own.csv": signals().as_csv()}
    with pytest.raises(InputError, match="takes one recording, or files on one clock"):
        store("subject,ref_kind,recording", "1,finger_cuff,wave.csv|own.csv", recordings=recordings)


def test_an_export_keeps_the_joins_and_the_finger_cuff(db, command, tmp_path):
    study = store("subject,ref_kind,recording", "1,finger_cuff,sys.csv|dia.csv|ecg.csv|ppg.csv", recordings=FINGER)
    finish(Job.objects.all())
    command("export_study", "trial", "--out", tmp_path / "trial.zip")
    command("import_study", tmp_path / "trial.zip", "--study", "copy")
    finish(Job.objects.all())
    copy = Study.objects.get(slug="copy")
    references = Reference.objects.filter(session__subject__study=copy).order_by("pk")
    assert list(references.values_list("kind", "sbp", "dbp")) == [("finger_cuff", 120, 70), ("finger_cuff", 130, 80)]
    assert pats_ms(copy) == pats_ms(study)
