import io
import json
import re
import unicodedata
from dataclasses import replace

import numpy as np
import openpyxl
import plotly.graph_objects as go
import pytest
import typst
from django.core.management import CommandError
from hypothesis import given
from hypothesis import strategies as st
from pypdf import PdfReader

from studies.reports.content.plot import Axis, Plot, Points
from studies.reports.render.as_json import report_json, report_values
from studies.reports.render.as_text import report_text
from studies.reports.render.files import export_report
from studies.reports.report import SIMULATED_NOTICE
from tests.helpers import report
from tests.studies.validation.studies import plotly_specs, simulated

HEADER = "subject,ref_sbp,ref_dbp,device_sbp,device_dbp"
MARKUP = '#read("x") *b* $x$ <b>&amp; @r \\ // -- `c`'
NAMES = ["Zoë Łukasz", "Иванов", "Ωμέγα", "王小明", "さくら", "김민준", "محمد", "שרה", "कमल", "สมชาย", "কমল", "கமல"]


def about(result, **facts):
    return replace(result, about=replace(result.about, **facts))


@pytest.fixture(scope="module")
def full():
    return about(report(*simulated(12, 10)), simulated=True)


def pdf_pages(result):
    return PdfReader(io.BytesIO(export_report(result, "pdf"))).pages


def workbook(result):
    return openpyxl.load_workbook(io.BytesIO(export_report(result, "xlsx")))


def test_every_page_of_the_pdf_is_numbered_marked_and_traceable(full):
    pages = pdf_pages(full)
    for number, page in enumerate(pages, 1):
        text = page.extract_text()
        for expected in (f"Page {number} of {len(pages)}", SIMULATED_NOTICE, *full.about.provenance.values()):
            assert expected in text
        assert not page.images  # the figures are vectors


@pytest.mark.parametrize(("name", "is_lacking"), [("Zoë Иванов", False), ("王小明", True)])
def test_without_any_installed_font_the_pdf_is_made_and_names_what_it_lacks(monkeypatch, name, is_lacking):
    for module in ("as_pdf", "pdf_fonts"):
        monkeypatch.setattr(f"studies.reports.render.{module}.installed_fonts", lambda: typst.Fonts(False))
    text = pdf_pages(about(report(HEADER, "1,120,80,122,81"), study=name))[0].extract_text()
    assert ("bpvalidate[fonts]" in text, name in text) == (is_lacking, not is_lacking)


def test_the_pdf_prints_markup_and_common_scripts_as_typed():
    excluded = (f"{name},120,80,," for name in NAMES)
    pages = pdf_pages(about(report(HEADER, "1,120,80,122,81", *excluded), study=MARKUP))
    text = unicodedata.normalize("NFC", "".join(page.extract_text() for page in pages))
    assert MARKUP in text and "bpvalidate[fonts]" not in text
    assert [name for name in NAMES if name not in text and name[::-1] not in text] == []
    fonts = {str(font["/BaseFont"]) for page in pages for font in page["/Resources"]["/Font"].values()}
    for script in ("CJK", "Arabic", "Hebrew", "Devanagari", "Thai", "Bengali", "Tamil"):
        assert any(script in font for font in fonts)


@pytest.mark.parametrize("extension", ["pdf", "xlsx", "html", "json"])
def test_a_study_without_a_scored_pair_exports_to_the_same_bytes_twice(extension):
    first, second = (
        export_report(report("subject,obs1_sbp,obs2_sbp,device_sbp", "1,120,130,125"), extension) for _ in range(2)
    )
    assert first == second != b""


def test_the_workbook_has_each_plots_numbers_and_every_sheet_is_marked(full):
    book = workbook(full)
    assert book.sheetnames == ["Report", "Tables", "Pairs", *plotly_specs(full)]
    assert {sheet["A1"].value for sheet in book} == {SIMULATED_NOTICE}


def test_the_workbook_keeps_text_as_text_and_points_beyond_the_axes_as_they_are():
    codes = ["=1+1", "{=A1}", "<r>x</r>", "007", "_x0041_"]
    sheet = workbook(report(HEADER, *(f"{code},120,80,170.25,81" for code in codes)))["bland-altman-sbp"]
    rows = list(sheet.iter_rows(min_row=3, max_row=7))
    assert [(row[0].value, row[0].data_type) for row in rows] == [(code, "s") for code in codes]
    assert {(row[3].value, row[4].value) for row in rows} == {(145.125, 50.25)}


def test_the_bland_altman_plot_has_fixed_axes_and_shows_overlap_by_size():
    spec = plotly_specs(report(HEADER, "1,120,80,124,79", "2,120,80,124,79", "3,200,90,240,93"))["bland-altman-sbp"]
    assert (spec["layout"]["xaxis"]["range"], spec["layout"]["yaxis"]["range"]) == ([80, 190], [-30, 30])
    points = spec["data"][0]
    assert (points["x"], points["y"], points["marker"]["symbol"]) == ([122, 190], [4, 30], ["circle", "diamond"])
    assert points["marker"]["size"][0] == pytest.approx(2**0.5 * points["marker"]["size"][1], abs=0.1)


