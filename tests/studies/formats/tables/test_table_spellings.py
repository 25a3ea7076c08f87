"""Tables as people really save them."""

import io
from datetime import UTC, date, datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from studies.errors import InputError
from studies.formats.tables.headers import COLUMNS, meaning_of
from studies.formats.tables.layout import lay_out
from studies.formats.tables.study_table import parse_study_table, read_study_table
from studies.formats.tables.table_writer import csv_bytes, study_table_bytes
from studies.validation.protocol.records import Pressure
from tests.helpers import table


def readings(*lines, **options):
    parsed = parse_study_table("t.csv", "\n".join(lines).encode(), **options)
    return [reading for session in parsed.sessions for reading in session.readings]


def times(*cells, header="time", **options):
    return [
        each.time for each in readings(f"subject;ref_sbp;{header}", *(f"1;120;{cell}" for cell in cells), **options)
    ]


@pytest.mark.parametrize("column", COLUMNS)
def test_our_own_names_in_any_case(column):
    assert meaning_of(column).column == meaning_of(column.upper().replace("_", " ")).column == column


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("Patient ID", "subject"),
        ("SubjectNo.", "subject"),
        ("Systolic Blood Pressure(mmHg)", "ref_sbp"),
        ("DBP (device)", "device_dbp"),
        ("Observer 2 SYS [mm Hg]", "obs2_sbp"),
        ("Reference BP", "ref_bp"),
        ("Sex(M/F)", "sex"),
        ("Arm circumference, cm", "arm_cm"),
        *(
            (unclear, None)
            for unclear in ("SBP 2", "SBP error", "Cuff SBP", "Pulse pressure", "Height (ft)", "SBP (psi)")
        ),
    ],
)
def test_usual_synonyms_are_read_and_unclear_ones_are_not(header, column):
    assert getattr(meaning_of(header), "column", None) == column


def test_two_headers_for_one_column_are_a_question_that_a_mapping_answers():
    lines = ("Patient,Manual SBP,Reference SBP", "1,130,120")
    with pytest.raises(InputError, match="'Manual SBP' and 'Reference SBP' both give ref_sbp"):
        readings(*lines)
    (reading,) = readings(*lines, columns={"Manual SBP": "device_sbp"})
    assert (reading.device, reading.reference) == (Pressure(130), Pressure(120))


@pytest.mark.parametrize(
    "lines",
    [
        ("id,ref_bp", "1,120/80"),
        ("id,ref_sbp", "1,120 / 80 mmHg"),
        ("id,SBP (kPa),DBP (kPa)", "1,16,10.67"),
        ("id,ref_sbp_kpa,ref_dbp", "1,16,10.67"),
        ("id,BP", "1,16/10.67 kPa"),
    ],
)
def test_pressures_in_one_cell_or_in_kilopascals(lines):
    (reading,) = readings(*lines)
    assert (reading.reference.sbp, reading.reference.dbp) == approx((120, 80), abs=0.05)


def test_unmarked_kilopascals_are_refused():
    with pytest.raises(InputError, match=r"add \(kPa\) to the header"):
        readings("subject,ref_sbp,ref_dbp", "1,16,10.7")


def test_other_units_are_converted():
    (subject,) = table("subject,Height (m),Weight (lb),Arm (mm),Age (months)", "1,1.72,154,305,246").subjects
    assert (subject.height_cm, subject.weight_kg, subject.arm_cm, subject.age) == (172, 69.85, 30.5, 20.5)


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-31T14:30",
        "31/03/2026 14:30",
        "3/31/26 2:30 PM",
        "31.03.2026, 14:30:00",
        "31 Mar 2026 14:30",
        "March 31, 2026 2:30pm",
        "2026/03/31 14:30",
        "46112.604167",
    ],
)
def test_date_spellings(cell):
    assert times(cell) == [datetime(2026, 3, 31, 14, 30)]


def test_zones_and_split_columns():
    assert times("2026-03-31 16:30+02:00", "1774967400") == [datetime(2026, 3, 31, 14, 30, tzinfo=UTC)] * 2
    assert times("31/03/2026;14:30", header="Date;Time") == [datetime(2026, 3, 31, 14, 30)]


@pytest.mark.parametrize("time", ["1900-01-01 14:30:00", "1899-12-30T14:30:00", "2026-03-31 14:30"])
def test_a_time_of_day_that_a_program_gave_a_date_keeps_the_rows_own(time):
    assert times(f"2026-03-31;{time}", header="Date;Time") == [datetime(2026, 3, 31, 14, 30)]


def test_a_time_far_from_the_rows_date_is_a_question():
    with pytest.raises(InputError, match="'52200' reads as 2042-11-30 00:00, but the row's date is 2026-03-31"):
        times("2026-03-31;52200", header="Date;Time")


