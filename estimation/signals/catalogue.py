"""Every feature, with its unit and definition. A recording's value is the median over its good beats."""

from dataclasses import dataclass

# Raise this whenever a change alters any feature's value: stored features are then computed again.
ALGORITHM_VERSION = 1


@dataclass(frozen=True, slots=True)
class Feature:
    name: str
    unit: str
    definition: str


FEATURES = (
    Feature("hr_bpm", "per minute", "Heart rate, from the ECG or else the PPG"),
    Feature("pat_onset_ms", "ms", "R peak to the pulse's onset"),
    Feature("pat_upstroke_ms", "ms", "R peak to the steepest upstroke"),
    Feature("pat_peak_ms", "ms", "R peak to the pulse's peak"),
    Feature("ppg_cycle_ms", "ms", "Onset to the next onset"),
    Feature("ppg_ascending_time_ms", "ms", "Onset to peak"),
    Feature("ppg_descending_time_ms", "ms", "Peak to the next onset"),
    Feature("ppg_upstroke_time_ms", "ms", "Onset to the steepest upstroke"),
    Feature("ppg_lasi_ms", "ms", "Peak to notch (large artery stiffness index)"),
    Feature("ppg_pulse_width_ms", "ms", "Steepest upstroke to notch"),
    Feature("ppg_width_25_ms", "ms", "Time above a quarter of the pulse's height"),
    Feature("ppg_width_50_ms", "ms", "Time above half the pulse's height"),
    Feature("ppg_width_75_ms", "ms", "Time above three quarters of the pulse's height"),
    Feature("ppg_notch_height", "ratio", "The notch's height over the peak's"),
    Feature("ppg_k_value", "ratio", "The pulse's mean height over the peak's"),
)
