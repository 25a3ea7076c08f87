"""How figures, counts and lists are put into words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from studies.validation.standards.requirement import Requirement, rounded

NOT_ASSESSED = "not assessed"
_MOST_LISTED = 4


@dataclass(frozen=True, slots=True)
class Finding:
    met: bool | None
    headline: str
    details: list[str]
    is_alarm: bool = False  # it undermines the other findings, so it stands above them

    @property
    def starred_headline(self) -> str:
        return self.headline + "\N{NO-BREAK SPACE}*" * any(line.startswith("*") for line in self.details)

    def after_exclusions(self, with_them: str) -> "Finding":
        """For a verdict that would be another had people excluded nothing."""
        details = sorted(
            [*self.details, f"With the excluded values{with_them}."], key=lambda line: line.startswith("*")
        )
        return replace(self, headline=f"{self.headline}, after exclusions by hand", details=details)


def figure(value: float | None, decimals: int = 2) -> str:
    return NOT_ASSESSED if value is None else str(rounded(value, decimals))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float | None) -> str:
    return NOT_ASSESSED if share is None else f"{figure(100 * share, 1)} %"


def brief(value: float | None, decimals: int = 2) -> str:
    """For a table's narrow column."""
    return "–" if value is None else figure(value, decimals)


def span(interval: tuple[float, float] | None) -> str:
    return f"{figure(interval[0])} to {figure(interval[1])}" if interval else "–"


def listed(lead: str, requirements: Sequence[Requirement], met: bool | None) -> list[str]:
    titles = [each.title for each in requirements if each.met is met]
    if len(titles) > _MOST_LISTED + 1:
        titles[_MOST_LISTED:] = [f"and {len(titles) - _MOST_LISTED} more"]
    return [f"{lead}: {'; '.join(titles)}."] if titles else []


def leaning(requirements: Sequence[Requirement]) -> list[str]:
    """The footnote of a verdict that rests on unconfirmed rules."""
    count = sum(not each.confirmed and each.met is not None for each in requirements)
    return [f"* Rests on {counted(count, 'unconfirmed rule')}."] if count else []
