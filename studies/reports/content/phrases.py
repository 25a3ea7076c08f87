"""How figures, counts and lists are put into words."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from studies.validation.standards.requirement import Requirement, rounded, state_of

NOT_ASSESSED = "not assessed"
_MOST_LISTED = 4


@dataclass(frozen=True, slots=True)
class Finding:
    id: str
    met: bool | None
    headline: str
    details: list[str]
    is_alarm: bool = False  # it undermines the other findings, so it stands above them
    caveats: list[str] = field(default_factory=list)

    @property
    def state(self) -> str:
        """A pass with a caveat must not look like a plain one."""
        return "with caveats" if self.met and self.caveats else state_of(self.met)

    @property
    def starred_headline(self) -> str:
        return self.headline + "\N{NO-BREAK SPACE}*" * any(line.startswith("*") for line in self.details)


def figure(value: float | None, decimals: int = 2) -> str:
    return NOT_ASSESSED if value is None else str(rounded(value, decimals))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float | None) -> str:
    return NOT_ASSESSED if share is None else f"{figure(100 * share, 1)} %"


def brief(value: float | None, decimals: int = 2) -> str:
    """For a table's narrow column."""
    return "–" if value is None else figure(value, decimals)


def mean_with_sd(mean: float | None, sd: float | None) -> str:
    return f"{brief(mean, 1)} ± {brief(sd, 1)}"


def span(interval: tuple[float, float] | None, decimals: int = 2) -> str:
    return f"{figure(interval[0], decimals)} to {figure(interval[1], decimals)}" if interval else "–"


def with_interval(value: float | None, interval: tuple[float, float] | None, decimals: int = 2) -> str:
    return f"{figure(value, decimals)} ({span(interval, decimals)})" if interval else figure(value, decimals)


def listed(lead: str, requirements: Sequence[Requirement], met: bool | None) -> list[str]:
    titles = [each.title for each in requirements if each.met is met]
    if len(titles) > _MOST_LISTED + 1:
        titles[_MOST_LISTED:] = [f"and {len(titles) - _MOST_LISTED} more"]
    return [f"{lead}: {'; '.join(titles)}."] if titles else []


def leaning(requirements: Sequence[Requirement]) -> list[str]:
    """The footnote of a verdict that rests on unconfirmed rules."""
    count = sum(not each.confirmed and each.met is not None for each in requirements)
    return [f"* Rests on {counted(count, 'unconfirmed rule')}."] if count else []


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it keeps the capitals of SBP."""
    return text[:1].upper() + text[1:]
