"""One rule of a standard, as applied to one study."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

from studies.validation.protocol.records import without_float_noise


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
    source: str = ""
    confidence: str = ""

    @property
    def state(self) -> str:
        return state_of(self.met)


class Verdict:
    """What every standard's result has. Accuracy is kept apart from the study's design."""

    __slots__ = ()
    criteria: list[Requirement]
    requirements: list[Requirement]

    @property
    def accuracy_met(self) -> bool | None:
        return all_met(self.criteria)

    @property
    def design_met(self) -> bool | None:
        return all_met(self.requirements)


def state_of(met: bool | None) -> str:
    return {True: "met", False: "not met", None: "not assessed"}[met]


def all_met(requirements: Iterable[Requirement]) -> bool | None:
    """One failure decides it; otherwise anything unknown leaves it open."""
    results = {requirement.met for requirement in requirements}
    return False if False in results else True if results == {True} else None


def at_most(id: str, title: str, value: float | None, limit: float, unit: str = "mmHg") -> Requirement:
    """For a limit with no known rule on rounding: the exact figure decides, and a near miss is flagged."""
    required = f"at most {limit:.1f} {unit}"
    if value is None:
        return Requirement(id, title, required, "no data", None)
    met = without_float_noise(value) <= limit
    is_near = not met and rounded(value, 1) <= limit
    note = f"Rounding changes this: {value:.4f} would be met as {rounded(value, 1)}." * is_near
    return Requirement(id, title, required, f"{rounded(value, 2)} {unit}", met, note=note)


def rounded(value: float, decimals: int) -> Decimal:
    """Half away from zero, in decimal; Python's round() takes 0.25 to 0.2."""
    result = Decimal(repr(without_float_noise(value))).quantize(Decimal(10) ** -decimals, ROUND_HALF_UP)
    return result if result else abs(result)
