"""What a recording shows of its subject and its device, and what is known of them from elsewhere."""

from dataclasses import dataclass

from estimation.signals.beats import Deflections

LONGEST_DELAY_MS = 2000  # either way


@dataclass(frozen=True, slots=True)
class Hints:
    delay_ms: float | None = None  # stated: how much later than the ECG the device records its pulses
    usual_lag_ms: float | None = None  # from the R peak to the upstroke, in the device's recordings
    first_wave: bool | None = None  # whether the subject's beats are timed by the first deflection, R, or by S


NO_HINTS = Hints()


@dataclass(frozen=True, slots=True)
class Findings:
    lead: str
    deflections: Deflections
    lag_ms: float | None  # to the main pulse
    lag_is_proven: bool
