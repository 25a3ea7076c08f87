"""Workbooks and statistics files, and the limits on every table's size."""

import io
from datetime import datetime

import openpyxl
import pandas as pd
import pyreadstat
import pytest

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
