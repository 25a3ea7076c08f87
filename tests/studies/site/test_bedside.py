from datetime import timedelta
from itertools import count

import pytest
from django.db import connection
from django.utils import timezone

from studies.actions import entries
from studies.actions.corrections import exclude
from studies.actions.members import set_member
from studies.actions.sessions import change_observers, finish_session, start_session
from studies.actions.subjects import enrol_subject
from studies.boards.recruitment import visit_rows
from studies.errors import InputError
from studies.models import ObserverReading, Reference, Session
from studies.reports.of_method import report_of_method
from studies.validation.protocol.guide import Stop
from studies.validation.protocol.records import Pressure
from studies.views.turns import turn_state
from tests.helpers import assert_intact
from tests.site import Bedside, signed_in


def observer_posts(bedside, seat, sbp, dbp, token=None, **extra):
    user = bedside.observers[seat - 1]
    data = {"turn": token or bedside.turn.token, "observer": user.pk, "sbp": sbp, "dbp": dbp, **extra}
    return signed_in(user).post(f"/studies/ward/observe/{bedside.session.pk}/", data, follow=True)


def coordinator_page(bedside, data=None, path=""):
    client, url = signed_in(bedside.coordinator), f"/studies/ward/sessions/{bedside.session.pk}/bedside/{path}"
    return (client.post(url, data, follow=True) if data else client.get(url)).text


@pytest.mark.parametrize(
    ("protocol", "steps"),
    [
        ("sequential", "R0 T0 R1 T1 R2 T2 R3 T3 R4"),
        ("bracketed", "R1 T1 R2 R3 T3 R4 R5 T5 R6"),
        ("paired", "R1 T1 R2 T2 R3 T3"),
    ],
)
def test_each_protocol_walks_its_steps_to_three_pairs(member, protocol, steps):
    bedside, walked = Bedside(member, protocol), []
    while bedside.turn is not Stop.COMPLETE:
        walked.append(f"{bedside.turn.letter}{bedside.turn.step}")
        bedside.reference((120, 80), (122, 78)) if bedside.turn.letter == "R" else bedside.test((125, 80))
    report = report_of_method(bedside.study.methods.get())
    assert (" ".join(walked), report.sbp.pairs, report.sbp.mean_error) == (steps, 3, 4)
    assert_intact(bedside.study)


def test_plain_pairs_with_a_wrist_cuff(member):
    bedside = Bedside(member, "paired", reference_kind="wrist_cuff", pairs_in_a_session=1)
    coordinator_page(bedside, {"turn": "R1-1", "sbp": "118", "dbp": "76"})
    assert "Every step is done" in coordinator_page(bedside, {"turn": "T1-2", "device_sbp": "121", "device_dbp": "75"})
    assert Reference.objects.values_list("kind", "sbp").get() == ("wrist_cuff", 118)


def test_a_disagreement_tells_both_to_repeat_without_numbers_and_stays_on_record(bedside):
    observer_posts(bedside, 1, 137, 83)
    pages = [observer_posts(bedside, 2, 149, 91), signed_in(bedside.observers[0]).get("/studies/ward/observe/")]
    for page in pages:
        assert "Repeat the measurement" in page.text
        assert not {"137", "149", "83", "91"} & set(
            page.text.replace("<", " ").replace(">", " ").replace('"', " ").split()
        )
    assert (bedside.turn.token, ObserverReading.objects.count()) == ("R0-2", 2)


def test_a_lone_reading_is_not_on_the_coordinators_screen(bedside):
    observer_posts(bedside, 1, 137, 83)
    assert "137/83" not in coordinator_page(bedside)


@pytest.mark.parametrize(
    ("sbp", "dbp", "message"),
    [
        ("80", "120", "not above"),
        ("1200", "80", "one too many"),
        ("12", "80", "digit missing"),
        ("120", "8", "digit missing"),
        ("12o", "80", "not a number"),
        ("120", "", "both"),
    ],
)
def test_an_impossible_value_is_refused(bedside, sbp, dbp, message):
    assert message in observer_posts(bedside, 1, sbp, dbp).text
    assert not Reference.objects.exists()


