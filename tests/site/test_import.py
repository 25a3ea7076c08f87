import io
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError

from bpvalidate.demo.study import simulate_study
from estimation.models import Job
from studies import files
from studies.errors import InputError
from studies.formats.study_table import parse_study_table
from studies.models import AuditEvent, Measurement, Recording, Study, Subject, User
from studies.reports.as_json import report_values
from studies.reports.of_method import report_of_method
from studies.reports.of_table import report_of_table
from tests.helpers import signals, store

HEADER = "subject,session,sex,ref_sbp,device_sbp"


def test_a_stored_study_gives_the_same_report_as_its_table(db):
    simulated = simulate_study(20)
    study = store(simulated.table.decode(), recordings=simulated.recordings)
    stored = report_values(report_of_method(study.methods.get()))
    bare = report_values(report_of_table(parse_study_table("t.csv", simulated.table)))
    assert stored["excluded"]
    for key in ("subjects", "pairs", "sbp", "dbp", "requirements", "excluded", "not_scored"):
        assert stored[key] == bare[key]


def test_a_missing_recording_stores_nothing(db, command, tmp_path):
    (tmp_path / "a.csv").write_bytes(signals().as_csv())
    (tmp_path / "t.csv").write_text("subject,ref_sbp,recording\n1,120,a.csv\n2,130,b.csv")
    with pytest.raises(CommandError, match=r"t\.csv, row 3, column recording: .*b\.csv: No such file"):
        command("import_study", tmp_path / "t.csv", "--study", "trial")
    assert not Study.objects.exists()


def test_a_failed_audit_write_rolls_the_import_back(db, monkeypatch):
    study = store(HEADER, "1,1,F,120,121")
    monkeypatch.setattr(AuditEvent.objects, "bulk_create", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        store("subject,ref_sbp,recording", "2,130,a.csv", into=study, recordings={"a.csv": signals().as_csv()})
    assert [each.objects.count() for each in (Subject, Measurement, Recording, Job)] == [1, 1, 0, 0]


def test_the_import_is_audited_and_its_table_kept(db):
    study = store(HEADER, "1,1,F,120,121")
    event = study.audit_events.get(action="add session")
    assert (event.actor, event.reason) == ("the command line", "imported from table.csv")
    assert "120" in event.new
    assert files.load(study.imports.get().sha256).endswith(b"1,1,F,120,121")


def test_importing_again_adds_nothing_and_a_new_visit_adds_itself(db):
    study = store(HEADER, "1,1,,120,121")
    store(HEADER, "1,1,,120,121", into=study)
    assert Measurement.objects.count() == 1
    store(HEADER, "1,2,F,125,126", into=study)
    assert (Measurement.objects.count(), Subject.objects.get().sex) == (2, "F")


@pytest.mark.parametrize(
    ("row", "message"), [("1,1,F,120,150", "session 1 in study"), ("1,2,M,120,121", "F is stored")]
)
def test_a_table_that_contradicts_the_study_is_refused(db, row, message):
    study = store(HEADER, "1,1,F,120,121")
    with pytest.raises(InputError, match=message):
        store(HEADER, row, into=study)


def test_a_damaged_stored_file_is_noticed(db, settings):
    sha256 = files.store(b"original")
    (settings.HOME / "files" / sha256[:2] / sha256).write_bytes(b"changed")
    with pytest.raises(files.DamagedFileError):
        files.load(sha256)


@pytest.fixture
def upload(client, db):
    client.force_login(User.objects.create_superuser("owner"))

    def post(table, **recordings):
        uploads = [SimpleUploadedFile(name, content) for name, content in recordings.items()]
        fields = {"title": "Pilot", "slug": "pilot", "table": SimpleUploadedFile("t.csv", table.encode())}
        return client.post("/import/", {**fields, "recordings": uploads}, follow=True).text

    return post


def test_upload_page_takes_files_and_zips(upload):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("pilot/waves/b.csv", signals(1).as_csv())
    table = "subject,ref_sbp,recording\n1,120,waves/a.csv\n2,130,waves/b.csv"
    page = upload(table, **{"a.csv": signals().as_csv(), "all.zip": packed.getvalue()})
    assert "2 subjects, 2 sessions, 2 measurements, 2 recordings" in page
    assert Recording.objects.get(name="waves/b.csv").read_waveform().duration_s == 20


def test_an_uploaded_table_cannot_name_a_file_on_the_server(upload, tmp_path):
    (path := tmp_path / "private.csv").write_bytes(signals().as_csv())
    assert "not among the uploads" in upload(f"subject,ref_sbp,recording\n1,120,{path}")
    assert not Study.objects.exists()


def test_one_upload_cannot_stand_for_two_folders_files(upload):
    page = upload("subject,ref_sbp,recording\n1,120,s1/a.csv\n2,130,s2/a.csv", **{"a.csv": signals().as_csv()})
    assert "another folder has a file of this name" in page


def test_upload_page_lists_problems_as_text(upload):
    page = upload("subject,ref_sbp\n1,<b>high</b>")
    assert "t.csv, row 2, column ref_sbp: &#x27;&lt;b&gt;high&lt;/b&gt;&#x27; is not a number" in page
