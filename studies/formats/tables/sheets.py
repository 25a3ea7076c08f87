"""A grid's rows under the names of the columns that they fill."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from studies.errors import InputError
from studies.formats.tables.grid import Grid, describe_cell

_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    cells: dict[str, str]


class Sheet:
    """Collects every problem, so that a person can mend them all in one go."""

    def __init__(self, grid: Grid, columns: Sequence[str]) -> None:
        """`columns` has a name for each cell of the header, empty where that column is not read."""
        self.name, self.warnings = grid.name, list(grid.warnings)
        self.headers = {column: header for column, header in zip(columns, grid.header, strict=True) if column}
        self.rows = [Row(number, dict(zip(columns, cells, strict=False))) for number, cells in grid.rows]
        self._problems: list[tuple[int, str]] = []
        self._check_shape(grid, columns)

    def complain(self, row: int, column: str | None, cause: str) -> None:
        header = self.headers.get(column or "") or column
        self._problems.append((row, describe_cell(self.name, row, header, cause)))

    def value(self, row: Row, column: str, parse: Callable[[str], _Value | None]) -> _Value | None:
        """The parsed cell; None if it is empty, or wrong and so complained of."""
        text = row.cells.get(column, "")
        try:
            return parse(text) if text else None
        except InputError as error:
            self.complain(row.number, column, str(error))
            return None

    def raise_problems(self) -> None:
        if self._problems:
            raise InputError(*(text for _, text in sorted(self._problems, key=lambda problem: problem[0])))

    def _check_shape(self, grid: Grid, columns: Sequence[str]) -> None:
        for column in self.headers:
            rivals = [header for each, header in zip(columns, grid.header, strict=True) if each == column]
            if len(set(rivals)) > 1:
                self.complain(grid.header_row, None, f"columns {' and '.join(map(repr, rivals))} both give {column}")
            elif len(rivals) > 1:
                self.complain(grid.header_row, column, "the column appears more than once")
        width = max(index for index, cell in enumerate(grid.header, 1) if cell)
        for number, cells in grid.rows:
            if any(cells[len(columns) :]):
                self.complain(number, None, f"{len(cells)} cells under a header of {width}; is a comma astray?")
        if short := [str(number) for number, cells in grid.rows if len(cells) < width]:
            listed = ", ".join(short[:10]) + ", ..." * (len(short) > 10)
            self.warnings.append(
                f"{self.name}, row {listed}: fewer cells than the header; the last were taken as empty"
            )
        self.raise_problems()
        if not self.rows:
            raise InputError(f"{self.name}: there are no rows under the header")
