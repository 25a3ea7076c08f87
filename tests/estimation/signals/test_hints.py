import pytest

from estimation.signals.hints import NO_HINTS, Findings, Hints, Member, settle


def lagging(lag_ms, interval_ms=800, proven=False, device="watch"):
    return Member(Findings("II", True, 5, lag_ms, interval_ms, proven), None, device)


def shaped(share, subject="A", up_first=True, lead="II", has_a_say=True):
    return Member(Findings(lead, up_first, share), subject, "watch", has_a_say)


def test_a_subjects_usual_wave_is_given_to_those_that_differ():
    assert settle([shaped(0.7), shaped(0.6), shaped(0.4)]) == [NO_HINTS, NO_HINTS, Hints(first_wave=True)]
    assert settle([shaped(0.7), shaped(0.3), shaped(0.4)]) == [Hints(first_wave=False), NO_HINTS, NO_HINTS]


@pytest.mark.parametrize("other", [{"subject": "B"}, {"subject": None}, {"lead": "V"}, {"up_first": False}])
def test_another_subject_lead_or_shape_keeps_its_own_wave(other):
    assert settle([shaped(3), shaped(3), shaped(0.2, **other)]) == [NO_HINTS] * 3


def test_recordings_without_a_say_follow_the_others():
    first, second, third = settle([shaped(0.7), shaped(0.3, has_a_say=False), shaped(0.3, has_a_say=False)])
    assert (first, second.first_wave, third.first_wave) == (NO_HINTS, True, True)


def test_a_proven_lag_speaks_for_the_same_device_only():
    members = [lagging(1000, proven=True), lagging(200), lagging(210), lagging(200, device="cuff")]
    assert [each.usual_lag_ms for each in settle(members)] == [None, 1000, 1000, None]


def test_one_proven_lag_among_many_is_a_fluke():
    assert set(settle([lagging(1000, proven=True), *[lagging(200)] * 30])) == {NO_HINTS}


def test_a_monitors_usual_lag_corrects_a_fast_heart():
    assert settle([lagging(560), lagging(540), lagging(600), lagging(100, 460)])[-1].usual_lag_ms == 540


@pytest.mark.parametrize("own", [lagging(130, 310), lagging(150, 900)])
def test_a_short_pat_in_exercise_is_not_lengthened(own):
    assert set(settle([lagging(420), lagging(400), lagging(430), own])) == {NO_HINTS}


def test_a_stated_delay_replaces_the_recordings_word():
    assert set(settle([lagging(1000, proven=True), lagging(200)], delay_ms=0)) == {Hints(0)}
