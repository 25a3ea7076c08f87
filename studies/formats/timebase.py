"""The sampling rate and the gaps, from a column of time stamps that may be rounded or jittered."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from studies.errors import InputError
from studies.formats.waveform import FloatArray

_SECONDS_PER = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_TIME_WORDS = {"t", "time", "times", "timestamp", "timestamps", "elapsed"}
_MOST_STRETCH = 20  # samples of gap for each sample of signal
_MOST_WANDER_S = 0.1


@dataclass(frozen=True, slots=True)
class Timebase:
    rate_hz: float
    indices: NDArray[np.int64]  # each row's place among evenly spaced samples


def seconds_per_unit(column_name: str) -> float | None:
    """None unless the name is that of a time column. Without a unit, seconds."""
    words = re.findall(r"[^\W\d_]+", column_name.casefold())
    units = [_SECONDS_PER[word] for word in words if word in _SECONDS_PER]
    if _TIME_WORDS.isdisjoint(words) and not (units and len(words) == 1):
        return None
    return units[0] if units else 1.0


def timebase_of(times_s: FloatArray) -> Timebase:
    if np.isnan(times_s).any():
        raise InputError(f"sample {np.flatnonzero(np.isnan(times_s))[0] + 1} has no time")
    steps = np.diff(times_s)
    if (steps < 0).any():
        raise InputError(f"time runs backwards at sample {np.flatnonzero(steps < 0)[0] + 2}")
    if not steps.any():
        raise InputError("time does not advance")

    # Rounded stamps repeat and then jump, so a gap must exceed the coarse end of the ordinary steps.
    is_gap = steps > 1.75 * np.quantile(steps[steps > 0], 0.9, method="lower")
    period_s = float(steps[~is_gap].mean())
    counts = np.where(is_gap, np.rint(steps / period_s), 1)
    if counts.sum() > _MOST_STRETCH * len(times_s):
        raise InputError(f"time jumps by {steps.max():g} s at sample {steps.argmax() + 2}; split the file there")
    indices = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    period_s = float(times_s[-1] - times_s[0]) / int(indices[-1])

    wander_s = np.abs(times_s - times_s[0] - indices * period_s)
    if wander_s.max() > max(_MOST_WANDER_S, 1.5 * steps[~is_gap].max()):
        raise InputError(
            f"the samples are not evenly spaced: sample {wander_s.argmax() + 1} "
            f"is {wander_s.max():.3g} s from where a steady rate puts it"
        )
    return Timebase(float(f"{1 / period_s:.10g}"), indices)
