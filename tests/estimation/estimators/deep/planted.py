"""Pulses whose shape gives the pressure away. They test the code and say nothing about accuracy."""

from functools import cache

import numpy as np

from estimation.estimators.cases import NO_FEATURES, Case, Reading
from estimation.estimators.clips import Clip
from estimation.estimators.interface import Context
from estimation.estimators.registry import look_up
from estimation.estimators.workspace import Journal, Workspace
from studies.formats.waveforms.waveform import Channel, Waveform
from studies.validation.protocol.records import Pressure, SubjectRecord
from tests.estimation.signals.simulated import beat_times, bell, draw

SMALL = {"channels": "ppg", "window_s": 2, "width": 0.06, "batch": 16}


def pulses(sbp=120, hr_bpm=75, duration_s=4, seed=0):
    """The higher the pressure, the higher the reflected wave."""

    def shape(since_s):
        # It rises faster than it falls, as a pulse does. A symmetric wave would be taken for movement.
        forward = bell(since_s, 0.1, np.where(since_s < 0.1, 0.03, 0.06))
        return forward + (0.1 + (sbp - 90) / 120) * bell(since_s, 0.27, 0.09)

    return draw(shape, beat_times(hr_bpm, duration_s, seed=seed), duration_s=duration_s)


def clip(name, *channels, start_s=0):
    waveform = Waveform(channels)
    kinds = frozenset(each.kind for each in channels)
    return Clip(0, str(name), kinds, start_s, waveform.duration_s, lambda: waveform)


def ppg(samples, rate_hz=125):
    return Channel("PPG", "ppg", rate_hz, samples)


@cache
def readings(subjects=24, each=3):
    random, found = np.random.default_rng(0), []
    for subject in range(subjects):
        record, hr_bpm = SubjectRecord(f"S{subject}", age=float(random.integers(30, 70))), random.uniform(65, 85)
        for sbp in random.uniform(95, 165, each).tolist():
            key = len(found) + 1
            case = Case(key, record, NO_FEATURES, {}, (clip(key, ppg(pulses(sbp, hr_bpm, seed=key))),))
            found.append(Reading(case, Pressure(sbp, 0.6 * sbp)))
    return found


class Notebook(Journal):
    """Keeps what a job's journal would, with a checkpoint after every batch."""

    checkpoint_every_s = 0

    def __init__(self):
        self.titles, self.checkpoints, self.curves = [], {}, {}

    def begin(self, key, title):
        self.titles.append(title)
        return self.checkpoints.get(key)

    def save(self, key, checkpoint):
        self.checkpoints[key] = checkpoint

    def plot(self, key, curve, kept_epoch):
        self.curves[key] = list(curve), kept_epoch


def prepared(name="cnn", *, workspace=None, tick=lambda: None, **settings):
    recipe = look_up(name, None, SMALL | settings)
    return recipe.estimator, Context(recipe.settings, 0, tick, workspace or Workspace())
