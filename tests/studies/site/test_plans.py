"""A plan of tests, from the new-study page through the bedside and uploads to the export."""

import io
import json
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from studies.actions import entries
from studies.actions.audit import COMMAND_LINE
from studies.actions.corrections import correct_reading, version_of
from studies.actions.plans import change_plan, correct_session
from studies.actions.sessions import finish_session, go_to_next_test, start_session
from studies.actions.subjects import enrol_subject
from studies.boards.recruitment import board_of
from studies.errors import InputError
from studies.export import export_study
from studies.loading import load_study
from studies.models import Measurement, Reference, Session, Study, Upload, User
from studies.reports.of_method import report_of_method
from studies.reports.render.as_json import report_values
from studies.validation.ledger.book import ledger_of
from studies.validation.ledger.rows import MethodRecord
from studies.validation.protocol.guide import Stop, Turn
from studies.validation.protocol.kinds import Kind
from studies.validation.protocol.plans import Plan, PlannedTest, Visit, check_plan
from studies.validation.protocol.protocols import PROTOCOLS
from studies.validation.protocol.records import Pressure
from studies.validation.protocol.templates import TEMPLATES, Answers
from studies.validation.statistics.responses import series_in
from studies.views.turns import turn_state
from tests.helpers import assert_intact, store
from tests.site import Bedside, DeviceClient, signed_in


def planned(kind, pairs=1, **details):
    return PlannedTest(details.pop("name", kind), Kind(kind), pairs, **details)


PLAN = Plan(
    (
        Visit("1", 0, (planned("calibration", 2), planned("static"), planned("exercise", 2), planned("awake_asleep"))),
        Visit("7", 7, (planned("follow_up", name="Week 1"),), 2),
        Visit("14", 14, (planned("follow_up", name="Week 2"),), 2),
    ),
    ("ieee_1708", "fda_2026_draft"),
)


class Watch(Bedside):
    def __init__(self, member, protocol="sequential", plan=PLAN):
        super().__init__(member, protocol, planned=plan.as_json(), cuffless=True, calibrated=True, calibration_days=14)
        self.device, self.client = DeviceClient(self.study), signed_in(self.coordinator)

    def take(self, reference=(120, 80), shown=(123, 81)):
        """The rest of the running test, and on to the next."""
        while isinstance(self.turn, Turn):
            self.reference(reference) if self.turn.letter == "R" else self.test(shown, time=timezone.now())
        self.skip("")

    def skip(self, reason="not today"):
        if self.session.next_test:
            go_to_next_test(self.session, after=self.session.test_index, reason=reason, by=self.coordinator)
        else:
            finish_session(self.session, reason=reason, by=self.coordinator)

    def url(self, page=""):
        return f"{self.session.get_absolute_url()}{page}"


@pytest.fixture
def watch(member):
    return Watch(member)


def report(study):
    return report_values(report_of_method(Study.objects.get(pk=study.pk).methods.get(kind="device")))


@pytest.mark.parametrize("protocol", PROTOCOLS.values(), ids=PROTOCOLS)
@pytest.mark.parametrize("template", TEMPLATES)
@pytest.mark.parametrize("days", [0.25, 1, 28, 365])
def test_every_template_gives_a_sound_plan_that_tests_the_calibrations_end(template, protocol, days):
    plan = TEMPLATES[template].plan_for(Answers(True, True, days, True, True), protocol)
    check_plan(plan)
    for visit in (each for each in plan.visits if each.tests[0].kind is Kind.RECALIBRATION and days >= 1):
        assert 0.9 * days <= visit.day - visit.window_days <= visit.day + visit.window_days <= days


def test_a_few_answers_give_the_plan(db):
    answers = {"cuffless": "true", "calibrated": "true", "calibration_days": 28, "automatic": "on"}
    given = {"title": "W", "slug": "w", "population_name": "general", "template": "suggested"}
    client = signed_in(User.objects.create_superuser("owner"))
    assert "The plan depends on this" in client.post("/new-study/", given).text
    assert "Before recalibration" in client.post("/new-study/", given | answers, follow=True).text
    assert list(Study.objects.get().plan.tests) == [
        "calibration",
        "static",
        "exercise",
        "awake_asleep",
        "treatment",
        "recalibration",
    ]


