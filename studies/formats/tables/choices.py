"""What a person has said about a table's columns. A study keeps it for its next import."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from studies.formats.tables.codings import Coding
from studies.formats.tables.grid import Grid
from studies.formats.tables.mapping import stems_of


@dataclass(frozen=True, slots=True)
class Choices:
    """Both are by header or stem as a file has it, so that they hold for no other column."""

    columns: Mapping[str, str] = field(default_factory=dict)
    codings: Mapping[str, Coding] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.columns or self.codings)

    def __or__(self, other: "Choices") -> "Choices":
        return Choices({**self.columns, **other.columns}, {**self.codings, **other.codings})

    def __str__(self) -> str:
        columns = [f"{name!r} as {to}" if to else f"{name!r} left out" for name, to in self.columns.items()]
        codings = [
            f"{name!r} coded {', '.join(f'{code}={meaning}' for code, meaning in coding.items())}"
            for name, coding in self.codings.items()
        ]
        return "; ".join(columns + codings)

    def split(self, grid: Grid) -> tuple["Choices", "Choices"]:
        """Those that concern this table, and the rest."""
        titles = {*grid.header, *grid.titles, *(stem.pattern for stem in stems_of(grid))} if self else set()
        own, rest = (
            Choices(
                {name: to for name, to in self.columns.items() if (name in titles) == is_own},
                {name: coding for name, coding in self.codings.items() if (name in titles) == is_own},
            )
            for is_own in (True, False)
        )
        return own, rest


NO_CHOICES = Choices()
