import io

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from pypdf import PdfReader

from studies.actions.audit import COMMAND_LINE
from studies.actions.corrections import version_of
from studies.actions.sign_off import lock_study, report_sha256, sign_report
from studies.actions.studies import change_study
from studies.models import Measurement, Study, User
from studies.reports.of_method import report_of_method
from studies.reports.render.as_json import report_values
from tests.helpers import assert_intact, store
from tests.site import signed_in
from tests.studies.validation.studies import simulated

PUBLISHED = b"Study,pressure,subjects,mean_error,sd_error,bp_mean,bp_sd\n<b>Lee</b>,SBP,40,0.5,6,118,9\n"


@pytest.fixture
def client(db):
    return signed_in(User.objects.create_user("someone"))


def test_the_number_of_queries_does_not_grow_with_the_study(member):
    counts = []
    for subjects in (2, 20):
        study = store(*simulated(subjects, 5), slug=f"s{subjects}")
        client, url = signed_in(member(study, "monitor", f"m{subjects}")), study.methods.get().get_absolute_url()
        with CaptureQueriesContext(connection) as queries:
            assert client.get(url).status_code == 200
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_a_signed_reports_exports_show_its_signature(member):
    study = store(*simulated(3, 5))
    signer, method = member(study, "investigator", "Ingrid"), study.methods.get()
    lock_study(study, by=signer)
    sha256 = report_sha256(report_of_method(method))
    sign_report(method, meaning="approval", seen_sha256=sha256, by=signer)
    pdf, xlsx, html = (
        signed_in(signer).get(f"{method.get_absolute_url()}report.{each}").getvalue()
        for each in ("pdf", "xlsx", "html")
    )
    for text in (
        PdfReader(io.BytesIO(pdf)).pages[0].extract_text(),
        str(list(openpyxl.load_workbook(io.BytesIO(xlsx))["Report"].values)),
        html.decode(),
    ):
        assert all(each in text for each in ("Signed by Ingrid", "I approve this report", sha256))


def test_skin_tone_and_claims_are_audited_and_survive_an_export(db, command, tmp_path):
    study = store(*simulated(3, 5))
    claims = {"calibrated": True, "calibration_days": 21.0, "continuous_type": "T", "change_interval_s": 30.0}
    change_study(
        study,
        claims,
        [each.as_record() for each in study.cuffs.all()],
        seen=version_of(study),
        reason="stated",
        by=COMMAND_LINE,
    )
    command("export_study", "trial", "--out", tmp_path / "study.zip")
    command("import_study", tmp_path / "study.zip", "--study", "copy")
    original, copy = (report_values(report_of_method(each.methods.get())) for each in Study.objects.order_by("pk"))
    assert copy["claims"] == claims
    assert "Skin tone" in {each["factor"] for each in copy["subgroups"]}
    assert [copy[key] for key in ("subgroups", "tracking", "provenance")] == [
        original[key] for key in ("subgroups", "tracking", "provenance")
    ]
    assert_intact(study)


def test_the_data_hash_covers_times(db):
    method = store(
        "subject,step,time,ref_sbp,device_sbp", "1,R1,,120,", "1,T1,2026-01-01 09:00,,121", "1,R2,,120,"
    ).methods.get()
    before = report_of_method(method).about.provenance["data_sha256"]
    Measurement.objects.update(time="2026-01-08 09:00Z")
    assert report_of_method(method).about.provenance["data_sha256"] != before


def test_the_calculator_gives_pte_and_cda(client):
    figures = {"pressure": "sbp", "subjects": 40, "mean_error": 0.5, "sd_error": 6}
    assert "PTE 0.871, CDA 0.52" in client.get("/planner/cda/", figures | {"bp_mean": 118, "bp_sd": 9}).text
    assert "or the lowest and the highest" in client.get("/planner/cda/", figures).text
    assert "must be above" in client.get("/planner/cda/", figures | {"bp_min": 150, "bp_max": 100}).text


def test_the_calculator_takes_an_rmse_a_mad_and_a_correlation(client):
    def answer(**given):
        return client.get(
            "/planner/cda/", {"pressure": "sbp", "subjects": 40, "bp_mean": 118, "bp_sd": 9, **given}
        ).text

    assert "PTE 0.871, CDA 0.52" in answer(mean_error=0.5, rmse=6.0208)
    assert "PTE 0.723, CDA 0.006" in answer(mean_error=0.5, sd_error=6, correlation=-0.5)
    assert "the bias is taken as 0" in answer(mad=4.8)
    assert "or their RMSE" in answer(sd_error=6) and "cannot be less than" in answer(mean_error=5, rmse=4)


def test_published_studies_are_named_and_plotted(client):
    def post(content):
        return client.post("/planner/published/", {"table": SimpleUploadedFile("t.csv", content)})

    response = post(PUBLISHED)
    assert "&lt;b&gt;Lee&lt;/b&gt;" in response.text
    assert "<b>Lee" not in response.text
    points = response.context["figure"]["data"][0]
    assert (points["hovertext"], points["x"]) == (["&lt;b&gt;Lee&lt;/b&gt;"], pytest.approx([0.8713], abs=1e-4))
    assert "row 2, column sd_error" in post(PUBLISHED.replace(b",6,", b",six,")).text


def test_the_pilot_page_answers_or_says_what_is_wrong(client):
    figures = {"pressure": "sbp", "subjects": 85, "mean_error": 0, "sd_error": 4, "subject_sd": 3, "pilot_subjects": 8}
    text = client.get("/planner/", figures).text
    assert all(each in text for each in ("over 99 %", "a pilot of only 8", "A CDA of 0.95 needs"))
    assert "cannot be so far above" in client.get("/planner/", figures | {"subject_sd": 9}).text
    assert "No study of up to" in client.get("/planner/", figures | {"sd_error": 12}).text


def test_the_results_page_does_not_show_a_repeater_as_simply_met(member):
    study = store(*simulated(gain=0, noise=0, swing=0.4))
    page = signed_in(member(study, "monitor")).get(study.get_absolute_url()).text
    assert 'class="badge met"' in page
    assert "no better than repeating its calibration reading" in page


def test_the_planner_warns_of_a_study_below_the_standards_size_and_of_swapped_sds(member):
    client = signed_in(member(store("subject", "A"), "monitor"))
    page = client.get("/planner/?pressure=sbp&subjects=10&mean_error=0&sd_error=6&subject_sd=7").text
    assert "asks for 85 subjects" in page
    assert "Are the two swapped?" in page


@pytest.mark.parametrize(("excluded_sbp", "is_marked"), [(190, True), (121, False)])
def test_the_results_mark_a_verdict_that_rests_on_an_exclusion(member, excluded_sbp, is_marked):
    rows = [f"{n},120,80,{120 + n % 2},80," for n in range(6)]
    study = store(
        "subject,ref_sbp,ref_dbp,device_sbp,device_dbp,test_excluded", *rows, f"0,120,80,{excluded_sbp},80,moved"
    )
    assert (
        "with nothing excluded by a person" in signed_in(member(study, "monitor")).get("/studies/trial/").text
    ) is is_marked
