"""Which peaks of a strength signal are beats.

The rules are those of Pan and Tompkins: an adaptive threshold, a refractory time, a test for the wave that follows
each beat, and a second search in long pauses. Here the threshold comes from both sides of a beat and not from the
past alone, so there is no learning period and all beats are decided at once.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from estimation.signals.faults import Faults
from estimation.signals.segments import BoolArray, IntArray, Segments, following, median, previous
from studies.formats.waveforms.waveform import FloatArray

_BLOCK_S = 2.0  # holds a beat at 30 per minute
_BLOCKS_AROUND = 7
_INTERVALS_AROUND = 11
_PAUSE = 1.5  # times the usual interval
_SEARCHES = 3
_CROWDED = 1.3


@dataclass(frozen=True, slots=True)
class Rules:
    refractory_s: float
    share: float  # of the strongest beats nearby
    share_in_pause: float
    echo_s: float  # a peak this soon after a beat, and under `echo_share` of it, is its T wave or dicrotic wave
    echo_share: float
    herald_s: float = 0  # likewise before a beat: its P wave


def pick_beats(
    strength: FloatArray,
    rate_hz: float,
    faults: Faults,
    rules: Rules,
    ruled_out: Callable[[IntArray], BoolArray] | None = None,
) -> IntArray:
    """`ruled_out` marks the peaks that their shape shows to be no beats."""
    peaks, _ = signal.find_peaks(strength, distance=round(rules.refractory_s * rate_hz))
    peaks = peaks[(strength[peaks] > 0) & ~faults.is_dead(peaks / rate_hz)]
    if ruled_out and len(peaks):
        peaks = peaks[~ruled_out(peaks)]
    if not len(peaks):
        return peaks
    times_s, heights = peaks / rate_hz, strength[peaks]
    shares = heights / _strongest_nearby(times_s, heights, len(strength) / rate_hz)
    free = ~_belongs_to_neighbour(times_s, heights, rules)
    chosen = free & (shares >= rules.share)
    for _ in range(_SEARCHES):
        missed = _best_in_pauses(times_s, np.where(free & (shares >= rules.share_in_pause), heights, 0), chosen)
        if not len(missed):
            break
        chosen[missed] = True
    return peaks[chosen]


def usual_interval(times: np.ndarray) -> FloatArray:
    """For each of two or more beats, the median of the intervals around it."""
    return running_median(np.diff(times).astype(float), _INTERVALS_AROUND)[np.maximum(np.arange(len(times)) - 1, 0)]


def running_median(values: FloatArray, width: int) -> FloatArray:
    """Over an odd width. For one value a beat, sorting is quicker than SciPy's filter is to start."""
    if len(values) <= width:
        return np.full(len(values), median(values))
    half = width // 2
    mirrored = np.concatenate([values[half:0:-1], values, values[-2 : -half - 2 : -1]])
    return np.sort(mirrored[np.arange(len(values))[:, None] + np.arange(width)])[:, half]


def without_intruders(peaks: IntArray, merit: FloatArray, doubtful: BoolArray) -> IntArray:
    """Drop a doubtful peak that splits one ordinary interval. A premature beat does not: a pause follows it."""
    crowded = doubtful & splits_interval(peaks)
    rank = np.where(crowded, merit, np.inf)
    # Of two such peaks in a row, one may be the beat.
    return peaks[~(crowded & (rank <= previous(rank)) & (rank < following(rank)))]


def splits_interval(peaks: IntArray) -> BoolArray:
    times = peaks.astype(float)
    return following(times) - previous(times) < _CROWDED * usual_interval(peaks)


def _strongest_nearby(times_s: FloatArray, heights: FloatArray, duration_s: float) -> FloatArray:
    blocks = (times_s * max(1, duration_s // _BLOCK_S) / duration_s).astype(np.int64)
    opens = np.diff(blocks, prepend=-1) > 0
    strongest = np.maximum.reduceat(heights, np.flatnonzero(opens))
    # Where the strength steps, a block holds beats of both sizes: the smaller must not be lost.
    return ndimage.minimum_filter1d(running_median(strongest, _BLOCKS_AROUND), 3)[np.cumsum(opens) - 1]


def _belongs_to_neighbour(times_s: FloatArray, heights: FloatArray, rules: Rules) -> BoolArray:
    limits = rules.echo_share * heights
    echo = (times_s - previous(times_s) < rules.echo_s) & (heights < previous(limits))
    return echo | ((following(times_s) - times_s < rules.herald_s) & (heights < following(limits)))


def _best_in_pauses(times_s: FloatArray, heights: FloatArray, chosen: BoolArray) -> IntArray:
    beats = np.flatnonzero(chosen)
    if len(beats) < 3:
        return beats[:0]
    usual_s = usual_interval(times_s[beats])[1:]
    pause = np.diff(times_s[beats]) > _PAUSE * usual_s
    first = np.searchsorted(times_s, (times_s[beats[:-1]] + usual_s / 2)[pause])
    last = np.searchsorted(times_s, (times_s[beats[1:]] - usual_s / 2)[pause]) - 1
    pauses = Segments(first, last, len(heights))
    best = pauses.argmax(heights)
    return best[pauses.known & (heights[best] > 0)]