def test_an_unusual_value_is_saved_only_once_confirmed(bedside):
    assert "Is 232/140 right?" in observer_posts(bedside, 1, 232, 140).text
    assert "Is 242/150 right?" in observer_posts(bedside, 1, 242, 150, confirmed="232/140").text
    assert not Reference.objects.exists()
    observer_posts(bedside, 1, 242, 150, confirmed="242/150")
    assert ObserverReading.objects.get().sbp == 242


def test_the_question_about_a_jump_uses_only_ones_own_readings(bedside):
    bedside.reference((120, 80), (170, 100))
    assert "far from your last entry" in observer_posts(bedside, 1, 170, 100).text
    assert "is saved" in observer_posts(bedside, 2, 170, 100).text


def test_sending_twice_saves_once_even_after_the_step_has_moved_on(bedside):
    for seat in (1, 1, 2, 1, 2):
        assert "notice error" not in observer_posts(bedside, seat, 120, 80, token="R0-1").text
    for _ in range(2):
        coordinator_page(bedside, {"turn": "T0-2", "device_sbp": "121", "device_dbp": "81"})
    assert (ObserverReading.objects.count(), bedside.session.measurements.count()) == (2, 1)


def test_a_late_entry_lands_on_no_other_step_and_is_not_lost(bedside):
    bedside.walk([(120, 80)])
    assert "was no longer open" in observer_posts(bedside, 1, 126, 84, token="R0-1").text
    assert ObserverReading.objects.count() == 2
    assert "126/84" in bedside.study.audit_events.get(action="refuse late entry").description


def test_only_the_sessions_observers_can_enter(bedside, member):
    with pytest.raises(entries.TooLateError):
        entries.enter_observer_reading(
            bedside.session, bedside.turn, Pressure(120, 80), by=member(bedside.study, "observer")
        )
    assert observer_posts(bedside, 1, 120, 80, observer=bedside.observers[1].pk).status_code == 403
    assert not Reference.objects.exists()


def test_observers_must_be_two_different_free_ones(bedside):
    other = enrol_subject(bedside.study, {"code": "S2"}, by=bedside.coordinator)
    first, second = bedside.observers
    for observers, message in (
        ([first, first], "two different"),
        ([first, second], "still in"),
        ([bedside.coordinator, first], "not an observer"),
    ):
        with pytest.raises(InputError, match=message):
            start_session(other, label="1", observers=observers, by=bedside.coordinator)
    observer_posts(bedside, 1, 120, 80)
    with pytest.raises(InputError, match="Complete it, or have it repeated"):
        change_observers(bedside.session, [second, first], by=bedside.coordinator)


def test_a_transcription_says_so(bedside):
    values = {f"observer_{seat}_{name}": value for seat in (1, 2) for name, value in (("sbp", 120), ("dbp", 80))}
    assert "Transcribed from paper by coordinator" in coordinator_page(bedside, {"turn": "R0-1", **values})
    assert bedside.study.audit_events.filter(action="transcribe from paper").exists()


def test_a_transcription_never_overwrites_an_observers_own_entry(bedside):
    observer_posts(bedside, 1, 122, 80)
    both = {1: Pressure(120, 80), 2: Pressure(120, 80)}
    with pytest.raises(entries.TooLateError):
        entries.transcribe_readings(bedside.session, bedside.turn, both, time=None, by=bedside.coordinator)
    coordinator_page(bedside, {"turn": "R0-1", "observer_2_sbp": 120, "observer_2_dbp": 80})
    assert list(ObserverReading.objects.order_by("seat").values_list("sbp", "transcribed_by")) == [
        (122, None),
        (120, bedside.coordinator.pk),
    ]


