"""Which of a subject's readings CNN-BiGRU-attention is trained on."""

from datetime import datetime, timedelta

import pytest

from estimation.estimators.cases import NO_FEATURES, Signals
from estimation.estimators.clips import Clip
from estimation.estimators.plan import Material, make_plan
from estimation.estimators.registry import look_up
from studies.formats.tables.layout import lay_out
from tests.helpers import table

CLIP = Clip(0, "", frozenset({"ecg", "ppg"}), 0, 10, source=None)


def person(minutes, starts_s=None, **settings):
    times = ("" if each is None else datetime(2026, 1, 5, 9) + timedelta(minutes=each) for each in minutes)
    study = lay_out(table("subject,time,ref_sbp,ref_dbp", *(f"A,{time},120,80" for time in times))).study
    starts_s = starts_s or [None] * len(minutes)
    signals = {key: Signals(NO_FEATURES, "", start_s, (CLIP,)) for key, start_s in enumerate(starts_s, 1)}
    return make_plan(Material(study, signals), look_up("cnn-bigru-attention", None, settings)).people["A"]


@pytest.mark.parametrize(
    ("minutes", "starts_s", "settings", "count", "words"),
    [
        (range(0, 200, 5), None, {}, 8, "first 40 minutes"),
        (range(100), None, {}, 40, "first 40 minutes"),
        ([None] * 200, range(0, 6000, 30), {}, 80, "first 40 minutes"),
        ([0] * 200, range(0, 6000, 30), {}, 80, "first 40 minutes"),
        (range(30), None, {}, 15, "at most half"),
        (range(0, 600, 60), None, {}, 3, "at least 3"),
        (range(100), None, {"first_readings": 5}, 5, "up to 5"),
        ([None] * 100, None, {}, 20, "up to 20"),
        ([*range(99), None], None, {}, 20, "up to 20"),
        ([0] * 100, None, {}, 20, "up to 20"),
    ],
)
def test_the_first_40_minutes_train_and_the_rest_are_scored(minutes, starts_s, settings, count, words):
    found = person(minutes, starts_s, **settings)
    assert [each.case.key for each in found.calibration] == list(range(1, count + 1))
    assert [each.key for each in found.to_estimate] == list(range(count + 1, len(minutes) + 1))
    assert words in found.rule
