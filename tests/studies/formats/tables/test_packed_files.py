"""Workbooks and statistics files, and the limits on every table's size."""

import io
import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

from studies.errors import InputError
from studies.formats.tables.sizes import PAGE_LIMIT, SizeLimit
from studies.formats.tables.study_table import parse_study_table, read_study_grid, read_study_table
from tests.studies.formats.tables.reading import summary

FRAME = pd.DataFrame({"id": [1, 2], "sex": [2, 1], "age": [80, 41], "ref_sbp": [120.5, 130], "q7": [125, 999]})
LABELS = {"q7": "Device SBP (mmHg)"}


def workbook(*rows, start=1, **strays):
    sheet = openpyxl.Workbook().active
    for number, row in enumerate(rows, start):
        for column, value in enumerate(row, start):
            sheet.cell(number, column, value)
    for address, value in strays.items():
        sheet[address] = value
    return sheet.parent


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_value_labels_and_variable_labels_are_read(write, tmp_path):
    values = {"sex": {1: "Male", 2: "Female"}, "age": {80: "80 and over"}, "q7": {999: "Refused"}}
    write(FRAME, path := tmp_path / "study", column_labels=LABELS, variable_value_labels=values)
    table = read_study_table(path)
    assert summary(table) == ["1 1 ref 120.5 dev 125", "2 1 ref 130"]
    assert [(each.sex, each.age) for each in table.subjects] == [("F", 80), ("M", 41)]


def test_a_sas_file_numbers_its_cases_from_one(tmp_path):
    pyreadstat.write_xport(FRAME, path := tmp_path / "study.xpt", column_labels=LABELS)
    with pytest.raises(InputError, match="row 2, column q7: 999 is outside"):
        read_study_table(path, codings={"sex": {"1": "M", "2": "F"}})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"$FL2" + b"\1" * 300, "the SPSS file"),
        (b"PK\x03\x04 cut short", "the workbook cannot be read"),
        (b"**COMPRESSED** **COMPRESSED**", "this is a SAS CPORT file"),
    ],
)
def test_a_file_that_cannot_be_read_is_named_for_what_it_is(content, message):
    with pytest.raises(InputError, match=message):
        parse_study_table("t", content)


@pytest.mark.parametrize(("stray", "warnings"), [(" ", 0), ("x", 1)])
def test_stray_cells_far_away_are_no_part_of_the_table(stray, warnings):
    book = workbook(["subject", "time", "ref_sbp"], [7, datetime(2026, 3, 1, 9, 30), 120.5], XFD1048576=stray)
    book.create_sheet("Notes")["ZZ900000"] = "remember the cuffs"
    table = parse_study_table("t.xlsx", saved(book))
    assert (summary(table), len(table.warnings)) == (["7 1 ref 120.5"], warnings)
    assert table.sessions[0].readings[0].time == datetime(2026, 3, 1, 9, 30)


def test_a_table_away_from_the_corner_keeps_its_row_numbers():
    with pytest.raises(InputError, match="row 6, column ref_sbp"):
        parse_study_table("t.xlsx", saved(workbook(["subject", "ref_sbp"], [7, "high"], start=5)))


def test_only_the_tables_own_tab_must_be_within_the_limit():
    book = workbook(["subject", "ref_sbp"], [7, 120], [8, 130])
    samples = book.create_sheet("Samples", 0)
    for sample in range(50):
        samples.append([sample])
    assert len(read_study_grid("t.xlsx", saved(book), limit=SizeLimit(3, 100, "")).rows) == 2
    with pytest.raises(InputError, match="up to 1 rows"):
        read_study_grid("t.xlsx", saved(book), limit=SizeLimit(1, 100, ""))


def test_a_pages_limit_at_its_real_size():
    content = b"subject\n" + b"1\n" * PAGE_LIMIT.rows
    assert len(read_study_grid("t.csv", content).rows) == 200_000
    with pytest.raises(InputError, match="up to 200,000 rows and 5,000,000 cells"):
        read_study_grid("t.csv", content + b"1")
    with pytest.raises(InputError, match="up to 200,000 rows and 5,000,000 cells"):
        read_study_grid("t.csv", b"subject" + b"," * 10_000 + b"\n1" * 501)


def test_a_wide_sheet_is_limited_by_its_readings():
    content = b"subject,SBP 1,SBP 2,SBP 3\nA,120,121,122"
    with pytest.raises(InputError, match="with a row for each reading: a table may have up to 2 rows"):
        parse_study_table("t.csv", content, grid=read_study_grid("t.csv", content, limit=SizeLimit(2, 100, "")))


@pytest.mark.parametrize("strays", [{}, {"BZ1048576": " "}])
def test_a_cell_merged_over_rows_holds_for_each_unless_it_is_a_pressure(strays):
    header = ["subject", "condition", "ref_sbp", "device_sbp"]
    book = workbook(header, ["A", "exercise", 150, 151], [None, None, None, 152], start=2, **strays)
    for cells in ("B3:B4", "C3:C4", "D3:D4"):
        book.active.merge_cells(cells)
    table = parse_study_table("t.xlsx", saved(book))
    assert summary(table) == ["A 1 ref 150 dev 151", "A 1 dev 152"]
    assert table.sessions[0].readings[1].condition == "exercise"


def test_a_stray_cell_in_an_opendocument_spreadsheet():
    def row(cells, repeats=1):
        return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'

    def cell(kind, value):
        attribute = {"float": "value", "date": "date-value", "time": "time-value"}.get(kind)
        held = f' office:{attribute}="{value}"' if attribute else ""
        return f'<table:table-cell office:value-type="{kind}"{held}><text:p>{value}</text:p></table:table-cell>'

    gap = '<table:table-cell table:number-columns-repeated="77"/>'
    rows = [
        row("".join(cell("string", name) for name in ("subject", "date", "time", "ref_sbp"))),
        row(cell("string", "007") + cell("date", "2026-03-01") + cell("time", "PT09H30M00S") + cell("float", 120.5)),
        row(gap, 1_000_000),
        row(gap + cell("string", "x")),
    ]
    spaces = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"' for each in ("office", "table", "text")
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        tab = f'<table:table table:name="Study">{"".join(rows)}</table:table>'
        archive.writestr("content.xml", f"<office:document-content {spaces}>{tab}</office:document-content>")
    table = parse_study_table("t.ods", file.getvalue())
    assert (summary(table), "row 1000003" in table.warnings[0]) == (["007 1 ref 120.5"], True)
    assert table.sessions[0].readings[0].time == datetime(2026, 3, 1, 9, 30)


def test_a_stray_cell_in_an_old_workbook():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Study")
    for column, (name, value) in enumerate({"subject": 7, "ref_sbp": 120.5}.items()):
        sheet.write(0, column, name)
        sheet.write(1, column, value)
    sheet.write(0, 2, "time")
    sheet.write(1, 2, datetime(2026, 3, 1, 9, 30), xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm"))
    sheet.write(65535, 255, " ")
    book.save(file := io.BytesIO())
    table = parse_study_table("t.xls", file.getvalue())
    assert (summary(table), table.sessions[0].readings[0].time) == (["7 1 ref 120.5"], datetime(2026, 3, 1, 9, 30))


def test_a_label_names_the_source_of_a_bare_pressure(tmp_path):
    frame = pd.DataFrame({"id": ["A"], "sbp1": [125], "sbp2": [120]})
    pyreadstat.write_sav(frame, tmp_path / "t.sav", column_labels=[None, "Device SBP", "Reference SBP"])
    assert summary(read_study_table(tmp_path / "t.sav")) == ["A 1 ref 120 dev 125"]
