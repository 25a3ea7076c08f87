"""Which rows are a table's header: one, or up to three where merged cells name groups of columns."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

_MOST_HEADER_ROWS = 3
_MOST_COMPARED = 200
_MEASURED_VALUE = re.compile(r"[+-]?([3-9]\d|\d{3}|\d+[.,/:]\d)[\d.,/: -]*")

IsKnown = Callable[[str], object]


@dataclass(frozen=True, slots=True)
class Header:
    start: int  # among the lines
    end: int
    cells: list[str]  # each with its groups: "Device SBP"
    lowest: list[str]  # each without them: "SBP"


def likeness(cells: Sequence[str], is_known: IsKnown) -> tuple[int, int]:
    filled = {cell for each in cells[:_MOST_COMPARED] if (cell := each.strip(' "'))}
    return sum(bool(is_known(cell[:100])) for cell in filled), sum(not cell[0].isdigit() for cell in filled)


def find_header(top: Sequence[list[str]], is_known: IsKnown) -> Header:
    """The row with the most known names. Its neighbours join it only if that tells more columns apart."""
    best = max(range(len(top)), key=lambda index: likeness(top[index], is_known))
    headers = [Header(best, best + 1, top[best], top[best])]
    for depth in range(2, _MOST_HEADER_ROWS + 1):
        for start in range(max(best - depth + 1, 0), min(best, len(top) - depth) + 1):
            rows = top[start : start + depth]
            is_title = not any(rows[0][1:])
            if not is_title and not any(_MEASURED_VALUE.fullmatch(cell) for row in rows for cell in row):
                headers.append(_stacked(start, rows))
    return max(filter(_groups_start_at_the_left, headers), key=lambda header: _known_columns(header, is_known))


def _groups_start_at_the_left(header: Header) -> bool:
    """A name that is centred over its group leaves the group's first column bare, and would take the next one's."""
    repeated = {name for name, count in Counter(header.lowest).items() if name and count > 1}
    bare = {lowest for cell, lowest in zip(header.cells, header.lowest, strict=True) if cell == lowest}
    return bare.isdisjoint(repeated) or repeated <= bare


def _known_columns(header: Header, is_known: IsKnown) -> int:
    columns = zip(header.cells[:_MOST_COMPARED], header.lowest, strict=False)
    return len({cell for cell, lowest in columns if is_known(cell[:100]) or is_known(lowest[:100])})


def _stacked(start: int, rows: Sequence[list[str]]) -> Header:
    """A merged cell holds its text at the left, so an empty cell goes on with the group before it."""
    cells, lowest = [], []
    before = [""] * len(rows)
    for column in zip_longest(*rows, fillvalue=""):
        parts = list(column)
        for level in range(len(rows) - 1):
            if any(column[: level + 1]):
                break
            if any(column[level + 1 :]) and any(before[level + 1 :]):
                parts[level] = before[level]
        filled = [part for level, part in enumerate(parts) if part and (level == 0 or part != parts[level - 1])]
        cells.append(" ".join(filled))
        lowest.append(filled[-1] if filled else "")
        before = parts
    return Header(start, start + len(rows), cells, lowest)
