"""The points of each pulse and of its two derivatives, between samples."""

from dataclasses import dataclass

import numpy as np

from estimation.signals.beats import is_beat_length
from estimation.signals.segments import IntArray, following, maxima, previous, refine_peaks, value_at
from studies.formats.waveforms.waveform import FloatArray

_LONGEST_RISE_S = 0.35  # on either side of the steepest upstroke
_EDGE_S = 0.02  # the mirrored pad makes a turning point of each end of the recording
_FOOT_SLOPE_SHARE = 0.2
# Ejection ends this long after the onset, and sooner when the cycle is short.
_EJECTION_S, _EJECTION_SHARES = (0.24, 0.48), (0.3, 0.75)


@dataclass(frozen=True, slots=True)
class PulseWaves:
    """One channel, upright, filtered in several ways."""

    rate_hz: float
    wave: FloatArray  # heights are read here
    smooth: FloatArray  # and turning points here
    slope: FloatArray
    bend: FloatArray  # the second derivative
    level: FloatArray  # as recorded, without the high-pass


def find_points(waves: PulseWaves, upstrokes: IntArray) -> dict[str, FloatArray]:
    """Places in samples. A point that a pulse lacks, or that lies outside the recording, is NaN."""
    rate_hz = waves.rate_hz
    edge, rise = _EDGE_S * rate_hz, _LONGEST_RISE_S * rate_hz
    last = len(waves.smooth) - 1 - edge
    crests, dips = maxima(waves.smooth), maxima(-waves.smooth)
    slope_crests, slope_dips = maxima(waves.slope), maxima(-waves.slope)
    bend_crests, bend_dips = maxima(waves.bend), maxima(-waves.bend)

    upstroke = refine_peaks(waves.slope, upstrokes)
    earliest = np.fmax(np.maximum(upstroke - rise, edge), previous(upstroke))
    # On a rising baseline the foot is no minimum; it is then where the wave is flattest.
    flattest = slope_dips.last(earliest, upstroke)
    is_foot = value_at(waves.slope, flattest) < _FOOT_SLOPE_SHARE * waves.slope[upstrokes]
    onset = np.fmax(dips.last(earliest, upstroke), np.where(is_foot, flattest, np.nan))
    valley = np.where(is_beat_length((following(onset) - onset) / rate_hz), following(onset), np.nan)

    end = np.fmin(np.fmin(following(onset), following(upstroke)), last)
    peak = crests.highest(upstroke, np.minimum(upstroke + rise, end))
    soonest, latest = (
        onset + np.fmin(seconds * rate_hz, share * (valley - onset))
        for seconds, share in zip(_EJECTION_S, _EJECTION_SHARES, strict=True)
    )
    e = bend_crests.highest(np.maximum(soonest, peak), np.minimum(latest, end))
    w, f = slope_crests.first(e, end), bend_dips.first(e, end)
    # Many pulses only level off after ejection. The notch is then the middle of that shoulder.
    shoulder = (e + np.fmin(w, f)) / 2
    notch = np.fmin(shoulder, dips.first(e - (shoulder - e), shoulder))

    a = bend_crests.highest(earliest, upstroke)
    b = bend_dips.first(upstroke, end)
    c = bend_crests.highest(b, e - 1)
    d = bend_dips.highest(c, e)
    # As they fade, c and d meet where the second derivative rises most slowly.
    merged = maxima(-np.gradient(waves.bend)).highest(b, e)
    return {
        "onset": onset,
        "upstroke": upstroke,
        "peak": peak,
        "notch": notch,
        "diastolic_peak": crests.first(notch, np.minimum(w + (w - e) * 2, end)),
        "valley": valley,
        "d1_valley": slope_dips.highest(peak, np.fmin(e, end)),
        "w": w,
        "d2_onset": slope_dips.last(earliest, a),
        "a": a,
        "b": b,
        "c": np.where(np.isnan(c), merged, c),
        "d": np.where(np.isnan(c), merged, d),
        "e": e,
        "f": f,
    }
