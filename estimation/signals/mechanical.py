"""Marks of ejection that can start a transit time: the first heart sound, and the ballistocardiogram's J wave."""

import numpy as np

from estimation.signals.beats import Beats, Deflections
from estimation.signals.complexes import as_beats, place_peaks, prominence
from estimation.signals.faults import Faults, find_faults
from estimation.signals.filters import Spectrum, envelope
from estimation.signals.picking import Rules, pick_beats
from estimation.signals.quality import FEW_BEATS, likeness, score
from estimation.signals.screening import refusal
from estimation.signals.segments import BoolArray, following, previous, refine_peaks
from studies.formats.waveforms.waveform import FloatArray

_SOUND_LEAST_RATE_HZ, _SOUND_WORKING_RATE_HZ = 200, 1000
_SOUND_BAND_HZ = (25, 150)
_SOUND_WIDTH_S = 0.05
_SOUND_RULES = Rules(refractory_s=0.14, share=0.25, share_in_pause=0.15, echo_s=0, echo_share=0)
_LONGEST_SYSTOLE_S, _SHORTEST_CYCLE_S = 0.45, 0.55
_CLEARLY_SHORTER = 0.9
_SOUND_SHAPE_S = 0.2

_RECOIL_LEAST_RATE_HZ = 50
_RECOIL_BAND_HZ = (2, 20)
_RECOIL_WIDTH_S = 0.15
_RECOIL_RULES = Rules(refractory_s=0.3, share=0.4, share_in_pause=0.25, echo_s=0.5, echo_share=0.7)
_RECOIL_SHAPE_S = 0.3

_LEAST_LIKENESS, _LEAST_LIKENESS_OF_FEW = 0.85, 0.95
_LEAST_PROMINENCE = 3


def find_first_sounds(samples: FloatArray, rate_hz: float) -> Beats:
    """The loudest moment of each first sound."""
    faults, bridged = find_faults(samples, rate_hz)
    if reason := refusal(samples, rate_hz, faults, _SOUND_LEAST_RATE_HZ):
        return Beats(faults, refusal=reason)
    spectrum = Spectrum(bridged, rate_hz, _SOUND_WORKING_RATE_HZ)
    rate_hz = spectrum.rate_hz
    loudness = envelope(spectrum.band(_SOUND_BAND_HZ), _SOUND_WIDTH_S * rate_hz)
    sounds = refine_peaks(loudness, pick_beats(loudness, rate_hz, faults, _SOUND_RULES))
    first = sounds[_is_first_sound(sounds / rate_hz)]
    alike = likeness(loudness, first, _SOUND_SHAPE_S * rate_hz, _SOUND_SHAPE_S * rate_hz)
    return _judged("first_sound", first, loudness, alike, rate_hz, faults)


def _is_first_sound(times_s: FloatArray) -> BoolArray:
    """Systole is the shorter silence. Above about 110 per minute it no longer is, and no sound is taken."""
    before_s, after_s = times_s - previous(times_s), following(times_s) - times_s
    opens_systole = (after_s < _LONGEST_SYSTOLE_S) & (after_s < _CLEARLY_SHORTER * before_s)
    opens_systole &= before_s + after_s >= _SHORTEST_CYCLE_S
    alone = np.minimum(before_s, after_s) >= _SHORTEST_CYCLE_S
    # A lone sound is the first only where the second is inaudible throughout.
    return opens_systole if opens_systole.sum() >= alone.sum() else alone


def find_j_waves(samples: FloatArray, rate_hz: float) -> Beats:
    """The largest wave of each beat's recoil."""
    faults, bridged = find_faults(samples, rate_hz)
    if reason := refusal(samples, rate_hz, faults, _RECOIL_LEAST_RATE_HZ):
        return Beats(faults, refusal=reason)
    spectrum = Spectrum(bridged, rate_hz)
    rate_hz = spectrum.rate_hz
    wave = spectrum.band(_RECOIL_BAND_HZ)
    strength = envelope(wave, _RECOIL_WIDTH_S * rate_hz)
    found = pick_beats(strength, rate_hz, faults, _RECOIL_RULES)
    places, deflections = place_peaks(wave, found, _RECOIL_WIDTH_S * rate_hz)
    alike = likeness(wave, places, _RECOIL_SHAPE_S * rate_hz, _RECOIL_SHAPE_S * rate_hz)
    return _judged("j", places, strength, alike, rate_hz, faults, deflections)


def _judged(
    point: str,
    places: FloatArray,
    strength: FloatArray,
    alike: FloatArray,
    rate_hz: float,
    faults: Faults,
    deflections: Deflections | None = None,
) -> Beats:
    if not len(places):
        return Beats(faults)
    return as_beats(
        point,
        places / rate_hz,
        _SOUND_WIDTH_S,
        faults,
        clean=score(1 / prominence(strength, places, rate_hz), limit=1 / _LEAST_PROMINENCE, best=0),
        alike=score(alike, limit=_LEAST_LIKENESS_OF_FEW if len(places) < FEW_BEATS else _LEAST_LIKENESS, best=1),
        deflections=deflections,
    )
