"""Overlapping runs of beats, each judged as a whole."""

from dataclasses import dataclass

import numpy as np

from estimation.signals.segments import IntArray, value_at
from studies.formats.waveforms.waveform import FloatArray

BEATS, POINTS_A_BEAT = 24, 16
_HOP = 3


@dataclass(frozen=True, slots=True)
class BeatRuns:
    edges_s: FloatArray  # a row of beats for each run
    of_beat: IntArray  # the run that is centred on each beat
    times_s: FloatArray  # a row of evenly spaced moments within those beats

    @property
    def beats(self) -> int:
        return self.edges_s.shape[1] - 1


def beat_runs(time_s: FloatArray) -> BeatRuns:
    beats = min(BEATS, len(time_s) - 1)
    last = len(time_s) - 1 - beats
    firsts = np.append(np.arange(0, last, _HOP), last)
    of_beat = np.searchsorted(firsts, (np.arange(len(time_s)) - beats // 2).clip(0, last))
    phases = firsts[:, None] + np.arange(beats * POINTS_A_BEAT) / POINTS_A_BEAT
    return BeatRuns(time_s[firsts[:, None] + np.arange(beats + 1)], of_beat, value_at(time_s, phases))
