"""Sampling rates that a file states in words, and their agreement."""

import re

from studies.errors import InputError

_TOLERANCE = 0.01
_CLOCK_TOLERANCE = 0.05  # a sensor's own oscillator may be a few per cent off its nominal rate
RATE_NAME = r"(fs|sr|srate|sfreq|hz|rate|freq|frequency|sampl(e|ing)(rate|freq|frequency))(in)?(hz)?"
_IN_TITLE = re.compile(
    r"(?:\b(?:fs|rate_hz|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?))|^[#\W]*rate)(?:[ _]?[(\[]?hz[)\]]?)?"
    r"[\s:=,;\"]+(\d+(?:[.,]\d+)?) *(k?)(?:hz|hertz|sps|samples/s(?:ec)?|(?=[\t,;\")]|$))",
    re.IGNORECASE,
)


def agree(one_hz: float, other_hz: float) -> bool:
    return abs(one_hz - other_hz) <= _TOLERANCE * other_hz


def is_near(clock_hz: float, nominal_hz: float) -> bool:
    return abs(clock_hz - nominal_hz) <= _CLOCK_TOLERANCE * nominal_hz


def rate_in_title(name: str, line: str) -> float | None:
    """The rate of a line such as "Sampling rate: 250 Hz"."""
    if not (found := _IN_TITLE.search(line.strip())):
        return None
    if re.fullmatch(r"[1-9]\d?,000", found[1]):
        raise InputError(f"{name}: the rate {found[1]} could have a decimal comma; write it without the comma")
    return float(found[1].replace(",", ".")) * (1000 if found[2] else 1)


def only_rate(name: str, rates_hz: list[float]) -> float | None:
    for other_hz in rates_hz[1:]:
        if not agree(other_hz, rates_hz[0]):
            raise InputError(f"{name}: it states two sampling rates, {rates_hz[0]:g} and {other_hz:g} Hz")
    return rates_hz[0] if rates_hz else None
