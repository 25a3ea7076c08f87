"""R peaks: found by the energy of the QRS complex, then placed between samples on the ECG itself."""

from estimation.signals.beats import Beats
from estimation.signals.complexes import as_beats, place_peaks, prominence
from estimation.signals.faults import find_faults
from estimation.signals.filters import ECG_BAND_HZ, Spectrum, envelope
from estimation.signals.picking import Rules, pick_beats, without_intruders
from estimation.signals.quality import FEW_BEATS, likeness, score
from estimation.signals.screening import refusal
from estimation.signals.segments import IntArray, refine_peaks
from studies.formats.waveforms.waveform import FloatArray

LEAST_RATE_HZ = 50
_QRS_BAND_HZ = (8, 22)  # above P and T waves and movement, below muscle noise and the mains
_QRS_WIDTH_S = 0.1
_QRS_HALF_WIDTH_S = 0.07
_R_OVER_S = 1.5  # R comes before S, and is taken unless S is this many times larger
_RULES = Rules(refractory_s=0.2, share=0.3, share_in_pause=0.12, echo_s=0.36, echo_share=0.5, herald_s=0.28)
_SHAPE_S = (0.12, 0.18)  # before and after the R peak
_LEAST_LIKENESS = 0.8
_LEAST_PROMINENCE, _LEAST_PROMINENCE_OF_FEW = 3, 5
_PASSES = 2


def find_heartbeats(samples: FloatArray, rate_hz: float) -> Beats:
    faults, bridged = find_faults(samples, rate_hz)
    if reason := refusal(samples, rate_hz, faults, LEAST_RATE_HZ):
        return Beats(faults, refusal=reason)
    spectrum = Spectrum(bridged, rate_hz)
    rate_hz = spectrum.rate_hz
    wave, qrs = spectrum.band(ECG_BAND_HZ), spectrum.band(_QRS_BAND_HZ)
    strength = envelope(qrs, _QRS_WIDTH_S * rate_hz)
    found = _without_artefacts(pick_beats(strength, rate_hz, faults, _RULES), strength, wave, rate_hz)
    places, inverted = place_peaks(wave, found, _QRS_HALF_WIDTH_S * rate_hz, _R_OVER_S)
    if not len(places):
        return Beats(faults)
    least_prominence = _LEAST_PROMINENCE_OF_FEW if len(places) < FEW_BEATS else _LEAST_PROMINENCE
    return as_beats(
        "r",
        places / rate_hz,
        _QRS_HALF_WIDTH_S,
        faults,
        clean=score(1 / prominence(strength, places, rate_hz), limit=1 / least_prominence, best=0),
        alike=score(_likeness(wave, places, rate_hz), limit=_LEAST_LIKENESS, best=1),
        inverted=inverted,
    )


def _likeness(wave: FloatArray, places: FloatArray, rate_hz: float) -> FloatArray:
    return likeness(wave, places, _SHAPE_S[0] * rate_hz, _SHAPE_S[1] * rate_hz)


def _without_artefacts(found: IntArray, strength: FloatArray, wave: FloatArray, rate_hz: float) -> IntArray:
    """An artefact neither repeats a neighbour's shape nor disturbs the rhythm."""
    for _ in range(_PASSES):
        if len(found) < FEW_BEATS:
            break
        alike = _likeness(wave, refine_peaks(strength, found), rate_hz)
        kept = without_intruders(found, alike, alike < _LEAST_LIKENESS)
        if len(kept) == len(found):
            break
        found = kept
    return found
