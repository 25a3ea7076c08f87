import csv
import hashlib
import io
import json
import zipfile

import pytest
from django.core.management import CommandError

from estimation.jobs.work import finish
from estimation.models import Job
from estimation.runs.actions import start_run
from studies.actions import entries
from studies.actions.corrections import exclude
from studies.actions.queries import open_query
from studies.actions.sessions import finish_session, start_session
from studies.actions.sign_off import lock_blockers, lock_study
from studies.actions.studies import NewStudy, create_study
from studies.actions.subjects import enrol_subject
from studies.errors import InputError, LockedError
from studies.models import Reference, Signature, Study
from studies.reports.of_method import report_of_method
from studies.reports.render.as_json import report_values
from studies.validation.protocol.guide import Stop
from studies.validation.protocol.protocols import BRACKETED
from studies.validation.protocol.records import Pressure
from tests.helpers import assert_intact, store, study_with_recordings
from tests.site import Bedside, DeviceClient, signed_in


@pytest.fixture
def finished(bedside):
    bedside.walk([(120, 80)] * 5)
    finish_session(bedside.session, by=bedside.coordinator)
    return bedside


def sign(bedside, password="a long passphrase", **changes):
    client, url = signed_in(bedside.investigator), f"{bedside.study.methods.get().get_absolute_url()}sign/"
    data = {"meaning": "approval", "password": password, "seen": client.get(url).context["sha256"]}
    return client.post(url, data | changes, follow=True)


def test_locking_lists_its_blockers(bedside):
    open_query(bedside.subject, text="Is the age right?", by=bedside.investigator)
    DeviceClient(bedside.study).recording()
    assert lock_blockers(bedside.study) == [
        "Session 1 of subject S1 is not finished.",
        f"The query {bedside.subject.queries.get().pk} on subject S1 is open, not closed.",
        "The inbox holds 1 upload.",
        "Workers have 1 job left to do.",
    ]
    with pytest.raises(InputError, match="not finished"):
        lock_study(bedside.study, by=bedside.investigator)


def test_a_tampered_study_cannot_be_locked(finished):
    Reference.objects.update(excluded_reason="outlier")
    with pytest.raises(InputError, match="does not verify"):
        lock_study(finished.study, by=finished.investigator)


def test_a_lock_stops_every_write(finished):
    study, by, device = finished.study, finished.coordinator, DeviceClient(finished.study)
    lock_study(study, by=finished.investigator)
    events = study.audit_events.count()
    for write in (
        lambda: enrol_subject(study, {"code": "S2"}, by=by),
        lambda: start_session(finished.subject, label="2", by=by),
        lambda: exclude(finished.subject, reason="outlier", by=by),
        lambda: open_query(finished.subject, text="Why?", by=by),
        lambda: store("subject,age", "S3,40", into=study, protocol="sequential"),
        lambda: start_run(study, estimator_name="ridge", by=by),
    ):
        with pytest.raises(LockedError):
            write()
    assert {device.reading(subject="S1", sbp=120).status_code, device.recording().status_code} == {423}
    assert study.audit_events.count() == events


def test_signing_needs_a_lock_the_password_and_the_report_that_was_shown(finished):
    assert "Lock the study first" in sign(finished).text
    lock_study(finished.study, by=finished.investigator)
    assert "not your password" in sign(finished, password="a guess").text
    assert "has changed since" in sign(finished, seen="0" * 64).text
    assert not Signature.objects.exists()


def test_a_signature_carries_the_frozen_reports_hash_and_unlocking_voids_it(finished):
    lock_study(finished.study, by=finished.investigator)
    sign(finished)
    sign(finished)
    signature, client = Signature.objects.get(), signed_in(finished.investigator)
    frozen = {
        kind: client.get(f"/studies/ward/signatures/{signature.pk}/report.{kind}").getvalue()
        for kind in ("json", "html")
    }
    assert hashlib.sha256(frozen["json"]).hexdigest() == signature.report_sha256
    for text in (frozen["html"].decode(), client.get(signature.method.get_absolute_url()).text):
        assert all(
            part in text for part in ("Signed by investigator", "I approve this report", signature.report_sha256)
        )

    assert "Give a reason" in client.post("/studies/ward/sign-off/lock/", {"do": "unlock"}, follow=True).text
    client.post("/studies/ward/sign-off/lock/", {"do": "unlock", "reason": "a late correction"})
    assert Signature.objects.get().void_reason == "a late correction"
    assert "Signed by" not in client.get(signature.method.get_absolute_url()).text
    assert "VOID" in client.get(f"/studies/ward/signatures/{signature.pk}/report.html")["Content-Disposition"]
    assert_intact(finished.study)


def test_a_report_that_later_software_words_otherwise_points_to_the_signed_copy(finished, monkeypatch):
    lock_study(finished.study, by=finished.investigator)
    sign(finished)
    monkeypatch.setattr("studies.reports.of_method.__version__", "99")
    page = signed_in(finished.investigator).get(finished.study.methods.get().get_absolute_url()).text
    assert ("Signed by" in page, "The signed copy" in page) == (False, True)


def comparable(method):
    values = report_values(report_of_method(method))
    for left_out in values["excluded"] + values["not_scored"]:
        del left_out["row"]
    return values


