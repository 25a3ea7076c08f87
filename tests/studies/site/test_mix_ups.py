"""In a study with a plan, an upload or a session must not end up in another test, step or visit than its own."""

from dataclasses import replace
from datetime import timedelta

import pytest
from django.db.models import F
from django.utils import timezone

from studies.actions.audit import COMMAND_LINE
from studies.actions.corrections import version_of
from studies.actions.plans import change_plan
from studies.actions.sessions import start_session
from studies.errors import InputError
from studies.models import Measurement, Reference, Session, Upload
from studies.validation.protocol.plans import Plan, Visit
from tests.site import signed_in
from tests.studies.site.test_plans import PLAN, Watch, planned

TWICE = Plan((Visit("1", 0, (planned("static"),)), Visit("2", 7, (planned("static"),))))


def send(watch, **fields):
    return Upload.objects.get(pk=watch.device.recording(subject="S1", key=str(fields), **fields).json()["id"])


def place(upload):
    upload.refresh_from_db()
    found = upload.measurement
    return found and (found.session.label, found.test, found.step)


def start(watch, label):
    watch.session = start_session(watch.subject, label=label, observers=watch.observers, by=watch.coordinator)


def wait(seconds):
    """Moves all that has happened into the past."""
    gone = timedelta(seconds=seconds)
    for model in (Reference, Measurement):
        model.objects.update(time=F("time") - gone)
    Upload.objects.update(time=F("time") - gone, received_at=F("received_at") - gone)
    Session.objects.update(**{name: F(name) - gone for name in ("started_at", "seated_at", "test_started_at")})


def ago(seconds):
    return (timezone.now() - timedelta(seconds=seconds)).isoformat()


def test_a_test_that_two_visits_share_means_the_running_one(member):
    watch = Watch(member, "paired", TWICE)
    watch.take()
    start(watch, "2")
    watch.reference()
    upload = send(watch, test="Static", step=1)
    assert place(upload) is None
    watch.test(None, time=timezone.now())
    assert place(upload) == ("2", "static", 1)
    assert place(send(watch, test="Static", session="Visit 1", step=1)) == ("1", "static", 1)


def test_a_test_that_two_visits_share_needs_its_session_when_none_is_running(member):
    watch = Watch(member, "paired", TWICE)
    watch.take()
    upload = send(watch, test="Static", step=1)  # it may be of a second visit that is still on paper
    assert (place(upload), "names no session" in upload.unmatched_reason) == (None, True)


def test_a_kind_that_two_tests_share_means_the_running_one(member):
    loads = (planned("exercise", name="50 W"), planned("exercise", name="100 W"))
    watch = Watch(member, "paired", Plan((Visit("1", 0, loads),)))
    watch.take()
    watch.reference()
    upload = send(watch, test="exercise", step=1)
    watch.test(None, time=timezone.now())
    assert place(upload) == ("1", "100 W", 1)


@pytest.mark.parametrize("named", [{}, {"step": 1}])
def test_what_was_taken_after_a_test_ended_does_not_join_it(member, named):
    watch = Watch(member, "paired", Plan((Visit("1", 0, (planned("static"), planned("exercise"))),)))
    watch.take()
    wait(20)
    watch.reference()
    upload = send(watch, time=ago(0), **named)
    assert place(upload) is None
    watch.test(None, time=timezone.now())
    assert place(upload) == ("1", "exercise", 1)


@pytest.mark.parametrize("named", [{}, {"step": 2}])
@pytest.mark.parametrize("is_sent_at_once", [True, False])
def test_on_opposite_arms_a_recording_joins_the_reference_that_it_was_taken_with(member, named, is_sent_at_once):
    watch = Watch(member, "opposite-arm", Plan((Visit("1", 0, (planned("static", 3),)),)))
    watch.reference()
    watch.test(None, time=timezone.now())
    wait(50)
    upload = send(watch, time=ago(0), **named) if is_sent_at_once else None
    wait(30)  # the observers listen, and then type
    watch.reference()
    watch.test(None, time=timezone.now())
    assert place(upload or send(watch, time=ago(30), **named)) == ("1", "static", 2)


