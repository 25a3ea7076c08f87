import re

import pytest
from django.utils import timezone

from studies.actions.sessions import current_turn, start_session
from studies.actions.studies import NewStudy, create_study
from studies.actions.subjects import enrol_subject
from studies.models import Reference, Session
from studies.trail.histories import events_on, targets_under
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.plans import Plan, PlannedTest, Visit
from studies.validation.protocol.protocols import PROTOCOLS
from tests.helpers import assert_intact
from tests.site import signed_in

CALIBRATION, STATIC = PlannedTest("calibration", Kind.CALIBRATION, 1), PlannedTest("static", Kind.STATIC, 1)
EXERCISE, DAY = PlannedTest("exercise", Kind.EXERCISE, 1), PlannedTest("awake_asleep", Kind.AWAKE_ASLEEP)


class Desk:
    """A coordinator with a pile of sheets."""

    def __init__(self, member, *tests, protocol="sequential", **settings):
        planned = Plan((Visit("1", 0, tests),)).as_json() if tests else None
        new = NewStudy("ward", "Ward", settings={"planned": planned, **settings})
        self.study = create_study(new, PROTOCOLS[protocol], by="a test")
        self.user = member(self.study, "coordinator")
        self.client = signed_in(self.user)

    def start(self, code="S1"):
        subject = enrol_subject(self.study, {"code": code}, by=self.user)
        return start_session(subject, label="1", from_paper=True, by=self.user)

    def grid(self, session, rows, **others):
        data = {f"{key}-{name}": value for key, row in rows.items() for name, value in ({"time": ""} | row).items()}
        return self.client.post(f"{session.get_absolute_url()}grid/", data | others, follow=True)


def heard(sbp, dbp=80, second_sbp=None, **more):
    both = {"observer_1_sbp": sbp, "observer_2_sbp": second_sbp or sbp}
    return both | {"observer_1_dbp": dbp, "observer_2_dbp": dbp} | more


def shown(sbp, dbp=81, **more):
    return {"device_sbp": sbp, "device_dbp": dbp} | more


def short_static():
    return {
        "0-R0-0": heard(122),
        "0-T0-0": shown(125),
        "0-R1-0": heard(120),
        "0-T1-0": shown(123),
        "0-R2-0": heard(118),
    }


def record_of(session):
    """Its audit events, without what names the subject or the moment of typing."""
    events = events_on(session.subject.study, targets_under(Session, [session.pk]))
    own = re.compile(r'subject S\d|"(session|subject)": \d+|_at": "[^"]+"')
    return [own.sub("", f"{each.action} {each.description} {each.old} {each.new} {each.reason}") for each in events]


def test_a_grid_gives_the_same_record_as_step_by_step_entry(member):
    desk = Desk(member, CALIBRATION, STATIC, EXERCISE, DAY)
    rows = {
        "0-R1-0": heard(120, time="09:00"),
        "0-T1-0": shown(120, time="09:02"),
        "1-R0-0": heard(122, second_sbp=130, time="09:10"),
        "1-R0-1": heard(122, second_sbp=124, time="09:12"),
        "1-T0-0": {"failure": "error E3", "time": "09:14"},
        "1-R1-0": heard(120, failure="the subject talked"),
        "1-R1-1": heard(118),
        "1-T1-0": {"recording": "on"},
        "1-R2-0": heard(120, time="09:20:30"),
        "2-R1-0": heard(150),
        "2-T1-0": shown(155, load_w=75, heart_rate_bpm=120),
    }
    at_once, stepwise = desk.start("S1"), desk.start("S2")
    assert "transcribed and finished" in desk.grid(at_once, rows, day="2024-03-05", cut_short_2="too tired").text

    bedside = f"{stepwise.get_absolute_url()}bedside/"
    for key, row in rows.items():
        index, step, _ = key.split("-")
        if int(index) != stepwise.test_index:
            desk.client.post(f"{bedside}control/", {"do": "next", "test": stepwise.test_index})
            stepwise.refresh_from_db()
        position = current_turn(stepwise).position
        typed = row | {
            "turn": f"{step}-{position}-{index}",
            "time": f"2024-03-05T{row['time']}" if "time" in row else "",
        }
        desk.client.post(bedside, typed | {"do": "recording" if "recording" in row else ""})
        if step[0] == "R" and "failure" in row:
            desk.client.post(f"{bedside}control/", {"do": "repeat", "position": position, "reason": row["failure"]})
    desk.client.post(f"{bedside}control/", {"do": "next", "test": 2, "reason": "too tired"})
    desk.client.post(f"{bedside}control/", {"do": "finish"})

    assert record_of(at_once) == record_of(stepwise)
    assert (at_once.references.count(), at_once.measurements.count()) == (7, 4)
    assert at_once.measurements.get(test="exercise").covariates == {"load_w": 75, "heart_rate_bpm": 120}
    assert_intact(desk.study)


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"0-R2-0": heard(80, 118)}, "Are they swapped?"),
        ({"0-R2-0": {"observer_1_sbp": 118, "observer_1_dbp": 80}}, "Type both SBP and DBP"),
        ({"0-R2-0": heard(118, time="25:00")}, "Write the time as"),
        ({"0-R2-0": heard(118, time="09:00")}, "Give the date"),
        ({"0-T1-0": {}}, "Static, R2: T1 comes before it, and is empty"),
        ({"0-R2-0": {}}, "Static: R2 is empty"),
        ({"0-R2-1": heard(116)}, "its first attempt stands"),
        ({"0-R2-0": heard(118, failure="x")}, "Static, R2: Give a reason"),
        ({key: {} for key in short_static()}, "holds no reading"),
    ],
)
def test_one_bad_row_saves_nothing_and_keeps_what_was_typed(member, changes, told):
    desk = Desk(member, STATIC)
    session, events = desk.start(), desk.study.audit_events.count()
    page = desk.grid(session, short_static() | changes).text
    assert told in page
    assert ('value="125"' in page) == ("0-T0-0" not in changes)
    assert (Reference.objects.count(), desk.study.audit_events.count(), Session.objects.get().is_open) == (
        0,
        events,
        True,
    )


