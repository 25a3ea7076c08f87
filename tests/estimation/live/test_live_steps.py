"""A live window on a guided session's test step."""
# ruff: noqa: F811

from datetime import timedelta

import pytest
from django.db.models import F
from django.utils import timezone

from estimation.jobs.work import finish
from estimation.live.models import LiveMeasurement
from estimation.models import Job
from estimation.runs.actions import start_run
from studies.actions import entries
from studies.actions.audit import Trail
from studies.actions.corrections import exclude
from studies.actions.sessions import finish_session, start_session
from studies.actions.uploads import return_upload_to_inbox
from studies.loading import load_device_readings
from studies.models import Estimate, Measurement, Session
from studies.models.device import IN_INBOX
from studies.reports.of_method import report_of_method
from studies.reports.render.as_json import report_values
from studies.validation.protocol.records import Pressure
from tests.estimation.live.streams import clock, live, with_model  # noqa: F401
from tests.helpers import assert_intact
from tests.site import signed_in


@pytest.fixture
def token(live, bedside):
    """The session awaits T1."""
    assert live.offer(bedside.subject) is None
    bedside.walk([(120, 80)]), bedside.reference()
    live.send()
    token, words = live.offer(bedside.subject)
    assert words == "session 1, T1" and live.offer(live.subject) is None
    return token


def step(bedside):
    return bedside.session.measurements.filter(step=1).order_by("position").last()


def test_the_recording_is_on_the_step_for_runs_and_the_estimate_is_no_reading(with_model, bedside, token):
    live = with_model
    answer = live.press(subject=bedside.subject, step=token)
    stored, measurement = LiveMeasurement.objects.get(), step(bedside)
    assert answer.status_code == 201 and "session 1, T1" in answer.text and "has no device reading" in answer.text
    assert stored.sbp > 150 and not Estimate.objects.filter(measurement=measurement).exists()
    assert measurement.spans.get().recording == stored.upload.recording and stored.upload.measurement == measurement
    assert (bedside.turn.letter, bedside.turn.step, live.offer(bedside.subject)) == ("R", 2, None)

    seen = signed_in(bedside.observers[0]).get("/studies/ward/", follow=True).text
    assert "R2" in seen and str(stored.pressure) not in seen
    bedside.walk([(120, 80)] * 3)
    run = start_run(live.study, applies=live.model, by="a test")
    finish(Job.objects.all())
    run.refresh_from_db()
    assert run.method.estimates.get(measurement=measurement).sbp == pytest.approx(stored.sbp)
    assert report_values(report_of_method(run.method))["sbp"]["mean_error"] == pytest.approx(stored.sbp - 120, abs=0.01)
    assert measurement.pk not in load_device_readings(live.study)
    assert_intact(live.study)


def test_a_subjects_page_lists_their_own_live_measurements(with_model, bedside, token):
    live = with_model
    live.press(subject=bedside.subject, step=token)
    live.send(20, 45), live.press()
    first, second = LiveMeasurement.objects.order_by("pk")
    own, other = (live.client.get(each.get_absolute_url()).text for each in (bedside.subject, live.subject))
    assert f"{first.pressure} mmHg" in own and "Session 1, T1" in own and "In no session" not in own
    assert second.upload.recording.get_absolute_url() in other and "In no session" in other and ", T1" not in other


@pytest.mark.parametrize("order", ["typed before", "typed after", "uploaded before", "uploaded after", "waiting"])
def test_the_devices_reading_and_the_recording_meet_in_any_order(live, bedside, token, order):
    turn = bedside.turn

    def give_reading():
        if order.startswith("typed"):
            entries.enter_test(bedside.session, turn, Pressure(131, 84), time=timezone.now(), by=bedside.coordinator)
        else:
            live.sender.reading(subject="S1", step="T1", sbp=131, dbp=84)

    if order == "waiting":
        live.sender.recording(subject="S1", step="T1")
    if order.endswith("before"):
        give_reading()
    assert live.press(subject=bedside.subject, step=token).status_code == 201
    if not order.endswith("before"):
        give_reading()
    assert load_device_readings(live.study)[step(bedside).pk] == Pressure(131, 84)
    assert step(bedside).spans.count() == 1 + (order == "waiting") and bedside.session.measurements.count() == 2
    assert not live.study.uploads.filter(IN_INBOX).exists()


def _long_ago(bedside):
    bedside.test(time=timezone.now())
    Measurement.objects.update(time=F("time") - timedelta(seconds=61))


def _next_visit(bedside):
    finish_session(bedside.session, reason="no time left", by="a test")
    bedside.session = start_session(bedside.subject, label="2", observers=bedside.observers, by="a test")
    bedside.walk([(120, 80)]), bedside.reference()


@pytest.mark.parametrize(
    "meanwhile",
    [
        lambda bedside: (bedside.test(time=timezone.now()), bedside.reference()),
        lambda bedside: (
            bedside.test(time=timezone.now()),
            exclude(step(bedside), reason="the subject talked", by="a test"),
        ),
        lambda bedside: finish_session(bedside.session, reason="no time left", by="a test"),
        lambda bedside: Session.objects.update(seated_at=None),
        _long_ago,
        _next_visit,
    ],
)
def test_a_press_for_a_step_that_has_passed_is_kept_and_put_on_no_other(live, bedside, token, meanwhile):
    meanwhile(bedside)
    before = Measurement.objects.count()
    answer = live.press(subject=bedside.subject, step=token)
    assert answer.status_code == 201 and "the step was no longer open" in answer.text
    assert not live.study.recordings.get().spans.exists() and Measurement.objects.count() == before


def test_only_the_choice_takes_the_step_and_only_for_its_subject(live, bedside, token):
    turn = bedside.turn
    assert "Not on the step" in live.press(step=token).text
    live.send(20, 45)
    assert "is in no session" in live.press(subject=bedside.subject).text
    assert "an earlier press" in live.press(subject=bedside.subject, step=token).text
    assert bedside.turn == turn and not Measurement.objects.filter(spans__isnull=False).exists()


def test_a_repeated_press_takes_one_step_and_a_wrong_one_can_be_undone(live, bedside, token):
    assert live.press("0" * 8, bedside.subject, token).status_code == 201
    bedside.reference(), live.send(20, 45)
    assert live.press("0" * 8, bedside.subject, live.offer(bedside.subject)[0]).status_code == 200
    assert (bedside.turn.letter, bedside.turn.step) == ("T", 2)
    return_upload_to_inbox(live.study.uploads.get(), reason="the wrong finger", by="a test")
    assert not step(bedside).spans.exists()
    assert_intact(live.study)


def test_the_step_is_not_taken_unless_the_window_is_stored(live, bedside, token, clock, monkeypatch):
    turn = bedside.turn
    clock.now += 10
    assert live.press(subject=bedside.subject, step=token).status_code == 422
    live.send(20, 21)
    monkeypatch.setattr(Trail, "save", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        live.press(subject=bedside.subject, step=token)
    assert bedside.turn == turn