@pytest.mark.parametrize(
    ("sbps", "words"),
    [
        ((150, 120, 132), None),
        ((120, 120, 133), "T2 and T3 can still count"),
        ((120, 120, 120, 133), "gives no pairs"),
        ((120, 120, 122, 124, 140), "T1 and T2 stay"),
    ],
)
def test_the_12_8_rule_is_announced_at_once(bedside, sbps, words):
    bedside.walk((sbp, 80) for sbp in sbps)
    page = coordinator_page(bedside)
    assert words in page if words else "12/8 rule" not in page


def test_the_ninth_pair_is_not_offered(bedside):
    bedside.walk([(120, 80)])
    for attempt in range(1, 10):
        bedside.reference((120, 80), (130, 80))
        assert ("of the 8 pairs" in coordinator_page(bedside)) == (attempt in (7, 8))
    assert bedside.turn is Stop.CAPPED
    assert "All 8 pairs" in coordinator_page(bedside)


def test_a_failed_or_disturbed_step_is_repeated(bedside):
    bedside.reference()
    bedside.test(None, failure="error E3")
    assert bedside.turn.token == "T0-3"
    bedside.test()
    coordinator_page(bedside, {"do": "repeat", "position": 3, "reason": "the subject talked"}, "control/")
    assert bedside.turn.token == "T0-4"


def test_the_rest_timer_and_a_broken_gap_are_shown(bedside):
    assert 'data-rest-s="' in coordinator_page(bedside)
    Session.objects.update(seated_at=timezone.now() - timedelta(seconds=100.5))
    bedside.reference()
    assert "of the 5:00 rest" in coordinator_page(bedside)


def test_ending_early_takes_a_reason(bedside):
    observer_posts(bedside, 1, 120, 80)
    with pytest.raises(InputError, match="reason"):
        finish_session(bedside.session, by=bedside.coordinator)
    finish_session(bedside.session, reason="felt faint", by=bedside.coordinator)
    assert Reference.objects.get().excluded_reason == "session ended: felt faint"
    assert "no longer open" in observer_posts(bedside, 2, 120, 80, token="R0-1").text


def test_visits_fall_due_from_the_first(member):
    bedside = Bedside(member, "bracketed", visit_days=[0, 7, 14, 21])
    began = timezone.now() - timedelta(days=14)
    bedside.session.references.create(position=1, step=1, time=began)
    Session.objects.update(label="0", started_at=began, finished_at=began)
    (row,) = visit_rows(bedside.study)
    assert [cell.words for cell in row.cells][1:] == [
        "7 days overdue",
        "Due today",
        f"Due {(began + timedelta(days=21)).date()}",
    ]


def test_excluding_a_subject_ends_their_session(bedside):
    exclude(bedside.subject, reason="withdrew consent", by=bedside.coordinator)
    assert not Session.objects.get().is_open


def test_an_observer_cannot_be_given_sight_of_values_mid_session(bedside):
    with pytest.raises(InputError, match="must stay blind"):
        set_member(bedside.study, bedside.observers[0], "monitor", by=bedside.investigator)


def test_a_reference_that_is_lost_after_its_turn_is_announced(bedside):
    bedside.walk([(120, 80)] * 3)
    exclude(Reference.objects.get(step=1), reason="the wrong cuff", by=bedside.coordinator)
    assert "No valid reading stands for R1" in coordinator_page(bedside)


@pytest.mark.parametrize("queries_before", range(1, 7))
def test_a_screen_that_is_drawn_while_a_reference_is_saved_shows_one_moment_or_the_other(bedside, queries_before):
    queries = count(1)

    def save_meanwhile(execute, *arguments):
        if next(queries) == queries_before:
            bedside.reference()
        return execute(*arguments)

    with connection.execute_wrapper(save_meanwhile):
        state = turn_state(bedside.session)
    assert (state.turn.token, state.filled_seats) in [("R0-1", ()), ("T0-2", ())]