def test_an_unsettled_day_and_month_is_a_question():
    with pytest.raises(InputError, match="row 2, column time: is '01/02/2026' day first or month first"):
        times("01/02/2026")
    assert times("01/02/2026", date_order="mdy") == [datetime(2026, 1, 2)]
    assert times("01/02/2026", header="Date (dd/mm/yyyy)") == [datetime(2026, 2, 1)]


@pytest.mark.parametrize(
    "cells", [("13/02/2026", "02/13/2026"), ("March 2026",), ("7",), ("2026-03-31 14:30 IST",), ("2026-31-03",)]
)
def test_what_is_no_one_date_is_refused(cells):
    with pytest.raises(InputError, match="is not a date"):
        times(*cells)


@given(
    st.lists(st.dates(date(1990, 1, 1), date(2060, 1, 1)), min_size=1, max_size=4),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%d-%b-%Y"]),
)
def test_dates_are_read_right_or_asked_about(days, spelling):
    try:
        assert [time.date() for time in times(*(day.strftime(spelling) for day in days))] == days
    except InputError as error:
        assert "day first or month first" in str(error)
        assert max(day.day for day in days) <= 12


def test_the_published_subject_sheet_matches_its_study_table(real_data):
    sheet, clean = (
        read_study_table(real_data / "ppg-bp" / name) for name in ("subjects-as-published.xlsx", "study.csv")
    )
    assert sheet.subjects == clean.subjects
    assert [each.readings[0].reference for each in sheet.sessions] == [
        each.readings[0].reference for each in clean.sessions
    ]


@given(st.text(st.sampled_from("=+-@'\",;07aÅ李|"), min_size=2, max_size=6))
def test_any_code_survives_an_export_and_is_no_formula(code):
    original = parse_study_table("t.csv", csv_bytes(["subject", "ref_sbp"], [{"subject": f"{code}1", "ref_sbp": 120}]))
    exported = study_table_bytes(lay_out(original), {})
    assert parse_study_table("t.csv", exported).subjects[0].code == f"{code}1"
    assert exported.decode().splitlines()[1].removeprefix('"')[0] not in "=+-@"


@pytest.mark.parametrize(
    ("encoding", "code"),
    [("cp1251", "Пациент один"), ("gb18030", "受试者第一号"), ("cp932", "被験者その一"), ("cp949", "첫번째 피험자")],
)
def test_code_pages_are_guessed_aloud_and_can_be_chosen(encoding, code):
    content = f"subject,ref_sbp\n{code},120".encode(encoding)
    assert "choose the encoding" in parse_study_table("t.csv", content).warnings[0]
    chosen = parse_study_table("t.csv", content, encoding=encoding)
    assert (chosen.subjects[0].code, chosen.warnings) == (code, ())


def test_one_bad_byte_does_not_garble_a_unicode_file():
    with pytest.raises(InputError, match="row 3: a byte is not UTF-8"):
        parse_study_table("t.csv", "subject,ref_sbp\nZoë Åé,120\nB".encode() + b"\xe9,130")


def test_a_row_of_units_and_whole_numbers_saved_with_a_point():
    parsed = table("subject,ref_sbp,recording,rate_hz", "-,kPa,,Hz", "7.0,16,a.txt,1.000")
    (reading,) = parsed.sessions[0].readings
    assert (parsed.subjects[0].code, round(reading.reference.sbp), reading.recordings[0].name.rate_hz) == (
        "7",
        120,
        1000,
    )


def test_a_number_shown_with_leading_zeros_keeps_them():
    workbook = openpyxl.Workbook()
    for row in (["subject", "ref_sbp"], [7, 120]):
        workbook.active.append(row)
    workbook.active["A2"].number_format = "000"
    workbook.save(file := io.BytesIO())
    assert parse_study_table("t.xlsx", file.getvalue()).subjects[0].code == "007"


@pytest.mark.parametrize("cell", ["0", "0.0", "FALSE", "None", "no", "NA"])
def test_spellings_of_not_excluded(cell):
    assert readings("subject,device_sbp,test_excluded", f"1,120,{cell}")[0].test_excluded == ""


def test_steps_of_two_days_are_not_one_session():
    with pytest.raises(InputError, match="row 5, column date: R1 is 7 days from row 2"):
        table("subject,date,step", *(f"1,2026-01-01,{step}" for step in ("R1", "T1", "R2")), "1,2026-01-08,R1")


def test_a_step_repeated_out_of_turn_draws_a_warning():
    assert "row 5: R1 replaces row 2" in table("subject,step", "1,R1", "1,T1", "1,R2", "1,R1").warnings[0]
