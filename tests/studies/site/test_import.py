import io
import json
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError

from bpvalidate.demo.study import simulate_study
from estimation.models import Job
from studies import files
from studies.actions.corrections import correct_reading, version_of
from studies.errors import InputError
from studies.formats.tables.study_table import parse_study_table
from studies.models import AuditEvent, Estimate, Measurement, Recording, Reference, Study, Subject, User
from studies.reports.of_method import report_of_method
from studies.reports.of_table import report_of_table
from studies.reports.render.as_json import report_values
from tests.helpers import assert_intact, signals, store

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
    monkeypatch.setattr(AuditEvent.objects, "bulk_create", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        store("subject,ref_sbp,recording", "2,130,a.csv", into=study, recordings={"a.csv": signals().as_csv()})
    assert [each.objects.count() for each in (Subject, Measurement, Recording, Job)] == [1, 1, 0, 0]


def test_the_import_is_audited_and_its_table_kept(db):
    study = store(HEADER, "1,1,F,120,121")
    event = study.audit_events.get(target__startswith="reference:")
    assert (event.actor, event.reason) == ("the command line", "imported from table.csv")
    assert json.loads(event.new)["sbp"] == 120
    assert files.load(study.imports.get().sha256).endswith(b"1,1,F,120,121")


def test_importing_again_adds_nothing_and_a_new_visit_adds_itself(db):
    study = store(HEADER, "1,1,,120,121")
    store(HEADER, "1,1,,120,121", into=study)
    assert Measurement.objects.count() == 1
    store(HEADER, "1,2,F,125,126", into=study)
    assert (Measurement.objects.count(), Subject.objects.get().sex) == (2, "F")


def test_a_changed_value_becomes_an_audited_correction(db):
    study = store(HEADER, "1,1,F,120,121", "1,1,F,130,131")
    store(HEADER, "1,1,M,120,121", "1,1,,130,135", into=study)
    store(HEADER, "1,1,,120,", "1,1,,130,135", "1,1,,140,141", into=study)
    assert list(Estimate.objects.order_by("measurement").values_list("sbp", flat=True)) == [121, 135, 141]
    corrections = study.audit_events.filter(action__startswith="correct").order_by("number").values_list("old", "new")
    assert list(corrections) == [('{"sex": "F"}', '{"sex": "M"}'), ('{"device_sbp": 131.0}', '{"device_sbp": 135.0}')]
    assert_intact(study)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (("subject,ref_sbp", "1,130"), "not clear which pair is which"),
        (("subject,ref_sbp", "1,120", "1,125", "1,130"), "not clear which pair is which"),
        (("subject,time,device_sbp", "1,2026-01-01 09:05,131"), "not clear which pair is which"),
        (("subject,time,device_sbp", "1,2026-01-01 09:05,131", "1,2026-01-01 09:10,141"), "which pair is which"),
        (("subject,session,ref_sbp", "1,01,120", "1,01,130"), "session 01 differs only"),
        (("subject,ref_sbp", "01,120", "01,130"), "leading zeros"),
        (("subject,time,ref_sbp", "1,2026-02-01 09:00,150", "1,2026-02-01 09:05,155"), "if this is a new visit"),
        (("subject,obs1_sbp,obs2_sbp", "1,120,120", "1,130,130"), "both observers' readings and a single reference"),
        (("subject,step,ref_sbp", "1,R1,120"), "protocol is sequential, but study trial is paired"),
    ],
)
def test_a_table_that_could_overwrite_other_readings_is_refused(db, lines, message):
    study = store("subject,time,ref_sbp", "1,2026-01-01 09:00,120", "1,2026-01-01 09:05,130")
    with pytest.raises(InputError, match=message):
        store(*lines, into=study)


@pytest.mark.parametrize(
    ("row", "message"),
    [("2026-03-29 09:00,R2,130,", "over six hours from the stored"), (",T2,,124", r"stored as failed \(error E3\)")],
)
def test_a_lone_row_that_does_not_belong_where_its_step_puts_it_is_refused(db, row, message):
    header = "subject,time,step,ref_sbp,device_sbp,test_excluded"
    study = store(header, "A,2026-03-01 09:00,R1,120,,", "A,2026-03-01 09:02,T1,,121,", "A,,T2,,,error E3")
    with pytest.raises(InputError, match=message):
        store(header, f"A,{row},", into=study)
    store(header, "A,2026-03-01 09:04,R2,122,,", into=study)
    assert Reference.objects.count() == 2