@pytest.mark.parametrize(("row", "asked"), [(heard(210), "unusually high"), (heard(120, second_sbp=130), "no repeat")])
def test_a_doubtful_row_is_saved_only_once_it_is_confirmed_as_it_stands(member, row, asked):
    desk = Desk(member, STATIC)
    session, rows = desk.start(), short_static() | {"0-R1-0": row}
    first = desk.grid(session, rows)
    assert asked in first.text
    confirmed = first.context["form"].confirmation
    desk.grid(session, rows | {"0-R1-0": row | {"observer_1_dbp": 82}}, confirmed=confirmed)
    assert not Reference.objects.exists()
    desk.grid(session, rows, confirmed=confirmed)
    assert Reference.objects.count() == 3


def test_a_repeat_adds_a_row_and_saves_nothing(member):
    desk = Desk(member, STATIC)
    page = desk.grid(desk.start(), short_static(), repeat="0-R1-0").text
    assert ('name="0-R1-1-observer_1_sbp"' in page, 'value="125"' in page, "Nothing was saved" in page) == (
        True,
        True,
        False,
    )
    assert not Reference.objects.exists()


def test_a_grid_sent_twice_is_saved_once(member):
    desk = Desk(member, STATIC)
    session = desk.start()
    desk.grid(session, short_static())
    assert "entered already" in desk.grid(session, short_static()).text
    assert Reference.objects.count() == 3


def test_a_session_that_ended_early_needs_one_reason(member):
    desk = Desk(member, STATIC, EXERCISE, DAY)
    session = desk.start()
    assert "Exercise: R1 is empty" in desk.grid(session, short_static()).text
    desk.grid(session, short_static(), ended_early="felt faint")
    session.refresh_from_db()
    assert (session.is_open, session.test_index, desk.study.audit_events.latest("number").reason) == (
        False,
        0,
        "felt faint",
    )


def test_times_run_on_past_midnight(member):
    desk = Desk(member, STATIC)
    rows = short_static() | {"0-R1-0": heard(120, time="23:58"), "0-R2-0": heard(118, time="0:03")}
    desk.grid(desk.start(), rows, day="2024-03-05")
    times = Reference.objects.exclude(time=None).order_by("position").values_list("time", flat=True)
    assert [f"{timezone.localtime(each):%d %H:%M}" for each in times] == ["05 23:58", "06 00:03"]


def test_the_first_side_and_the_cuff_are_the_sheets(member):
    desk = Desk(member, PlannedTest("static", Kind.STATIC, 2), protocol="opposite-arm", reference_kind="arm_cuff")
    cuff = {"sbp": 120, "dbp": 80}
    rows = {"0-R1-0": cuff, "0-T1-0": shown(123), "0-R2-0": cuff | {"cuff": "wrist_cuff"}, "0-T2-0": shown(121)}
    desk.grid(desk.start(), rows, first_arm="right")
    assert [*Reference.objects.order_by("position").values_list("arm", "kind")] == [
        ("right", "arm_cuff"),
        ("left", "wrist_cuff"),
    ]


def test_a_study_without_a_plan_has_a_grid_too(member):
    desk = Desk(member, protocol="paired", pairs_in_a_session=1)
    desk.grid(session := desk.start(), {"0-R1-0": heard(120), "0-T1-0": shown(123)})
    assert session.measurements.get().estimates.get().sbp == 123


def test_no_grid_is_offered_that_the_server_would_refuse(member):
    desk = Desk(member, *(PlannedTest(name, Kind.STATIC, 50) for name in "ab"))
    assert "too many steps" in desk.client.get(f"{desk.start().get_absolute_url()}grid/", follow=True).text


def test_a_bedside_session_has_no_grid(bedside):
    page = signed_in(bedside.coordinator).post(f"{bedside.session.get_absolute_url()}grid/", {"0-R0-0-time": ""})
    assert "started from paper" in page.text
