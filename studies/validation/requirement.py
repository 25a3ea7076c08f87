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


def least_share(
    id: str,
    title: str,
    *,
    percent: int,
    count: int,
    total: int,
    unknown: int = 0,
    of: str = "subjects",
    confirmed: bool = True,
) -> Requirement:
    """At least `percent` of `total`. It stays open while the `unknown` ones could change the answer."""
    required = f"at least {percent} % of {of}"
    if unknown == total:
        return Requirement(id, title, required, "no data", None, confirmed)
    needed = -(-percent * total // 100)
    met = True if count >= needed else False if count + unknown < needed else None
    # A share that falls short is never rounded up to the mark.
    shown = min(rounded(100 * count / total, 2), 100 if count >= needed else percent - Decimal("0.01"))
    observed = f"{count} of {total} ({shown:.2f} %)"
    if unknown:
        observed += f", {unknown} unknown"
    return Requirement(id, title, f"{required} ({needed})", observed, met, confirmed, count=count, needed=needed)


def rounded(value: float, decimals: int) -> Decimal:
    """Half away from zero, in decimal; Python's round() takes 0.25 to 0.2."""
    result = Decimal(repr(without_float_noise(value))).quantize(Decimal(10) ** -decimals, ROUND_HALF_UP)
    return result if result else abs(result)