def test_an_empty_role_or_condition_erases_nothing(db):
    header = "subject,pair,role,condition,ref_sbp,device_sbp"
    study = store(header, "A,1,calibration,exercise,120,120")
    store(header, "A,1,,,120,121", into=study)
    assert Measurement.objects.values_list("role", "condition").get() == ("calibration", "exercise")
    store(header, "A,1,test,static,120,121", into=study)
    assert Measurement.objects.values_list("role", "condition").get() == ("test", "static")


def test_a_table_that_drops_an_attempt_cannot_correct_another(db):
    study = store("subject,step,device_sbp", "1,T1,150", "1,T1,122")
    with pytest.raises(InputError, match="more attempts at T1 stored"):
        store("subject,step,device_sbp", "1,T1,126", into=study)


def test_an_old_table_cannot_undo_a_correction_made_on_the_site(db):
    study = store(HEADER, "1,1,F,120,121")
    reference = Reference.objects.get()
    correct_reading(reference, {"sbp": 128.0}, seen=version_of(reference), reason="misread", by="a test")
    with pytest.raises(InputError, match=r"has sbp 128\.0, set on the site"):
        store(HEADER, "1,1,F,120,121", into=study)


def test_a_sheet_of_subjects_and_then_the_readings(db, command, real_data):
    command("import_study", real_data / "ppg-bp/subjects-as-published.xlsx", "--study", "ppg-bp")
    assert (Subject.objects.count(), Subject.objects.filter(hypertension=None).count()) == (219, 219)
    added = command("import_study", real_data / "ppg-bp/study.csv", "--study", "ppg-bp")
    assert added == "Added to study ppg-bp: 657 recordings, 219 missing values.\n"


def test_a_damaged_stored_file_is_noticed(db, settings):
    sha256 = files.store(b"original")
    (settings.HOME / "files" / sha256[:2] / sha256).write_bytes(b"changed")
    with pytest.raises(files.DamagedFileError):
        files.load(sha256)


@pytest.fixture
def upload(client, db):
    client.force_login(User.objects.create_superuser("owner"))

    def post(table, choices=None, **recordings):
        uploads = [SimpleUploadedFile(name, content) for name, content in recordings.items()]
        fields = {"title": "Pilot", "slug": "pilot", "table": SimpleUploadedFile("t.csv", table.encode())}
        page = client.post("/import/", {**fields, "recordings": uploads}, follow=True)
        for changes in (choices, None) if choices else (None,):
            assert not Study.objects.exists()
            form = page.context["form"]
            data = {field.name: field.value() or "" for field in form} | {"shown": form.choices_digest, "do": "import"}
            page = client.post(page.request["PATH_INFO"], data | (changes or {}), follow=True)
        return page.text

    return post


def test_the_preview_takes_a_mapping_and_a_date_order_and_shows_them_before_storing(upload):
    upload(
        "Who,When,Mercury\n1,01/02/2026,120",
        {"column_0": "subject", "column_1": "time", "column_2": "ref_sbp", "date_order": "mdy"},
    )
    assert Reference.objects.values_list("sbp", "time__month").get() == (120, 1)


def test_the_blank_template_can_be_filled_in(client, upload):
    header = client.get("/import/template.csv").text
    assert "1 subject." in upload(header + "007" + "," * header.count(","))


def test_upload_page_takes_files_and_zips(upload):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("pilot/waves/b.csv", signals(1).as_csv())
    table = "subject,ref_sbp,recording\n1,120,waves/a.csv\n2,130,waves/b.csv"
    page = upload(table, **{"a.csv": signals().as_csv(), "all.zip": packed.getvalue()})
    assert "2 subjects, 2 sessions, 2 references, 2 measurements, 2 recordings" in page
    assert Recording.objects.get(name="waves/b.csv").read_waveform().duration_s == 20


def test_an_uploaded_table_cannot_name_a_file_on_the_server(upload, tmp_path):
    (path := tmp_path / "private.csv").write_bytes(signals().as_csv())
    assert "not among the uploads" in upload(f"subject,ref_sbp,recording\n1,120,{path}")
    assert not Study.objects.exists()


def test_one_upload_cannot_stand_for_two_folders_files(upload):
    page = upload("subject,ref_sbp,recording\n1,120,s1/a.csv\n2,130,s2/a.csv", **{"a.csv": signals().as_csv()})
    assert "another folder has a file of this name" in page


def test_upload_page_lists_problems_as_text(upload):
    page = upload("subject,ref_sbp\n1,<b>high")
    assert "t.csv, row 2, column ref_sbp: &#x27;&lt;b&gt;high&#x27; is not a number" in page
