"""One rule of a standard, as applied to one study."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

from studies.validation.records import without_float_noise


@dataclass(frozen=True, slots=True)
class Requirement:
    id: str
    title: str
    required: str
    observed: str
    met: bool | None  # None: the data cannot settle it
    confirmed: bool = True  # False: the rule has not been checked against a published source
    note: str = ""
    count: int | None = None
    needed: int | None = None

    @property
    def state(self) -> str:
        return state_of(self.met)


def state_of(met: bool | None) -> str:
    return {True: "met", False: "not met", None: "not assessed"}[met]


def all_met(requirements: Iterable[Requirement]) -> bool | None:
    """One failure decides it; otherwise anything unknown leaves it open."""
    results = {requirement.met for requirement in requirements}
    return False if False in results else True if results == {True} else None


def rounded(value: float, decimals: int) -> Decimal:
    """Half away from zero, in decimal; Python's round() takes 0.25 to 0.2."""
    result = Decimal(repr(without_float_noise(value))).quantize(Decimal(10) ** -decimals, ROUND_HALF_UP)
    return result if result else abs(result)