def test_a_change_after_enrolment_is_an_amendment_and_moves_no_open_session(watch):
    client, url = signed_in(watch.investigator), "/studies/ward/plan/edit/"
    page = client.get(url).context
    typed = {field.html_name: field.value() or "" for form in (*page["rows"], page["form"]) for field in form}
    typed |= {field.html_name: field.value() for field in page["rows"].management_form}
    typed |= {"form-0-day": 0, "form-1-day": 0, "form-2-day": 0, "form-3-day": 0, "form-0-pairs": 3}
    assert client.post(url, typed).context["form"].errors.keys() == {"reason"}
    assert (
        "the maker asks for three" in client.post(url, typed | {"reason": "the maker asks for three"}, follow=True).text
    )
    assert Study.objects.get().plan.tests["calibration"].pairs == 3
    assert len(Session.objects.get().script.steps) == 3
    assert_intact(watch.study)


def test_a_test_that_was_taken_keeps_its_kind(watch):
    without = Plan((Visit("1", 0, (planned("static"),)),))
    with pytest.raises(InputError, match="has been taken"):
        change_plan(watch.study, without, seen=version_of(watch.study), reason="tidying", by=COMMAND_LINE)


def test_each_test_has_its_own_steps_and_rests(watch):
    def steps():
        return " ".join(f"{each.letter}{each.number}" for each in watch.session.script.steps)

    assert (steps(), turn_state(watch.session).rest_s > 290) == ("R1 R2 T2", True)
    watch.take(shown=(120, 80))
    assert (steps(), 50 < turn_state(watch.session).rest_s <= 60) == ("R0 T0 R1 T1 R2", True)
    watch.take()
    assert (steps(), turn_state(watch.session).rest_s) == ("R1 T1 R2 T2 R3", 0)
    watch.walk([(160, 90)])
    assert turn_state(watch.session).rest_s == 0
    screen = watch.client.get(watch.url("bedside/")).text
    assert "SBP +40, DBP +10 mmHg" in screen and "DBP +5 to +15 (17, reached now)" in screen
    watch.walk([(146, 86), (130, 84)])
    assert [(each["name"], each["pairs"]) for each in report(watch.study)["tests"][:2]] == [
        ("static", 1),
        ("exercise", 2),
    ]


def test_an_entry_for_a_skipped_test_does_not_land_in_the_next(watch):
    watch.skip()
    watch.skip()
    stale = Turn("R", 1, 1)
    with pytest.raises(entries.TooLateError):
        entries.enter_observer_reading(watch.session, stale, Pressure(120, 80), by=watch.observers[0])


def test_the_load_is_noted_with_a_typed_or_an_uploaded_reading(watch):
    watch.skip()
    watch.skip()
    watch.reference()
    watch.client.post(
        watch.url("bedside/"), {"turn": watch.turn.token, "device_sbp": 130, "device_dbp": 80, "load_w": 75}
    )
    watch.reference()
    watch.device.reading(subject="S1", step="T2", sbp=135, dbp=82)
    watch.client.post(watch.url("bedside/control/"), {"do": "note", "noted-heart_rate_bpm": 110})
    assert [each.covariates for each in Measurement.objects.order_by("pk")] == [{"load_w": 75}, {"heart_rate_bpm": 110}]


def test_uploads_prefer_the_running_test_and_join_no_finished_one_by_a_guess(watch):
    def lands(**fields):
        upload = Upload.objects.get(pk=watch.device.recording(subject="S1", key=str(fields), **fields).json()["id"])
        return upload.measurement and upload.measurement.test

    watch.take(shown=(120, 80))
    watch.take()
    assert lands(step="T2") is None  # only the calibration has that step so far
    watch.walk([(150, 85)])
    assert lands(step="T1") == "exercise"
    assert lands(step="T1", test="Static", session="Visit 1") == "static"
    watch.skip()
    watch.skip()
    assert lands(step="T0") is None
    assert lands(step="T0", test="static") == "static"


def test_a_visit_outside_its_window_asks_first_and_observers_are_remembered(watch):
    finish_session(watch.session, reason="enough", by=watch.coordinator)
    Reference.objects.create(session=watch.session, position=1, test="static", time=timezone.now())
    url = f"{watch.subject.get_absolute_url()}start/"
    assert watch.client.get(url).context["form"]["observer_2"].value() == watch.observers[1].pk
    assert "This visit is due from" in watch.client.post(url, {"label": "7"}).text
    assert watch.client.post(url, {"label": "7", "reason": "goes abroad"}).status_code == 302
    assert watch.study.audit_events.filter(action="start session", reason="goes abroad").exists()


