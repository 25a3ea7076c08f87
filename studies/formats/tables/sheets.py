"""A grid's rows under the names of the columns that they fill."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from studies.errors import InputError
from studies.formats.tables.cells import is_missing
from studies.formats.tables.grid import Grid, describe_cell, listed

_MOST_PROBLEMS = 10_000
_MOST_WARNINGS = 200
# These say which reading a row is, so even an excluded row needs them right.
_PLACING_COLUMNS = ("subject", "session", "test", "step", "pair")
# A pressure that is set aside takes those with it that cannot stand without it.
_GOES_WITH = {"bp": ("bp", "sbp", "dbp", "map"), "sbp": ("bp", "sbp", "dbp", "map"), "dbp": ("dbp",)}

_Value = TypeVar("_Value")


@dataclass(eq=False, slots=True)
class Row:
    """One reading. Those of a wide sheet's row share its number, and each has headers of its own."""

    number: int
    cells: dict[str, str]
    headers: Mapping[str, str] = field(default_factory=dict)
    is_excluded: bool = False

    def has(self, column: str) -> bool:
        return column in self.cells and not is_missing(self.cells[column])


class Sheet:
    """Collects every problem, so that a person can mend them all in one go."""

    def __init__(self, grid: Grid, columns: Sequence[str]) -> None:
        """`columns` has a name for each cell of the header, empty where that column is not read."""
        self.name, self.warnings = grid.name, list(grid.warnings)
        self.headers = {column: header for column, header in zip(columns, grid.header, strict=True) if column}
        self.rows = [Row(number, dict(zip(columns, cells, strict=False))) for number, cells in grid.rows]
        self._problems: dict[str, int] = {}
        self._parsed: dict[object, dict[str, Any]] = defaultdict(dict)  # most cells repeat an earlier one
        self._check_shape(grid, columns)

    def header_of(self, row: Row | int, column: str) -> str:
        own = row.headers.get(column) if isinstance(row, Row) else None
        return own or self.headers.get(column) or column

    def texts(self, column: str) -> set[str]:
        """The distinct cells of a column, which are far fewer than the rows."""
        return {row.cells.get(column, "") for row in self.rows}

    def complain(self, row: Row | int, column: str | None, cause: str) -> None:
        """On an excluded row, the value is set aside with a warning instead."""
        number = row.number if isinstance(row, Row) else row
        problem = describe_cell(self.name, number, column and self.header_of(row, column), cause)
        if isinstance(row, Row) and row.is_excluded and column and column not in _PLACING_COLUMNS:
            self._set_aside(row, column, problem)
            return
        self._problems[problem] = number
        if len(self._problems) >= _MOST_PROBLEMS:
            self.raise_problems()

    def value(self, row: Row, column: str, parse: Callable[[str], _Value | None]) -> _Value | None:
        """The parsed cell; None if it is empty, or wrong and so complained of."""
        return self.parsed(row, column, text, parse) if (text := row.cells.get(column)) else None

    def parsed(self, row: Row, column: str, text: str, parse: Callable[[str], _Value | None]) -> _Value | None:
        parsed = self._parsed[parse]
        if text not in parsed:
            try:
                parsed[text] = parse(text)
            except InputError as error:
                self.complain(row, column, str(error))
                return None
        return parsed[text]

    def read_row(self, row: Row, read: Callable[[Row], _Value]) -> _Value:
        """An excluded row is read again whenever a value was set aside, so that what is left is sound."""
        while row.is_excluded:
            before = dict(row.cells)
            result = read(row)
            if row.cells == before:
                return result
        return read(row)

    def raise_problems(self) -> None:
        if self._problems:
            raise InputError(*sorted(self._problems, key=self._problems.__getitem__))

    def _set_aside(self, row: Row, column: str, problem: str) -> None:
        source, _, pressure = column.partition("_")
        sources = ("obs1", "obs2") if source.startswith("obs") else (source,)
        for each in [column, *(f"{one}_{name}" for one in sources for name in _GOES_WITH.get(pressure, ()))]:
            row.cells.pop(each, None)
        warning = f"{problem}; the row is excluded, so this was left out"
        if len(self.warnings) == _MOST_WARNINGS:
            self.warnings.append(f"{self.name}: more bad values on excluded rows were left out")
        elif len(self.warnings) < _MOST_WARNINGS and warning not in self.warnings:
            self.warnings.append(warning)

    def _check_shape(self, grid: Grid, columns: Sequence[str]) -> None:
        headers_of = defaultdict(list)
        for column, header in zip(columns, grid.header, strict=True):
            headers_of[column].append(header)
        for column in self.headers:
            if len(set(rivals := headers_of[column])) > 1:
                cause = f"columns {' and '.join(map(repr, rivals))} both give {column}"
                self.complain(grid.header_row, None, f'{cause}; say what each is (--column "HEADER=COLUMN")')
            elif len(rivals) > 1:
                advice = f'say what each is (--column "{rivals[0]}@2=COLUMN")'
                self.complain(grid.header_row, column, f"the column appears more than once; {advice}")
        width = max(index for index, cell in enumerate(grid.header, 1) if cell)
        for number, cells in grid.rows:
            if any(cells[len(columns) :]):
                self.complain(number, None, f"{len(cells)} cells under a header of {width}; is a comma astray?")
        if short := [number for number, cells in grid.rows if len(cells) < width]:
            self.warnings.append(
                f"{self.name}, row {listed(short)}: fewer cells than the header; the last were taken as empty"
            )
        self.raise_problems()
        if not self.rows:
            raise InputError(f"{self.name}: there are no rows under the header")
