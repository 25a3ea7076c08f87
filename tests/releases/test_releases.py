"""What each release stored opens whole. That release wrote its folder here, from simulated data. Never edit one."""

import json
import os
from pathlib import Path

import pytest

from studies.models import Study
from studies.reports.as_json import report_values
from studies.reports.of_method import report_of_method
from tests.helpers import assert_intact, study_with_recordings
from tests.system.processes import installed

each_release = pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("*.*.*/")), ids=lambda each: each.name
)
READ_BACK = """
import json
from studies.actions.uploads import Sent, receive_upload
from studies.reports.as_json import report_values
from studies.reports.of_method import report_of_method
methods = Method.objects.filter(baseline_for=None)
reports = {f"{each.study.slug}/{each.name}": report_values(report_of_method(each)) for each in methods}
_, is_new = receive_upload(Device.objects.get(), Sent(subject_code="S0", step=1, sbp=110.0, dbp=69.0), key="first")
print(json.dumps([reports, is_new, Signature.objects.filter(voided_at=None).count()]))
"""


def essentials(report):
    return [report["pairs"], pytest.approx(report["sbp"]["mean_error"]), report["provenance"]["data_sha256"]]


@pytest.mark.stack
@each_release
def test_its_database_migrates_with_its_hashes_runs_and_retries_standing(release, tmp_path):
    with installed(tmp_path, os.environ.get("DATABASE_URL")) as site:
        assert site.run("restore", release / "backup.zip").stdout.count("intact") == 2
        reports, retry_is_new, signatures = json.loads(site.python(READ_BACK))
    assert {name: essentials(each) for name, each in reports.items()} == json.loads(
        (release / "reports.json").read_text()
    )
    assert not any(each["stale"] for each in reports.values())
    assert (retry_is_new, signatures) == (False, 1)


@each_release
def test_its_export_imports_to_the_same_data(release, db, command):
    command("import_study", release / "export.zip", "--study", "copy")
    assert_intact(study := Study.objects.get())
    report = report_values(report_of_method(study.methods.get(kind="device")))
    assert essentials(report) == json.loads((release / "reports.json").read_text())["trial/device"]


@each_release
def test_its_frozen_model_scores_other_subjects(release, db, command):
    study_with_recordings(subjects=2, pairs=1, first_subject=6)
    assert json.loads(command("evaluate", "trial", "--frozen", release / "model.skops", "--json"))["pairs"] == 2
