"""A tab as a reader gives it: row by row, and only the cells that are filled."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time

Line = tuple[int, dict[int, str]]  # a row's number, and its cells by column


@dataclass(frozen=True, slots=True)
class Source:
    name: str
    lines: Iterable[Line]
    merged: Sequence[tuple[int, int, int]] = ()  # the column, the first row and the last
    labels: list[str] = field(default_factory=list)
    value_labels: list[dict[str, str]] = field(default_factory=list)


def cell_text(value: object, digits: int = 15) -> str:
    if value is None or value != value:  # NaN
        return ""
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        return f"{value:.{15 if value.is_integer() else digits}g}"
    return str(value)
