"""What each release stored opens whole. That release wrote its folder here, from simulated data. Never edit one."""

import json
import os
from pathlib import Path

import pytest

from studies.models import Study
from studies.reports.of_method import report_of_method
from studies.reports.render.as_json import report_values
from tests.helpers import assert_intact, study_with_recordings
from tests.releases.interface import interface
from tests.system.processes import installed

each_release = pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("*.*.*/")), ids=lambda each: each.name
)
PLANNED = Path(__file__).parent / "0.1.0+3f0292c"
FINISH_THE_OPEN_SESSION = """
from studies.actions import entries, sessions
from studies.reports.of_method import report_of_method
from studies.reports.render.as_json import report_values
from studies.validation.protocol.records import Pressure
from studies.models import Session
session = Session.objects.get(subject__study__slug="ward", finished_at=None)
first, second = session.observers.values()
entries.enter_observer_reading(session, sessions.current_turn(session), Pressure(112, 72), by=second)
for _ in range(2):
    entries.enter_test(session, sessions.current_turn(session), Pressure(113, 71), time=None, by=first)
    turn = sessions.current_turn(session)
    for observer in (first, second):
        entries.enter_observer_reading(session, turn, Pressure(112, 72), by=observer)
sessions.finish_session(session, by=first)
print(report_values(report_of_method(Method.objects.get(study__slug="ward")))["pairs"])
"""
READ_BACK = """
import json
from studies.actions.uploads import Sent, receive_upload
from studies.reports.render.as_json import report_values
from studies.reports.of_method import report_of_method
methods = Method.objects.filter(baseline_for=None)
reports = {f"{each.study.slug}/{each.name}": report_values(report_of_method(each)) for each in methods}
_, is_new = receive_upload(Device.objects.get(), Sent(subject_code="S0", step=1, sbp=110.0, dbp=69.0), key="first")
print(json.dumps([reports, is_new, Signature.objects.filter(voided_at=None).count()]))
"""


def recorded(release):
    return json.loads((release / "reports.json").read_text())


def essentials(report):
    return [report["pairs"], pytest.approx(report["sbp"]["mean_error"]), report["provenance"]["data_sha256"]]


@pytest.mark.stack
@each_release
def test_its_database_migrates_with_its_hashes_runs_and_retries_standing(release, tmp_path):
    with installed(tmp_path, os.environ.get("DATABASE_URL")) as site:
        intact = site.run("restore", release / "backup.zip").stdout.count("intact")
        reports, retry_is_new, signatures = json.loads(site.python(READ_BACK))
    assert {name: essentials(each) for name, each in reports.items()} == recorded(release)
    assert intact == len({name.partition("/")[0] for name in reports})
    assert not any(each["stale"] for each in reports.values())
    assert (retry_is_new, signatures) == (False, 1)


@each_release
def test_its_export_imports_to_the_same_data(release, db, command):
    command("import_study", release / "export.zip", "--study", "copy")
    assert_intact(study := Study.objects.get())
    report = report_values(report_of_method(study.methods.get(kind="device")))
    assert essentials(report) == recorded(release)["trial/device"]


@each_release
def test_its_frozen_model_scores_other_subjects(release, db, command):
    study_with_recordings(subjects=2, pairs=1, first_subject=6)
    assert json.loads(command("evaluate", "trial", "--frozen", release / "model.skops", "--json"))["pairs"] == 2


@pytest.mark.stack
def test_a_session_left_open_with_one_observer_to_go_can_be_finished(tmp_path):
    with installed(tmp_path, os.environ.get("DATABASE_URL")) as site:
        site.run("restore", PLANNED / "backup.zip")
        assert site.python(FINISH_THE_OPEN_SESSION) == "6"
        site.run("verify")


def test_an_exported_study_with_calibrations_and_follow_ups_imports_to_the_same_data(db, command):
    command("import_study", PLANNED / "visits-export.zip", "--study", "copy")
    assert_intact(study := Study.objects.get())
    assert essentials(report_values(report_of_method(study.methods.get()))) == recorded(PLANNED)["visits/device"]


def test_every_released_route_flag_task_and_json_key_is_still_there(db, command):
    command("import_study", PLANNED / "export.zip", "--study", "copy")
    today, released = interface(PLANNED), json.loads((PLANNED / "interface.json").read_text())
    assert [f"{part}: {name}" for part, names in released.items() for name in names if name not in today[part]] == []
