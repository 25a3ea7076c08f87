"""Live measurements and frozen models in exports, and under `verify`.

tests/releases has a live export and a live backup of one simulated study, made by the first release. It has a frozen
model, and live measurements with an estimate, with a reason, and unfinished; the first one's subject was renamed.
"""
# ruff: noqa: F811

import csv
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from django.apps import apps
from django.core.files.base import ContentFile
from django.core.management.color import no_style
from django.db import connection, transaction

from estimation.frozen.actions import set_estimating_uploads
from estimation.live.actions import take_measurement
from estimation.live.models import LiveMeasurement
from estimation.models import FrozenModel
from studies import files
from studies.actions.archives import import_archive
from studies.actions.recordings import review_recording
from studies.errors import InputError
from studies.export import export_study
from studies.formats.archive import read_archive, write_archive
from studies.models import Recording, Study, Subject
from studies.trail.verification import verify_study
from tests.estimation.live.streams import clock, live, with_model  # noqa: F401
from tests.helpers import ROOT, assert_intact
from tests.site import signed_in

RELEASED = ROOT / "tests" / "releases" / "0.1.0"


def exported(study):
    export_study(study, file := io.BytesIO(), by="a test")
    return file


def imported(file, slug="copy"):
    return import_archive("a.zip", file, slug=slug, by="a test").study


def held(study):
    of_models = ("sha256", "title", "trained_on", "estimates_uploads")
    of_uploads = ("time", "device__name", "measurement__step", "set_aside_reason", "recording__sha256")
    fields = [f"upload__{name}" for name in (*of_uploads, "recording__review")]
    rows = LiveMeasurement.objects.filter(subject__study=study).order_by("pk")
    return (
        list(study.frozen_models.values_list(*of_models)),
        list(rows.values_list("subject__code", "model__sha256", "is_estimated", "sbp", "dbp", "remark", *fields)),
    )


@pytest.fixture
def new(with_model, bedside):
    """One on a step with an estimate, and one in no session with a reason."""
    live = with_model
    bedside.reference(), live.send()
    live.press(subject=bedside.subject, step=live.offer(bedside.subject)[0])
    live.send(stream="b", ppg=np.ones(7500)), live.press()
    return live.study


@pytest.fixture
def old(db):
    """The backup's rows and files. `restore` itself needs a database of its own."""
    with zipfile.ZipFile(RELEASED / "live-backup.zip") as backup, connection.cursor() as cursor:
        for member in map(Path, backup.namelist()):
            if member.parent.name == "files":
                files.store(backup.read(str(member)))
            elif member.parent.name == "rows":
                model = apps.get_model(member.stem)
                for line in backup.read(str(member)).splitlines():
                    model(**json.loads(line)).save_base(raw=True)
                for statement in connection.ops.sequence_reset_sql(no_style(), [model]):
                    cursor.execute(statement)
    return Study.objects.get()


def test_they_come_back_from_an_export_and_from_the_copys_export(new, member):
    set_estimating_uploads(new.frozen_models.get(), is_on=True, by="a test")
    review_recording(new.recordings.latest("pk"), Recording.Review.REJECTED, reason="the clip fell off", by="a test")
    copy = imported(file := exported(new))
    again = imported(exported(copy), "again")
    assert held(new) == held(copy) == held(again) and len(held(new)[1]) == again.recordings.count() == 2
    assert_intact(copy), assert_intact(again)
    assert not copy.devices.filter(revoked_at=None) and not copy.imports.filter(name__regex="^(models|recordings)/")

    first = LiveMeasurement.objects.earliest("pk")
    page = signed_in(member(copy, "monitor")).get("/studies/copy/live/").text
    assert f"{first.pressure} mmHg" in page and "Session 1, T0" in page and "the clip fell off" in page
    archive = zipfile.ZipFile(file)
    row, poor = csv.DictReader(io.StringIO(archive.read("live-measurements.csv").decode("utf-8-sig")))
    assert (row["subject"], float(row["research_estimate_sbp"])) == ("S1", first.sbp)
    assert poor["research_estimate_sbp"] == "" and "is poor" in poor["remark"]
    assert archive.read(row["model"]) == files.load(first.model.sha256)
    assert archive.read(row["recording"]) == files.load(first.upload.recording.sha256)


def test_an_export_whose_live_measurements_do_not_fit_is_refused_whole(new):
    archive = read_archive("a.zip", exported(new))
    members = [(name, archive.read(name)) for name in archive.members if name != "study.json"]
    for wrong in ({"subject": "nobody"}, {"model": "absent"}, {"time": None}, {"sbp": None, "remark": ""}):
        rows = [archive.settings["live_measurements"][0] | wrong]
        write_archive(file := io.BytesIO(), archive.settings | {"live_measurements": rows}, members)
        with pytest.raises(InputError, match="do not fit the export"):
            imported(file)
    assert Study.objects.count() == 1


@pytest.mark.parametrize("made_by", ["new", "old"])
def test_verify_reports_every_change_to_them(made_by, request, db):
    study = request.getfixturevalue(made_by)
    assert_intact(study)
    first, second = (LiveMeasurement.objects.filter(pk=each.pk) for each in LiveMeasurement.objects.order_by("pk")[:2])
    models, row = FrozenModel.objects.all(), first.get()
    for tamper, finding in (
        (lambda: first.update(sbp=row.sbp + 1), f"livemeasurement {row.pk} has sbp {row.sbp + 1}, but"),
        (lambda: first.update(dbp=None), "has dbp None"),
        (lambda: first.update(model=None), "has model None"),
        (lambda: first.update(subject=Subject.objects.exclude(pk=row.subject_id).get()), "has subject"),
        (lambda: second.update(sbp=120), "has sbp 120.0"),
        (lambda: second.update(remark="lost"), "has remark 'lost'"),
        (lambda: second.delete(), "has been deleted"),
        (lambda: study.uploads.filter(pk=row.upload_id).update(time=None), "has time None"),
        (lambda: models.update(title="Better"), "has title 'Better'"),
        (lambda: models.update(sha256=row.upload.recording.sha256), "has sha256"),
        (lambda: models.create(study=study, sha256=row.upload.recording.sha256), "is not in the audit trail"),
    ):
        with transaction.atomic():
            tamper()
            [problem] = verify_study(study, with_files=False)
            assert finding in problem
            transaction.set_rollback(True)

    content, sha256 = files.load(row.model.sha256), row.model.sha256
    files.save_as(f"{sha256[:2]}/{sha256}", ContentFile(content + b"\0"))
    assert verify_study(study) == [f"{row.model}: the stored file {sha256} no longer matches its checksum"]
    files.store(content)


def test_the_first_releases_rows_can_be_finished_and_exported(old):
    unfinished = LiveMeasurement.objects.get(is_estimated=False)
    take_measurement(unfinished.upload.device, unfinished.subject, None, press="c" * 8, by="a test")
    assert LiveMeasurement.objects.filter(is_estimated=True).count() == 3
    assert_intact(old)
    assert held(imported(exported(old))) == held(old)


def test_the_first_releases_export_imports_with_its_live_recordings_as_source_files(db):
    with (RELEASED / "live-export.zip").open("rb") as file:
        copy = imported(file)
    assert sorted(copy.subjects.values_list("code", flat=True)) == ["A1", "B"]
    assert copy.imports.filter(name__contains="/live-").count() == 3
    assert_intact(copy)
