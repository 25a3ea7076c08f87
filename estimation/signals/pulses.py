"""Pulses of a PPG, a pressure wave or an impedance wave: where they are, and whether each can be trusted."""

import numpy as np

from estimation.signals.beats import LONGEST_BEAT_S, SHORTEST_BEAT_S, Beats
from estimation.signals.faults import Faults, find_faults
from estimation.signals.fiducials import PulseWaves, find_points
from estimation.signals.filters import PULSE_BAND_HZ, Spectrum
from estimation.signals.picking import Rules, pick_beats, usual_interval, without_intruders
from estimation.signals.pulse_features import pulse_features
from estimation.signals.quality import FEW_BEATS, judge, likeness, score
from estimation.signals.screening import refusal
from estimation.signals.segments import IntArray, Segments, following, previous, ratio, value_at
from studies.formats.waveforms.waveform import FloatArray

LEAST_RATE_HZ = 24  # any slower, and too little lies above the pulse to tell it from noise
SMOOTH_BAND_HZ = (0.5, 8)  # turning points and slopes of the full band are mostly noise
_BEND_BAND_HZ = (0.5, 10)  # the waves of the second derivative are briefer
_RULES = Rules(refractory_s=SHORTEST_BEAT_S, share=0.3, share_in_pause=0.1, echo_s=0.45, echo_share=0.6)
_HARMLESS_GAP_S = 0.02  # a pulse is nearly straight over so short a time
_VOTE_S, _FULL_VOTE_SKEW = 2, 1.5
_SAY_OF_CRESTS = 0.4  # a wrist's pulse can be domed, so their width only decides where the slopes are even
_WEAK_SHARE = 0.6
_SHAPE_SHARES, _LONGEST_SHAPE_S = (0.25, 0.65), 0.9  # of the usual interval, before and after the upstroke
# Two or three beats of noise agree by chance far more often than seven do.
_MOST_MISMATCH, _MOST_MISMATCH_OF_FEW = 0.15, 0.06  # one less the correlation, for each second compared
_MOST_NOISE, _MOST_NOISE_OF_FEW = 0.08, 0.05  # RMS above the smooth band, over the pulse's height


def find_pulses(
    samples: FloatArray, rate_hz: float, *, may_be_inverted: bool = True
) -> tuple[Beats, PulseWaves | None]:
    faults, bridged = find_faults(samples, rate_hz, _HARMLESS_GAP_S)
    if reason := refusal(samples, rate_hz, faults, LEAST_RATE_HZ):
        return Beats(faults, refusal=reason), None
    spectrum = Spectrum(bridged, rate_hz)
    rate_hz = spectrum.rate_hz
    smooth, slope = spectrum.band(SMOOTH_BAND_HZ), spectrum.band(SMOOTH_BAND_HZ, derivative=1)
    inverted = may_be_inverted and _is_upside_down(smooth, slope, faults, rate_hz)
    sign = -1 if inverted else 1
    waves = PulseWaves(
        rate_hz,
        wave=sign * spectrum.band(PULSE_BAND_HZ),
        smooth=sign * smooth,
        slope=sign * slope,
        bend=sign * spectrum.band(_BEND_BAND_HZ, derivative=2),
        level=sign * (spectrum.band((0, SMOOTH_BAND_HZ[1])) + spectrum.mean),
    )
    upstrokes = _upstrokes(waves, faults)
    if not len(upstrokes):
        return Beats(faults), None

    points = find_points(waves, upstrokes)
    upstroke = points["upstroke"]
    start = np.fmin(points["onset"], upstroke)
    end = np.fmin(following(start), np.minimum(start + LONGEST_BEAT_S * rate_hz, spectrum.length - 1))
    time_s, span_s = upstroke / rate_hz, (start / rate_hz, end / rate_hz)
    clean, alike = _cleanness(waves, start, end), _likeness(waves, upstroke)
    quality, verdicts = judge(time_s, span_s, faults, clean=clean, alike=alike)
    points_s = {name: places / rate_hz for name, places in points.items()}
    return Beats(faults, time_s, *span_s, quality, verdicts, points_s, pulse_features(waves, points), inverted), waves


def _is_upside_down(smooth: FloatArray, slope: FloatArray, faults: Faults, rate_hz: float) -> bool:
    """Raw light intensity dips with each pulse. Upright, a pulse rises faster than it falls or, failing that, has
    crests narrower than its troughs. Blocks vote, so that one artefact cannot decide.
    """
    count = max(1, int(len(slope) / rate_hz / _VOTE_S))
    size = len(slope) // count
    steepness, narrowness = (_skews(each[: count * size].reshape(count, size)) for each in (slope, smooth))
    # Cubed, so that a short rest with plain pulses outweighs a long run of nearly even swings.
    votes = (steepness + _SAY_OF_CRESTS * narrowness).clip(-_FULL_VOTE_SKEW, _FULL_VOTE_SKEW) ** 3
    return bool(np.nansum(votes[~faults.is_dead((np.arange(count) + 0.5) * size / rate_hz)]) < 0)


def _skews(blocks: FloatArray) -> FloatArray:
    # The taper quiets a sensor that is still settling at the start of a clip.
    centred = (blocks - blocks.mean(axis=1, keepdims=True)) * np.sqrt(np.hanning(blocks.shape[1]))
    squares = centred * centred
    return ratio(np.vecdot(squares, centred), squares.sum(axis=1) ** 1.5) * blocks.shape[1] ** 0.5


def _upstrokes(waves: PulseWaves, faults: Faults) -> IntArray:
    found = pick_beats(waves.slope, waves.rate_hz, faults, _RULES)
    if len(found) < 3:
        return found
    steepness = waves.slope[found]
    weak = steepness < _WEAK_SHARE * np.minimum(previous(steepness), following(steepness))
    return without_intruders(found, steepness, weak)


def _cleanness(waves: PulseWaves, start: FloatArray, end: FloatArray) -> FloatArray:
    beats = Segments(start, end, len(waves.wave))
    rise = beats.maximum(waves.smooth) - value_at(waves.smooth, start)
    noise = ratio(np.sqrt(beats.mean(np.square(waves.wave - waves.smooth)[beats.indices])), rise)
    return score(noise, limit=_MOST_NOISE_OF_FEW if len(start) < FEW_BEATS else _MOST_NOISE, best=0)


def _likeness(waves: PulseWaves, upstroke: FloatArray) -> FloatArray:
    """Compared by slope: any two stretches of a wandering baseline that both rise look alike."""
    if len(upstroke) < 2:
        return np.zeros(len(upstroke))
    usual = usual_interval(upstroke)
    span = np.minimum(np.fmin(usual, previous(usual)), _LONGEST_SHAPE_S * waves.rate_hz)
    alike = likeness(waves.slope, upstroke, _SHAPE_SHARES[0] * span, _SHAPE_SHARES[1] * span)
    mismatch = (1 - alike) * waves.rate_hz / span  # short stretches agree by chance more easily
    return score(mismatch, limit=_MOST_MISMATCH_OF_FEW if len(upstroke) < FEW_BEATS else _MOST_MISMATCH, best=0)