def test_a_session_moves_to_the_right_visit_and_subject(watch):
    finish_session(watch.session, reason="enough", by=watch.coordinator)
    watch.session = start_session(watch.subject, label="7", observers=watch.observers, by=watch.coordinator)
    watch.take()
    other = enrol_subject(watch.study, {"code": "S2"}, by=watch.coordinator)
    correct_session(
        watch.session, subject=other, label="14", seen=version_of(watch.session), reason="mix-up", by=COMMAND_LINE
    )
    assert set(Measurement.objects.values_list("session__subject__code", "session__label", "test")) == {
        ("S2", "14", "Week 2")
    }
    assert_intact(watch.study)


def test_the_board_counts_each_test_and_warns_before_a_calibration_runs_out(watch):
    watch.take(shown=(120, 80))
    watch.take()
    assert [(each.title, each.subjects) for each in board_of(watch.study).tests[:2]] == [("Static", 1), ("Exercise", 0)]
    assert not board_of(watch.study).endings
    Reference.objects.filter(test="calibration").update(time=timezone.now() - timedelta(days=12))
    assert "the calibration runs out on" in watch.client.get("/studies/ward/today/").text


def test_opposite_arms_are_drawn_recorded_and_swapped(member):
    watch = Watch(member, "opposite-arm", Plan((Visit("1", 0, (planned("static", 4),)),)))
    first = watch.session.first_arm
    assert f"{first} arm" in signed_in(watch.observers[0]).get("/studies/ward/observe/").text
    watch.take()
    other = {"left": "right", "right": "left"}[first]
    assert list(Reference.objects.order_by("pk").values_list("arm", flat=True)) == [first, other] * 2
    assert report(watch.study)["pairs"] == 4


def day_and_night(watch):
    """The monitor falls from 132 to 112, and the device from 135 to 123."""
    now = timezone.now().replace(second=0, microsecond=0)
    at = [now + timedelta(hours=hours) for hours in (1, 2, 12, 13, 11, 19)]
    batch = [
        {"time": time.isoformat(), "sbp": sbp, "dbp": 70} for time, sbp in zip(at[1:4], (135, 121, 125), strict=True)
    ]
    answers = [
        watch.device.client.post("/api/v1/series/", {"subject": "S1", "readings": batch}, "application/json")
        for _ in "12"
    ]
    assert [each.status_code for each in answers] == [201, 200]
    assert all(each["matched"] for each in answers[0].json())
    rows = [
        f"{timezone.localtime(time):%Y-%m-%d %H:%M};{sbp};75" for time, sbp in zip(at, (130, 134, 112), strict=False)
    ]
    for added in ("Added 3 readings", "Added 0 readings"):
        file = SimpleUploadedFile("monitor.csv", "\n".join(["Time;Systolic;Diastolic", *rows]).encode())
        assert added in watch.client.post(watch.url("24-hours/"), {"do": "monitor", "file": file}, follow=True).text
    assert "waits for the diary" in watch.client.get("/studies/ward/today/").text
    diary = {
        f"{name}_0": f"{timezone.localtime(time):%Y-%m-%dT%H:%M}"
        for name, time in zip(("asleep", "awake"), at[4:], strict=True)
    }
    assert watch.client.post(watch.url("24-hours/"), {"do": "diary", **diary}).status_code == 302


@pytest.mark.parametrize("protocol", ["sequential", "bracketed", "paired"])
def test_a_whole_course_gives_one_report_stored_exported_and_imported(member, protocol, command, tmp_path):
    watch = Watch(member, protocol)
    watch.take(shown=(120, 80))
    watch.take()
    watch.take((150, 86), (141, 83))
    assert watch.turn is Stop.COMPLETE
    watch.take()
    day_and_night(watch)
    reading = Measurement.objects.filter(test="exercise").first()
    correct_reading(reading, {"device_sbp": 149}, seen=version_of(reading), reason="misread", by=COMMAND_LINE)
    stored = report(watch.study)
    dip = next(each for each in stored["tests"] if each["kind"] == "awake_asleep")["change"]["sbp"]
    assert (dip["reference_change"], dip["method_change"], dip["mean_error"]) == (-20, -12, 8)
    assert stored["sensitivity"]["before_correction"]["sbp"]["mean_error"] == -5

    export_study(watch.study, file := io.BytesIO(), by=COMMAND_LINE)
    (path := tmp_path / "export.zip").write_bytes(file.getvalue())
    command("import_study", path, "--study", "copy")
    copy = Study.objects.get(slug="copy")
    keys = ("tests", "findings", "ledger", "sensitivity", "requirements", "tracking", "fda_2026_draft")
    for other in (report(copy), json.loads(command("validate", path, "--json"))):
        assert json.dumps({key: other[key] for key in keys}) == json.dumps({key: stored[key] for key in keys})
    assert report(copy)["provenance"] == stored["provenance"]
    assert_intact(copy)
    assert_intact(watch.study)


