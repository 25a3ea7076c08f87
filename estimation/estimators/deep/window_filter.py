"""The CNN paper's filter. It is for training only: a validation needs its extremes."""

import numpy as np

from estimation.estimators.deep.windows import samples_of
from estimation.signals.sources import Source
from studies.formats.waveforms.waveform import FloatArray
from studies.validation.protocol.records import Pressure

_SLOWEST_BPM, _FASTEST_BPM = 30, 200
_MOST_DRIFT = 0.2


def is_usual(pressure: Pressure) -> bool:
    return 70 <= pressure.sbp <= 180 and (pressure.dbp is None or 40 <= pressure.dbp <= 110)


def is_steady(source: Source, start_s: float, end_s: float) -> bool:
    """Whether the heart rate is possible, and neither the peaks nor the troughs drift."""
    first, last = source.beats.time_s.searchsorted((start_s, end_s))
    beats_s = source.beats.time_s[first:last] - start_s
    if len(beats_s) < 2:  # a short window can miss a second beat at any rate
        return end_s - start_s < 2 * 60 / _SLOWEST_BPM
    interval_s = float(np.median(np.diff(beats_s)))
    if not _SLOWEST_BPM <= 60 / interval_s <= _FASTEST_BPM:
        return False
    # Each stretch starts a little before its beat, so that it holds one foot and one peak.
    edges = np.round((beats_s - interval_s / 4) * source.channel.rate_hz).astype(int)
    beats = [each for each in np.split(samples_of(source, start_s, end_s), edges[edges >= 0])[1:-1] if len(each)]
    if not beats:
        return True
    peaks, troughs = np.array([each.max() for each in beats]), np.array([each.min() for each in beats])
    height = float(np.mean(peaks - troughs))
    return not (_drifts(peaks, height) or _drifts(troughs, height))


def _drifts(levels: FloatArray, height: float) -> bool:
    """Near zero, a mean is no yardstick, and the pulse height takes its place."""
    return bool(levels.std() > _MOST_DRIFT * max(abs(levels.mean()), height))