def test_on_opposite_arms_a_reading_equal_to_the_last_is_not_taken_for_it(member):
    watch = Watch(member, "opposite-arm", Plan((Visit("1", 0, (planned("static", 2),)),)))
    watch.reference()
    watch.test((123, 81), time=timezone.now())
    wait(50)
    assert not watch.device.reading(subject="S1", time=ago(0), sbp=123, dbp=81).json()["matched"]
    watch.reference()
    assert "Use 123/81" in watch.client.get(watch.url("bedside/")).text


def test_on_opposite_arms_a_late_reading_does_not_take_the_next_pairs_turn(member):
    watch = Watch(member, "opposite-arm", Plan((Visit("1", 0, (planned("exercise", 2),)),)))
    watch.reference()
    watch.test(None, time=timezone.now())
    wait(30)
    watch.reference()
    watch.device.reading(subject="S1", time=ago(40), sbp=123, dbp=81)
    assert place(Upload.objects.get()) == ("1", "exercise", 1)


def test_a_series_takes_nothing_from_between_the_tests_before_it(member):
    watch = Watch(member)
    watch.walk([(120, 80), (120, 80)])  # the calibration is done, and the static test not begun
    batch = {"subject": "S1", "readings": [{"time": ago(0), "sbp": 150, "dbp": 90}]}
    watch.device.client.post("/api/v1/series/", batch, "application/json")
    for _ in range(4):
        watch.take()
    assert not Measurement.objects.filter(test="awake_asleep").exists()


def test_the_example_upload_names_no_visit_that_a_later_one_would_be_put_in(member):
    page = Watch(member).client.post("/studies/ward/devices/", {"name": "Ring"}, follow=True).text
    assert "-F subject=CODE -F step=T1" in page


def correct(watch, label):
    watch.session.refresh_from_db()
    typed = {"subject": "S1", "label": label, "reason": "mix-up", "seen": version_of(watch.session)}
    return watch.client.post(watch.url("correct/"), typed, follow=True)


def test_a_correction_takes_a_visits_name_as_the_screens_show_it(member):
    watch = Watch(member)
    watch.take()
    for _ in range(3):
        watch.skip()
    start(watch, "7")
    watch.take()
    assert "keep their tests" not in correct(watch, "Day 14").text
    assert set(watch.session.references.values_list("session__label", "test")) == {("14", "Week 2")}


def test_a_correction_says_when_the_readings_stay_in_their_tests(member):
    watch = Watch(member)
    watch.take()
    assert "keep their tests: Calibration, Static" in correct(watch, "7").text


def test_a_visit_that_was_made_keeps_its_name(member):
    watch = Watch(member)
    renamed = replace(PLAN, visits=(replace(PLAN.visits[0], name="baseline"), *PLAN.visits[1:]))
    with pytest.raises(InputError, match="Visit 1 has been made"):
        change_plan(watch.study, renamed, seen=version_of(watch.study), reason="tidying", by=COMMAND_LINE)


def test_the_load_is_noted_with_the_reading_that_the_screen_showed(member):
    watch = Watch(member, "paired", Plan((Visit("1", 0, (planned("exercise", 3),)),)))

    def uploaded(step):
        watch.reference()
        watch.device.reading(subject="S1", step=step, sbp=135, dbp=82, covariates={"heart_rate_bpm": 110 + step})
        return watch.client.get(watch.url("bedside/")).context["noted_form"]

    first, _ = uploaded(1), uploaded(2)
    typed = {"do": "note", "noted-position": first["position"].value(), "noted-load_w": 75}
    watch.client.post(watch.url("bedside/control/"), typed)
    assert [each.covariates.get("load_w") for each in Measurement.objects.order_by("pk")] == [75, None]
    third = uploaded(3)
    assert [third[name].value() for name in ("load_w", "heart_rate_bpm")] == [75, 113]


def test_observers_are_not_kept_for_a_24_hour_test(member):
    watch = Watch(member, "paired", Plan((Visit("1", 0, (planned("static"), planned("awake_asleep"))),)))
    watch.walk([(120, 80)])
    assert "no more readings" in signed_in(watch.observers[0]).get("/studies/ward/observe/").text