def test_another_subjects_monitor_file_is_refused(watch):
    for _ in range(4):
        watch.skip()
    file = SimpleUploadedFile("monitor.csv", b"time,sbp,dbp\n2020-01-01 10:00,120,80")
    assert "another subject" in watch.client.post(watch.url("24-hours/"), {"do": "monitor", "file": file}).text
    assert not Reference.objects.exists()


def test_a_wrong_monitor_file_is_excluded_whole_and_the_right_one_takes_its_times(watch):
    for _ in range(4):
        watch.skip()

    def post(**fields):
        return watch.client.post(watch.url("24-hours/"), fields, follow=True).text

    def file(sbp):
        times = (timezone.localtime(start + timedelta(hours=each)) for each in (1, 2))
        rows = ["time,sbp,dbp", *(f"{time:%Y-%m-%d %H:%M},{sbp},75" for time in times)]
        return SimpleUploadedFile("monitor.csv", "\n".join(rows).encode())

    start = timezone.now()
    post(do="monitor", file=file(150))
    assert "other values are stored" in post(do="monitor", file=file(120))
    assert "Give a reason" in post(do="exclude", reason="")
    assert "Excluded 2 readings" in post(do="exclude", reason="another subject's")
    finish_session(watch.session, by=watch.coordinator)
    assert "waits for the monitor" in watch.client.get("/studies/ward/today/").text
    assert "Added 2 readings" in post(do="monitor", file=file(120))
    assert "Added 0 readings" in post(do="monitor", file=file(120))
    stored = Reference.objects.order_by("pk").values_list("sbp", "excluded_reason")
    assert list(stored) == [(150, "another subject's")] * 2 + [(120, "")] * 2
    series = series_in(ledger_of(load_study(watch.study), MethodRecord({})))
    assert [each.pressure.sbp for each in series] == [120, 120]
    assert_intact(watch.study)


def test_a_studys_own_pass_marks_are_labelled_as_its_own(db):
    plan = Plan((Visit("1", 0, (planned("static"), planned("exercise", most_mean_error=10, most_sd=10))),))
    rows = [
        f"{n},{test},120,80,{shown + n},80" for n in range(3) for test, shown in (("static", 120), ("exercise", 127))
    ]
    study = store("subject,test,ref_sbp,ref_dbp,device_sbp,device_dbp", *rows, settings={"planned": plan.as_json()})
    assert [(each["met"], each["own_marks_met"]) for each in report(study)["tests"]] == [(True, None), (False, True)]


def test_a_reports_page_is_kept_only_until_the_record_changes(db, member, django_assert_max_num_queries):
    header = "subject,pair,ref_sbp,ref_dbp,device_sbp,device_dbp"
    study = store(header, "A,1,120,80,123,80", "B,1,140,90,143,90")
    client, url = signed_in(member(study, "investigator")), study.methods.get().get_absolute_url()
    assert "SBP error 3.0" in client.get(url).text
    with django_assert_max_num_queries(16):
        assert "SBP error 3.0" in client.get(url).text
    store(header, "C,1,130,80,139,80", into=study)
    assert "SBP error 5.0" in client.get(url).text


def test_a_correction_that_turns_the_verdict_is_its_caveat(db):
    header = "subject,pair,ref_sbp,ref_dbp,device_sbp,device_dbp"
    study = store(header, "A,1,120,80,145,80", "B,1,140,90,118,90")
    store(header, "A,1,120,80,121,80", "B,1,140,90,139,90", into=study)
    assert report(study)["findings"][0]["caveats"] == ["before_correction"]


@pytest.mark.parametrize(
    ("role", "page"),
    [("coordinator", "today/"), ("investigator", ""), ("monitor", "queries/"), ("observer", "observe/")],
)
def test_each_role_lands_on_its_work(db, member, role, page):
    user = member(store("subject,age", "1,40"), role)
    assert signed_in(user).get("/studies/trial/start/").url == f"/studies/trial/{page}"