def round_trip(command, tmp_path, study):
    command("export_study", study.slug, "--out", tmp_path / "study.zip")
    command("import_study", tmp_path / "study.zip", "--study", "copy")
    assert_intact(copy := Study.objects.get(slug="copy"))
    return copy


@pytest.mark.parametrize("protocol", ["sequential", "bracketed", "paired"])
def test_an_export_imports_to_the_same_report(member, command, tmp_path, protocol):
    bedside = Bedside(member, protocol, observer_tolerance_mmhg=6, population_name="children", device_name="Watch 2")
    bedside.reference((120, 80), (130, 80))
    bedside.reference((120, 80), (126, 80))
    bedside.test(None, failure="=error E3")
    while bedside.turn is not Stop.COMPLETE:
        bedside.reference((121.5, 80)) if bedside.turn.letter == "R" else bedside.test()
    exclude(Reference.objects.latest("pk"), reason="the subject coughed", by="a test")
    if protocol != "paired":  # there, the last step is a test reading, and no reference is repeated
        entries.enter_observer_reading(bedside.session, bedside.turn, Pressure(120, 80), by=bedside.observers[0])
    finish_session(bedside.session, reason="no time left", by=bedside.coordinator)
    exclude(enrol_subject(bedside.study, {"code": "=HYPERLINK(1)"}, by="a test"), reason="withdrew", by="a test")

    original, copy = (
        comparable(each.methods.get()) for each in (bedside.study, round_trip(command, tmp_path, bedside.study))
    )
    assert original["pairs"] == 2
    del original["provenance"], copy["provenance"]  # the lone reading is in the audit trail, not in the table
    assert copy == original
    with zipfile.ZipFile(tmp_path / "study.zip") as archive:
        for name in ("study.csv", "audit-trail.csv"):
            cells = [cell for row in csv.reader(io.StringIO(archive.read(name).decode())) for cell in row]
            assert "'=HYPERLINK(1)" in cells
            assert not any(cell.startswith(("=", "@", "+")) for cell in cells)


def test_an_export_keeps_recordings_and_gives_the_same_estimates(db, command, tmp_path):
    study = study_with_recordings(simulated=True)
    DeviceClient(study).reading(subject="S0", step="1", covariates={"diameter_mm": 4.25})
    copy = round_trip(command, tmp_path, study)
    assert comparable(copy.methods.get()) == comparable(study.methods.get())
    first, second = (
        json.loads(command("evaluate", slug, "--estimator", "dmk-bh", "--json")) for slug in ("trial", "copy")
    )
    assert (second["simulated"], second["sbp"], second["provenance"]) == (True, first["sbp"], first["provenance"])
    with zipfile.ZipFile(tmp_path / "study.zip") as archive:
        listed = dict(line.split("  ")[::-1] for line in archive.read("SHA256SUMS").decode().splitlines())
        assert listed == {name: hashlib.sha256(archive.read(name)).hexdigest() for name in archive.namelist()[:-1]}
        assert {"data-dictionary.csv", "SIMULATED.txt"} < set(listed)


def test_arterial_windows_survive_an_export(db, command, tmp_path, real_data):
    (tmp_path / "t.csv").write_text(
        f"subject,ref_kind,recording\nP,arterial_line,{real_data}/bidmc/bidmc_06_Signals.csv"
    )
    command("import_study", tmp_path / "t.csv", "--study", "line")
    finish(Job.objects.all())
    round_trip(command, tmp_path, Study.objects.get())
    first, second = (
        json.loads(command("evaluate", slug, "--estimator", "dmk-bh", "--json")) for slug in ("line", "copy")
    )
    assert (second["pairs"], second["sbp"]) == (15, first["sbp"])
    assert [each["reason"] for each in second["excluded"]] == [each["reason"] for each in first["excluded"]]


def test_an_export_that_was_edited_is_refused(finished, command, tmp_path):
    command("export_study", "ward", "--out", tmp_path / "a.zip")
    with zipfile.ZipFile(tmp_path / "a.zip") as original, zipfile.ZipFile(tmp_path / "b.zip", "w") as edited:
        for name in original.namelist():
            edited.writestr(name, original.read(name).replace(b",123,", b",120,"))
    with pytest.raises(CommandError, match=r"study\.csv does not match its checksum"):
        command("import_study", tmp_path / "b.zip", "--study", "copy")


def test_a_wfdb_record_is_stored_whole_and_survives_an_export(db, command, tmp_path, real_data):
    (tmp_path / "t.csv").write_text(f"subject,ref_sbp,recording\nP,120,{real_data}/formats/wfdb/a103l.hea")
    command("import_study", tmp_path / "t.csv", "--study", "record")
    original = Study.objects.get().recordings.get()
    copy = round_trip(command, tmp_path, original.study).recordings.get()
    assert (copy.sha256, copy.read_waveform().duration_s) == (original.sha256, 330)


def test_a_study_without_subjects_survives_an_export(db, command, tmp_path):
    study = create_study(NewStudy("empty", "Empty", settings={"visit_days": [0, 7]}), BRACKETED, by="a test")
    assert round_trip(command, tmp_path, study).visit_days == [0, 7]
