"""A channel that is left unused is named wherever a recording comes in."""

import io
import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command

from estimation.jobs.work import finish
from estimation.models import Job
from studies.formats.waveforms.limits import Budget
from tests.helpers import signals, store
from tests.site import DeviceClient, signed_in
from tests.studies.formats.waveforms.waveform_samples import written

CONTENT = signals().as_csv().replace(b"PPG", b"<led1>")
TABLE = "subject,ref_sbp,recording\n1,120,a.csv"
NAMED = "channel <led1> is not used, since it is of no known kind"


def test_the_commands_name_it(db, command, tmp_path):
    (tmp_path / "a.csv").write_bytes(CONTENT)
    (tmp_path / "t.csv").write_text(TABLE)
    assert NAMED in command("features", tmp_path / "a.csv")
    assert json.loads(command("features", tmp_path / "a.csv", "--json"))["unused_channels"] == ["<led1>"]
    call_command(
        "import_study", str(tmp_path / "t.csv"), "--study", "trial", stdout=io.StringIO(), stderr=(out := io.StringIO())
    )
    assert f"Warning: a.csv: {NAMED}" in out.getvalue()


def test_the_preview_names_it_and_draws_each_channel(member):
    study = store("subject,ref_sbp", "2,120")
    files = {"table": SimpleUploadedFile("t.csv", TABLE.encode()), "recordings": SimpleUploadedFile("a.csv", CONTENT)}
    page = signed_in(member(study, "coordinator")).post(f"{study.get_absolute_url()}import/", files, follow=True).text
    assert "a.csv: channel &lt;led1&gt; is not used" in page
    assert (page.count('<path d="M0.00,'), "<led1>" in page) == (2, False)


def test_the_uploads_answer_names_it(db):
    device = DeviceClient(store("subject,ref_sbp", "1,120"))
    first, again = device.recording(CONTENT), device.recording(CONTENT)
    assert (first.json()["unused_channels"], first.json()["warnings"]) == (["<led1>"], [NAMED])
    assert again.json() == first.json()


def test_a_small_file_that_unpacks_large_is_left_to_a_worker(db):
    device = DeviceClient(store("subject,ref_sbp", "1,120"))
    flat = written(lambda out: pq.write_table(pa.table({"led1": np.zeros(1_500_000, np.int8)}), out))
    response = device.recording(flat, name="a.parquet", rate_hz=100)
    assert (response.status_code, response.json()["unused_channels"]) == (201, None)
    finish(Job.objects.all())
    assert device.state(response)["unused_channels"] == ["led1"]


def test_a_large_recording_is_drawn_by_the_reader_process(member, monkeypatch):
    study = store(TABLE, recordings={"a.csv": CONTENT})
    client, url = signed_in(member(study, "monitor")), f"{study.recordings.get().get_absolute_url()}window/"
    here = client.get(url).json()
    monkeypatch.setattr("estimation.recordings.views.FOR_A_PAGE", Budget(10, 10))
    assert [client.get(url).json() for _ in range(2)] == [here, here]
