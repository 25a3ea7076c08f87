"""Quantities with a unit in the header or in the cell."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from studies.errors import InputError
from studies.formats.tables import cells

_FEET_AND_INCHES = re.compile(r"""(\d) ?(?:['\u2019\u2032]|ft) ?(?:(\d\d?(?:\.\d+)?) ?(?:["\u201d\u2033]|''|in)?)?""")


@dataclass(frozen=True, slots=True)
class Quantity:
    unit: str
    factors: Mapping[str, float]

    def parser(self, header_unit: str | None, limits: tuple[float, float] | None) -> Callable[[str], float | None]:
        def parse(text: str) -> float | None:
            if "in" in self.factors and (feet := _FEET_AND_INCHES.fullmatch(text)):
                text = f"{12 * int(feet[1]) + float(feet[2] or 0):g} in"
            suffix = re.search(r"(?<=\d)\s*([A-Za-z][A-Za-z ]*)$", text)
            unit = suffix[1].replace(" ", "").casefold() if suffix else None
            digits = text[: suffix.start()] if suffix and unit in self.factors else text
            if (value := cells.number(digits)) is None:
                return None
            if (factor := self.factors[unit or header_unit or self.unit.casefold()]) != 1:
                value = round(value * factor, 2)
            if limits and not limits[0] <= value <= limits[1]:
                raise InputError(f"{text} is outside {limits[0]:g} to {limits[1]:g} {self.unit}{self._hint(value)}")
            return value

        return parse

    def _hint(self, value: float) -> str:
        return "; if it is in kPa, add (kPa) to the header" if "kpa" in self.factors and 4 < value < 30 else ""


PRESSURE = Quantity("mmHg", {"mmhg": 1, "torr": 1, "kpa": 7.50062})
LENGTH = Quantity("cm", {"cm": 1, "mm": 0.1, "m": 100, "in": 2.54, "inch": 2.54, "inches": 2.54})
WEIGHT = Quantity("kg", {"kg": 1, "kgs": 1, "g": 0.001, "lb": 0.45359237, "lbs": 0.45359237, "pounds": 0.45359237})
AGE = Quantity("years", {**dict.fromkeys(("years", "year", "yrs", "yr", "y"), 1), "months": 1 / 12})
