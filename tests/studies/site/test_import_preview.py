"""The preview's questions, and what a study remembers of the answers."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.urls import reverse

from studies.models import Estimate, Measurement, ObserverReading, Study, Subject, User
from tests.helpers import assert_intact, store

WIDE = "id,gender,HG1,HG2,OSC1,OSC2\n"
ANSWERS = {"HG#": "ref_sbp", "OSC#": "device_sbp", "1 means": "M", "2 means": "F"}
FLAGS = ("--column", "HG=ref_sbp", "--column", "OSC=device_sbp", "--coding", "sex:1=M,2=F")


class Preview:
    def __init__(self, client, table, address="/import/"):
        self.client = client
        fields = {"title": "Pilot", "slug": "pilot", "table": SimpleUploadedFile("t.csv", table.encode())}
        self.page = client.post(address, fields, follow=True)

    @property
    def labels(self):
        return [field.label for field in self.page.context["form"]][3:]

    def press(self, button, answers=None):
        form = self.page.context["form"]
        data = {field.name: (answers or {}).get(field.label, field.value() or "") for field in form}
        data |= {"shown": form.choices_digest, "do": button}
        self.page = self.client.post(self.page.request["PATH_INFO"], data, follow=True)
        return self


@pytest.fixture
def owner(client, db):
    client.force_login(User.objects.create_superuser("owner"))
    return client


def sexes():
    return dict(Subject.objects.values_list("code", "sex"))


def test_it_asks_once_for_each_stem_and_code_and_shows_the_rows_as_read(owner):
    preview = Preview(owner, WIDE + "A,1,120,130,125,136\nB,2,110,112,111,113")
    assert preview.labels == ["id", "gender", "HG#", "OSC#", "1 means", "2 means"]
    readings, subjects = preview.press("import", ANSWERS).page.context["excerpts"]
    assert not Study.objects.exists()
    assert readings.rows[1] == ["2", "A", "1", "2", "130/–", "136/–"]
    assert subjects.rows == [["A", "M"], ["B", "F"]]
    preview.press("import")
    assert (sexes(), sorted(Estimate.objects.values_list("sbp", flat=True))) == (
        {"A": "M", "B": "F"},
        [111, 113, 125, 136],
    )


def test_a_stems_columns_can_be_chosen_apart(owner):
    preview = Preview(owner, "id,Nurse1,Nurse2,Cuff1,Cuff2\nA,x,y,120,122").press("check", {"Cuff#": "(apart)"})
    preview.press("check", {"Cuff1": "obs1_sbp", "Cuff2": "obs2_sbp"}).press("import")
    assert sorted(ObserverReading.objects.values_list("sbp", flat=True)) == [120, 122]


def test_a_stem_that_was_asked_about_can_stay_left_out(owner):
    Preview(owner, "id,glucose1,glucose2\nA,100,110").press("check").press("import")
    assert (Subject.objects.count(), Measurement.objects.count()) == (1, 0)


def test_leaving_out_the_subjects_column_does_not_promote_another_unseen(owner):
    preview = Preview(owner, "ID,Patient,SBP\n1,A,120").press("check", {"Patient": ""})
    assert "no header row has a column named subject" in preview.page.text


def test_the_page_and_the_command_remember_each_others_answers(owner, command, tmp_path):
    def run(rows, *flags):
        (path := tmp_path / "t.csv").write_text(rows)
        command("import_study", path, "--study", "pilot", *flags)

    run(WIDE + "A,1,120,130,125,136", *FLAGS)
    run("subject,age\nA,40")
    preview = Preview(owner, WIDE + "B,2,110,112,111,113", reverse("study-import", args=["pilot"]))
    assert "earlier imports" in preview.page.text
    preview.press("import")
    run(WIDE + "C,1,140,142,141,143")
    assert (sexes(), Estimate.objects.count()) == ({"A": "M", "B": "F", "C": "M"}, 6)
    with pytest.raises(CommandError, match="what do the codes"):  # another header may be coded another way
        run("subject,sex\nD,1")
    assert_intact(Study.objects.get())


def test_a_corrected_cell_of_a_wide_sheet_corrects_its_own_reading(db):
    header = "subject,ref_sbp_1,device_sbp_1,ref_sbp_2,device_sbp_2,ref_sbp_3,device_sbp_3"
    study = store(header, "A,120,125,130,,,")
    store(header, "A,120,124,130,136,140,141", into=study)
    assert dict(Estimate.objects.values_list("measurement__step", "sbp")) == {1: 124, 2: 136, 3: 141}


def test_a_table_with_more_columns_than_a_request_has_fields(owner):
    names = [
        f"{first}{second}{third}q" for first in "bcdfghjklmn" for second in "bcdfghjklmn" for third in "bcdfghjklmn"
    ]
    Preview(owner, ",".join([*names, "subject"]) + "\n" + "," * len(names) + "A").press("import")
    assert Subject.objects.get().code == "A"


def test_a_row_for_each_source_imports_as_pairs(owner):
    Preview(owner, "id,method,reading,sbp\nA,Observer 1,1,120\nA,Observer 2,1,122\nA,Omron,1,125\n").press("import")
    assert (ObserverReading.objects.count(), Estimate.objects.get().sbp) == (2, 125)
