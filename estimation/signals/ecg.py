"""R peaks: found by the energy of the QRS complex, then placed between samples on the ECG itself."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from estimation.signals.beats import Beats, Verdict
from estimation.signals.complexes import as_beats, place_peaks, prominence
from estimation.signals.faults import find_faults
from estimation.signals.filters import ECG_BAND_HZ, Spectrum, envelope
from estimation.signals.hints import LEAST_R_SHARE
from estimation.signals.pacing import without_spikes
from estimation.signals.picking import Rules, pick_beats, splits_interval, without_intruders
from estimation.signals.quality import FEW_BEATS, likeness, score
from estimation.signals.screening import refusal
from estimation.signals.segments import BoolArray, IntArray, previous, ratio, refine_peaks
from studies.formats.waveforms.waveform import FloatArray

LEAST_RATE_HZ = 50
_QRS_BAND_HZ = (8, 22)  # above P and T waves and movement, below muscle noise and the mains
_ABOVE_T_BAND_HZ = (18, 30)
_QRS_WIDTH_S = 0.1
_QRS_HALF_WIDTH_S = 0.07
_FAINTEST_R_SHARE = 0.08  # below this a wave cannot be placed, whatever the subject's other recordings use
_RULES = Rules(refractory_s=0.2, share=0.3, share_in_pause=0.12, echo_s=0.36, echo_share=0.5, herald_s=0.28)
_SHAPE_S = (0.12, 0.18)  # before and after the R peak
_LEAST_LIKENESS = 0.8
_LEAST_PROMINENCE, _LEAST_PROMINENCE_OF_FEW = 3, 5
_PASSES = 2
_SPIKE_TRACE_S = 0.028


@dataclass(frozen=True, slots=True)
class TWaves:
    """A T wave comes soon after a QRS complex and is blunter, however tall it is."""

    within_s: float = 0.36
    most_sharpness: float = 0.5  # as a share of that complex's


# These would also fit an early ventricular beat, so they need the pulse's word.
LATE_T_WAVES = TWaves(within_s=0.46, most_sharpness=0.8)
_USUAL_T_WAVES = TWaves()
_LEAST_QRS_OVER_T = 0.3  # in strength


def find_heartbeats(
    samples: FloatArray, rate_hz: float, *, first_wave: bool | None = None, t_waves: TWaves = _USUAL_T_WAVES
) -> Beats:
    """`first_wave` says which of the two main deflections to take, where that has been settled."""
    faults, bridged = find_faults(samples, rate_hz)
    if reason := refusal(samples, rate_hz, faults, LEAST_RATE_HZ):
        return Beats(faults, refusal=reason)
    unpaced, spikes_s = without_spikes(bridged, rate_hz)
    spectrum = Spectrum(unpaced, rate_hz)
    rate_hz = spectrum.rate_hz
    wave, qrs = spectrum.band(ECG_BAND_HZ), spectrum.band(_QRS_BAND_HZ)
    strength = envelope(qrs, _QRS_WIDTH_S * rate_hz)
    found = pick_beats(strength, rate_hz, faults, _RULES, partial(_is_t_wave, t_waves, strength, wave, rate_hz))
    found = _without_artefacts(found, strength, wave, rate_hz)
    least_first = {None: LEAST_R_SHARE, True: _FAINTEST_R_SHARE, False: 1 / _FAINTEST_R_SHARE}[first_wave]
    places, deflections = place_peaks(wave, found, _QRS_HALF_WIDTH_S * rate_hz, least_first)
    if not len(places):
        return Beats(faults)
    least_prominence = _LEAST_PROMINENCE_OF_FEW if len(places) < FEW_BEATS else _LEAST_PROMINENCE
    prominences = prominence(strength, places, rate_hz)
    if np.median(prominences) < least_prominence:  # at a fast rate, tall T waves leave no quiet part in the band
        sharper = envelope(spectrum.band(_ABOVE_T_BAND_HZ), _QRS_WIDTH_S * rate_hz)
        prominences = np.fmax(prominences, prominence(sharper, places, rate_hz))
    beats = as_beats(
        "r",
        places / rate_hz,
        _QRS_HALF_WIDTH_S,
        faults,
        clean=score(1 / prominences, limit=1 / least_prominence, best=0),
        alike=score(_likeness(wave, places, rate_hz), limit=_LEAST_LIKENESS, best=1),
        deflections=deflections,
    )
    return _without_those_at(spikes_s, beats)


def _without_those_at(spikes_s: FloatArray, beats: Beats) -> Beats:
    """No complex peaks so soon after its stimulus: such a peak is what the spike left."""
    first, last = spikes_s.searchsorted([beats.time_s - _SPIKE_TRACE_S, beats.time_s + _SPIKE_TRACE_S])
    return beats.rejecting(last > first, Verdict.SPIKE)


def _is_t_wave(rule: TWaves, strength: FloatArray, wave: FloatArray, rate_hz: float, peaks: IntArray) -> BoolArray:
    """Sharpness is the share of a wave's height that lies in the QRS band."""
    reach = round(_QRS_WIDTH_S * rate_hz)
    height = np.ptp(wave.take(peaks[:, None] + np.arange(-reach, reach + 1), mode="clip"), axis=1)
    sharpness = ratio(strength[peaks], height)
    return (
        (np.diff(peaks, prepend=np.nan) < rule.within_s * rate_hz)
        & (sharpness < rule.most_sharpness * previous(sharpness))
        & (previous(strength[peaks]) > _LEAST_QRS_OVER_T * strength[peaks])
    )


def _likeness(wave: FloatArray, places: FloatArray, rate_hz: float) -> FloatArray:
    return likeness(wave, places, _SHAPE_S[0] * rate_hz, _SHAPE_S[1] * rate_hz)


def _without_artefacts(found: IntArray, strength: FloatArray, wave: FloatArray, rate_hz: float) -> IntArray:
    """An artefact neither repeats a neighbour's shape nor disturbs the rhythm."""
    for _ in range(_PASSES):
        if len(found) < FEW_BEATS or not splits_interval(found).any():
            break
        alike = _likeness(wave, refine_peaks(strength, found), rate_hz)
        kept = without_intruders(found, alike, alike < _LEAST_LIKENESS)
        if len(kept) == len(found):
            break
        found = kept
    return found