def test_a_large_plot_merges_its_points_and_loses_none():
    x, y = np.random.default_rng(0).uniform(size=(2, 30_000))
    markers = Plot("id", "", Axis("", 0, 1), Axis("", 0, 1), Points(x, y, np.arange(30_000))).markers()
    assert len(markers.x) <= 1500
    assert (markers.counts.sum(), markers.counts @ markers.y) == (30_000, pytest.approx(y.sum()))


def test_every_kind_of_plot_is_valid_plotly_and_marked(full):
    figures = {id: go.Figure(spec) for id, spec in plotly_specs(full).items() if id.endswith("sbp")}
    assert len(figures) == 9
    assert {each.layout.title.text for each in figures.values()} == {"SBP (simulated data)"}


def test_a_visits_label_stays_text_on_an_axis():
    rows = ["1,<b>a,calibration,120,", "1,<b>a,,122,121", "1,<i>b,,124,121"]
    axis = plotly_specs(report("subject,session,role,ref_sbp,device_sbp", *rows))["error-by-time-sbp"]["layout"][
        "xaxis"
    ]
    assert axis["ticktext"] == ["Visit &lt;b&gt;a", "Visit &lt;i&gt;b"]


@given(
    st.lists(
        st.tuples(
            st.integers(1, 3),
            st.sampled_from(["1,", "1,2026-01-01 09:00", "1,2026-01-01 09:01", "2,2026-01-09 09:00"]),
            st.sampled_from(["test", "test", "calibration"]),
            st.sampled_from(["static", "exercise", "awake", "asleep"]),
            st.sampled_from(["arterial_line", "arm_cuff"]),
            st.sampled_from(["120,80", "120,", "150,95"]),
            st.sampled_from(["120,80", "135,"]),
        ),
        min_size=1,
        max_size=9,
    )
)
def test_no_mix_of_roles_times_and_conditions_gives_nan_or_a_crash(rows):
    header = "subject,session,time,role,condition,ref_kind,ref_sbp,ref_dbp,device_sbp,device_dbp"
    result = report(header, *(",".join(map(str, row)) for row in rows))
    output = report_json(result) + report_text(result) + json.dumps(plotly_specs(result), allow_nan=False)
    assert not re.search(r"\b(nan|NaN|inf|None|validated|compliant)\b", output)


def test_validate_writes_each_format_and_takes_the_makers_claims(command, tmp_path):
    (path := tmp_path / "t.csv").write_text(f"{HEADER}\n1,120,80,122,81")
    for name, start in (("r.PDF", b"%PDF"), ("r.xlsx", b"PK"), ("r.htm", b"<!doctype")):
        result = json.loads(command("validate", path, "--json", "--no-calibrated", "--out", tmp_path / name))
        assert (tmp_path / name).read_bytes().startswith(start)
    assert result["claims"]["calibrated"] is False
    with pytest.raises(CommandError, match=r"must end in \.pdf"):
        command("validate", path, "--out", tmp_path / "r.docx")
    with pytest.raises(CommandError, match="change_interval_s is nan"):
        command("validate", path, "--change-interval-s", "nan")


def test_exclusions_by_hand_that_change_the_verdict_are_in_its_headline_and_can_be_checked():
    rows = [f"{n},120,80,{120 + n % 3},80," for n in range(8)] + ["8,120,80,150,80,an outlier", "9,120,80,,,error E3"]
    result = report("subject,ref_sbp,ref_dbp,device_sbp,device_dbp,test_excluded", *rows)
    values = report_values(result)
    assert values["excluded_by_hand"] == {"pairs": 1, "accuracy_met_with_them": False, "repeated": []}
    assert values["findings"][0]["headline"].endswith("with a caveat: not met with nothing excluded by a person")
    header, *pairs = openpyxl.load_workbook(io.BytesIO(export_report(result, "xlsx")))["Pairs"].values
    outlier = dict(zip(header, pairs[8], strict=True))
    assert (outlier["status"], outlier["ref_sbp"], outlier["sbp"]) == ("excluded", 120, 150)


def test_half_a_bracket_is_not_given_as_a_lost_pairs_reference():
    result = report("subject,step,ref_sbp,device_sbp", "A,R1,120,", "A,T1,,121", "A,R2,124,", "A,T2,,125")
    header, *pairs = openpyxl.load_workbook(io.BytesIO(export_report(result, "xlsx")))["Pairs"].values
    assert [row[header.index("ref_sbp")] for row in pairs] == [122, None]
