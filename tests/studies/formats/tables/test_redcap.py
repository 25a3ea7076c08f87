import pytest

from studies.errors import InputError
from tests.helpers import values
from tests.studies.formats.tables.reading import read, summary

RAW = (
    "screen,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance,sex,date,ref_sbp,device_sbp,bp_complete",
    "7,enrolment_arm_1,,,2,,,,",
    "7,visit_1_arm_1,,,,2026-03-01,,,",
    "7,visit_1_arm_1,bp,1,,,120,125,2",
    "7,visit_1_arm_1,bp,2,,,130,136,2",
    "7,visit_1_arm_1,adverse_events,1,,,,,",
    "7,visit_2_arm_1,bp,1,,,140,141,2",
)
LABELLED = (
    'Record ID,Event Name,Repeat Instrument,Repeat Instance,Sex,Date,Reference SBP,"Device SBP (mmHg)",Complete?',
    "7,Enrolment (Arm 1: All),,,Female,,,,",
    "7,Visit 1 (Arm 1: All),,,,2026-03-01,,,",
    "7,Visit 1 (Arm 1: All),Blood Pressure,1,,,120,125,Complete",
    "7,Visit 1 (Arm 1: All),Blood Pressure,2,,,130,136,Complete",
    "7,Visit 2 (Arm 1: All),Blood Pressure,1,,,140,141,Complete",
)
REPEATING = "record_id,redcap_repeat_instrument,redcap_repeat_instance"


@pytest.mark.parametrize("lines", [RAW, LABELLED, (RAW[0].replace("_", " ").title(), *RAW[1:])])
def test_events_are_visits_and_instances_are_pairs(lines):
    table = read(*lines, codings={"sex": {"1": "M", "2": "F"}})
    assert summary(table) == [
        "7 Visit 1 1 ref 120 dev 125",
        "7 Visit 1 2 ref 130 dev 136",
        "7 Visit 2 1 ref 140 dev 141",
    ]
    assert (table.subjects[0].sex, table.sessions[0].readings[1].time.day, table.warnings) == ("F", 1, ())


def test_raw_codes_are_one_question():
    with pytest.raises(InputError) as caught:
        read(*RAW)
    assert len(caught.value.problems) == 1


def test_a_code_on_the_first_form_names_the_whole_record():
    table = read(f"{REPEATING},participant_id,ref_sbp,device_sbp", "1,,,P07,,", "1,bp,1,,120,125")
    assert summary(table) == ["P07 1 1 ref 120 dev 125"]


def test_an_instrument_for_each_side():
    lines = (f"{REPEATING},ref_sbp,device_sbp", "1,manual,1,120,", "1,manual,2,130,", "1,watch,1,,125")
    assert "joined into pairs" in read(*lines).warnings[0]
    assert summary(read(*lines, protocol="sequential")) == ["1 1 R1 ref 120", "1 1 T1 dev 125", "1 1 R2 ref 130"]


def test_a_repeated_event_is_another_visit():
    header = "record_id,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance,ref_sbp"
    table = read(header, "1,home_arm_1,,1,120", "1,home_arm_1,,2,130")
    assert summary(table) == ["1 Home ref 120", "1 Home (2) ref 130"]


def test_instances_of_a_wide_form_are_numbered_on():
    header = f"{REPEATING},ref_sbp,device_sbp,ref_sbp_2,device_sbp_2"
    table = read(header, "1,bp,1,120,121,122,123", "1,bp,2,124,125,126,127")
    assert [(each.pair, each.device.sbp) for each in table.sessions[0].readings] == [
        (1, 121),
        (2, 123),
        (3, 125),
        (4, 127),
    ]


def test_a_weight_may_change_between_visits():
    table = read("record_id,redcap_event_name,weight", "1,one_arm_1,70", "1,two_arm_1,72")
    assert (table.subjects[0].weight_kg, "first value was kept" in table.warnings[0]) == (70, True)


IN_EVENTS = "record_id,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance"


def test_a_data_access_group_is_not_the_subject():
    table = read("study_no,redcap_data_access_group,redcap_event_name,ref_sbp,dev_sbp", "7,north,v1_arm_1,120,121")
    assert summary(table) == ["7 V1 ref 120 dev 121"]


def test_events_name_the_visits_beside_a_field_that_nobody_filled_in():
    table = read("record_id,redcap_event_name,visit,ref_sbp,dev_sbp", "1,v1_arm_1,,120,121", "1,v2_arm_1,,122,123")
    assert [each.label for each in table.sessions] == ["V1", "V2"]


def test_two_records_with_one_code_do_not_replace_each_other():
    with pytest.raises(InputError, match="the records 1 and 2 are both subject P1"):
        read(f"{IN_EVENTS},subject_id,ref_sbp,dev_sbp", "1,v1_arm_1,bp,1,P1,120,121", "2,v1_arm_1,bp,1,P1,150,151")


def test_blinded_observers_have_an_instrument_each_and_enclose_the_device():
    rows = ["one,1,120,,", "one,2,124,,", "one,3,128,,", "two,1,,122,", "two,2,,126,", "two,3,,130,"]
    rows += ["device,1,,,125", "device,2,,,127"]
    table = read(f"{IN_EVENTS},obs1_sbp,obs2_sbp,dev_sbp", *(f"1,v1_arm_1,{row}" for row in rows))
    steps = ["R1 120 122", "T1 dev 125", "R2 124 126", "T2 dev 127", "R3 128 130"]
    assert summary(table) == [f"1 V1 {each}" for each in steps]
    assert "taking turns" in table.warnings[0]


@pytest.mark.parametrize(
    "places",
    [
        ("visit_1_arm_1,rest_bp", "visit_1_arm_1,exercise_bp"),
        ("baseline_arm_1,bp", "exercise_arm_1,bp"),
    ],
)
def test_an_instrument_or_an_event_called_exercise_keeps_its_own_pairs(places):
    header = "record_id,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance,ref_sbp,device_sbp"
    rows = [f"A,{place},{n},120,{shown}" for place, shown in zip(places, (121, 110), strict=True) for n in (1, 2)]
    tests = values(header, *rows)["tests"]
    assert [(each["kind"], each["pairs"], each["sbp"]["mean_error"]) for each in tests] == [
        ("static", 2, 1),
        ("exercise", 2, -10),
    ]
