"""A PPG's colour, from its channel's name."""

import re

_WORDS = {
    "infrared": ("infrared", "ir", "nir"),
    "red": ("red", "r"),
    "green": ("green", "grn", "g"),
    "yellow": ("yellow", "amber", "y"),
    "blue": ("blue", "b"),
}
_RANGES_NM = {"blue": (400, 495), "green": (495, 565), "yellow": (565, 615), "red": (615, 750), "infrared": (750, 1100)}
_FILLER = re.compile(r"ppg|pleth|adc|led|raw|value|val|data|signal|channel|sensor|reading|sample|count")
_LETTERS = {"r", "g", "y", "b"}


def wavelength_of(name: str) -> str | None:
    """Reads IR_ADC, PPG (green), PPGB, RedLED and ppg_940nm; None where the name does not say."""
    text = re.sub(r"infra[\W_]*red", "infrared", name.casefold())
    text = re.sub(r"ppgc(?=(ir|[rgyb])\b)", "ppg", text)  # the columns of Liu's data set: PPGCIR, PPGCR
    # A letter set apart may only count the sensors, as in PPG A and PPG B; Liu's PPGB is written as one word.
    joined = re.findall(r"ppg([rgyb])(?![a-z])|ppg_([rgy])(?![a-z])", text)
    words = set(re.findall(r"[a-z]+", _FILLER.sub(" ", text))) - _LETTERS
    words.update(*joined)
    for colour, spellings in _WORDS.items():
        if words.intersection(spellings):
            return colour
    for number in re.findall(r"(?<!\d)(\d{3,4})(?![\d\s]*hz|\d)", text):
        for colour, (shortest, longest) in _RANGES_NM.items():
            if shortest <= int(number) < longest:
                return colour
    return None
