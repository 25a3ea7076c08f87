"""The inputs of the formulas, under the papers' symbols and in SI units."""

from collections.abc import Sequence

import numpy as np

from estimation.estimators.cases import Case, Need
from estimation.estimators.pulse_channel import ANY_PULSE
from estimation.estimators.settings import Settings
from studies.formats.tables.headers import COVARIATE
from studies.formats.waveforms.waveform import FloatArray

Inputs = dict[str, FloatArray]  # by symbol, a value for each case

# The input's name, the factor to SI units, and what to call it when it is missing.
_FIXED = {
    "T_peak": ("pat_peak_ms", 1e-3, "pulse arrival time (an ECG and a pulse wave in one recording)"),
    "HR": ("hr_bpm", 1, "heart rate"),
    "RR": ("rr_ms", 1e-3, "interval between beats"),
    "PIR": ("ppg_pir", 1, "PPG intensity ratio (it needs the PPG's raw level)"),
    "amplitude": ("ppg_aid", 1, "PPG amplitude"),
    "last_amplitude": ("ppg_previous_aid", 1, "PPG amplitude of the beat before"),
    "ePTT": ("arteriolar_ptt_ms", 1e-3, "arteriolar PTT (infrared, yellow and blue PPG in one recording)"),
    "tau": ("ppg_tau_ms", 1e-3, "diastolic time constant"),
    "age": ("age", 1, "age"),
    "BMI": ("bmi", 1, "BMI (height and weight)"),
}
_COVARIATES = {
    **{f"MFCC{number}": (f"mfcc_{number}", 1) for number in (1, 2, 6, 8)},
    "C": ("volume_index", 1),
    "cD": ("pwv_diastolic_m_s", 1),
    "cS": ("pwv_systolic_m_s", 1),
    "D": ("diameter_mm", 1e-3),
    "dD": ("distension_mm", 1e-3),
    "ZS": ("impedance_systolic_ohm", 1),
    "ZD": ("impedance_diastolic_ohm", 1),
}
# The settings that each symbol reads.
SETTINGS = {
    **dict.fromkeys(("T", "last_T", "V"), ("time",)),
    "PWV": ("time", "distance_m"),
    **{name: (name,) for name in ("timing", "gamma", "k")},
}


def needs_of(symbol: str, settings: Settings) -> list[Need]:
    if symbol in ("gamma", "k"):
        return []
    if symbol == "PWV":
        height = [] if settings.distance_m else [Need("height (or set distance_m)", ("height_cm",))]
        return [*needs_of("T", settings), *height]
    name, _, words = _source(symbol, settings)
    return [Need(words, (_in_any_pulse(symbol, name),))]


def values_of(symbol: str, cases: Sequence[Case], settings: Settings) -> FloatArray:
    if symbol in ("gamma", "k"):
        return np.full(len(cases), getattr(settings, symbol))
    if symbol == "PWV":
        distance_m = [settings.distance_m or case.value("height_cm") / 200 for case in cases]
        return np.array(distance_m) / values_of("T", cases, settings)
    name, factor, _ = _source(symbol, settings)
    name = _in_any_pulse(symbol, name)
    return factor * np.array([case.value(name) for case in cases])


def _in_any_pulse(symbol: str, name: str) -> str:
    return ANY_PULSE + name if symbol in ("T", "T_peak", "V", "timing") else name


def _source(symbol: str, settings: Settings) -> tuple[str, float, str]:
    if symbol in _FIXED:
        return _FIXED[symbol]
    if symbol in _COVARIATES:
        name, factor = _COVARIATES[symbol]
        return COVARIATE + name, factor, f"covariate {name}"
    route, _, point = settings.time.removesuffix("_ms").rpartition("_")
    name = {
        "T": settings.time,
        "last_T": f"{route}_previous_{point}_ms",
        "V": f"{route}_variability_ms",
        "timing": settings.timing,
    }[symbol]
    is_usual = name == "pat_upstroke_ms"
    return (
        name,
        1e-3,
        "pulse arrival time (an ECG and a pulse wave in one recording)" if is_usual else f"feature {name}",
    )
