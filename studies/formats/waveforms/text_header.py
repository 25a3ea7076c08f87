"""What the first lines of a delimited file say: the delimiter, the names, the units and where the samples start."""

import re
from collections import Counter
from dataclasses import dataclass

from studies.errors import InputError
from studies.formats.waveforms.clock import is_clock
from studies.formats.waveforms.columns import is_time_name
from studies.formats.waveforms.names import kind_from_name
from studies.formats.waveforms.rates import only_rate, rate_in_title
from studies.formats.waveforms.text_cells import is_absent, is_number
from studies.formats.waveforms.text_rows import is_comment, split
from studies.formats.waveforms.units import is_unit

LINES_LOOKED_AT = 400

_SPOILT_NUMBER = re.compile(r"[\W\d]*\d[\W\d]*|[+-]?inf(inity)?|#\S+[!?]", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Header:
    delimiter: str
    first_line: int  # of samples, counted from 0
    names: list[str]  # empty strings where the file has none
    units: list[str]
    rate_hz: float | None


def is_filled(line: str) -> bool:
    if line == '""':  # how a missing value is written in a single column
        return True
    return bool(line.strip(' \t,;|"')) and not is_comment(line) and not line.lstrip('"').startswith("sep=")


def delimiter_of(lines: list[str]) -> str:
    filled = [line.strip() for line in lines if is_filled(line)]
    body = [re.sub(r'"[^"]*"', "0", line) for line in filled[len(filled) // 2 :]]

    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in body) >= len(body)

    for delimiter in "\t;|":
        if most(re.escape(delimiter)) or (delimiter in filled[0] and all(delimiter in line for line in lines[:2])):
            return delimiter
    if all(is_number(line) or is_absent(line) for line in body):
        # Under a header of one name, a comma is a decimal mark.
        heading = next((line for line in reversed(filled) if not is_number(line) and not is_absent(line)), "")
        if heading and "," not in heading and (" " not in heading or kind_from_name(heading)):
            return "\t"
    if most(",") and not (most(r"^[-+\d,eE]+( +[-+\d,eE]+)+$") and not most(", ")):
        return ","
    return " " if most(" ") else "\t"


def header_of(name: str, lines: list[str], delimiter: str) -> Header:
    rows = {index: split(line, delimiter) for index, line in enumerate(lines) if is_filled(line)}
    start = _first_line(name, lines, rows)
    if start is None:
        raise InputError(f"{name}: no rows of numbers were found, and it is in no other format that is read")
    width = max(len(_trimmed(cells)) for index, cells in rows.items() if start <= index < start + 10)
    rates_hz = {index: rate_hz for index in range(start) if (rate_hz := rate_in_title(name, lines[index]))}
    above = [_words(lines[index], delimiter) for index in rows if index < start and index not in rates_hz]

    units: list[str] = []
    if len(above) > 1 and len(above[-2]) >= len(above[-1]) and _is_unit_row(above[-1]):
        units = [cell.strip("()[]") for cell in above.pop()]
    names = above[-1] if above else _commented_names(lines[:start], delimiter, width)
    if len(names) == 1 < width and not kind_from_name(names[0]) and not is_time_name(names[0]):
        names = []  # a title
    width = len(names) or max(width, 1)
    return Header(
        delimiter, start, names or [""] * width, (units + [""] * width)[:width], only_rate(name, [*rates_hz.values()])
    )


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _words(line: str, delimiter: str) -> list[str]:
    cells = _trimmed(split(line, delimiter))
    if delimiter != " ":
        return cells
    names: list[str] = []
    for cell in cells:  # between spaces, "ECG (mV)" is one name
        if names and cell.startswith(("(", "[")) and not names[-1].startswith(("(", "[")):
            names[-1] += f" {cell}"
        else:
            names.append(cell)
    return names


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell)


def _is_unit_row(cells: list[str]) -> bool:
    """V is also a lead, and s a column of seconds, so one unit alone does not make a row of units."""
    filled = [cell for cell in cells if not is_absent(cell)]
    return bool(filled) and 2 * sum(map(is_unit, filled)) > len(filled) and filled != ["V"]


def _first_line(name: str, lines: list[str], rows: dict[int, list[str]]) -> int | None:
    """The first of the lines that have values where the later ones do. A title may hold numbers too."""
    numeric = [cells for cells in rows.values() if any(map(_is_value, cells))]
    if not numeric:  # a recording may start with a long gap
        return next((index for index, cells in rows.items() if all(map(is_absent, cells))), None)
    later = numeric[len(numeric) // 2 :]
    width = Counter(len(_trimmed(cells)) for cells in later).most_common(1)[0][0]
    valued = [column for column in range(width) if any(_is_value(x) for cells in later for x in cells[column:][:1])]

    def fits(cells: list[str]) -> bool:
        chosen = [cells[column] for column in valued if column < len(cells)]
        return len(cells) >= width and any(map(_is_value, chosen)) and all(_is_value(x) or is_absent(x) for x in chosen)

    def is_faulty_row(at: int) -> bool:
        """Such a row is reported or read as missing. It is never taken for a header or a title."""
        filled = [cell for cell in rows[order[at]] if not is_absent(cell)]
        if rate_in_title(name, lines[order[at]]) or (filled and is_time_name(filled[0]) and not is_clock(filled[0])):
            return False
        is_under_header = at > 0 and len(above := rows[order[at - 1]]) >= width and _names_a_signal(above)
        if is_under_header and " " not in "".join(above) and not _names_a_signal(filled) and not _is_unit_row(filled):
            return bool(re.search(r"\d", "".join(filled))) or _is_numeric(filled)
        return _is_numeric(filled)

    order = list(rows)
    # A header further down shows that the numbers above it belong to the title.
    headers = [at for at, index in enumerate(order[:30]) if _names_a_signal(rows[index]) and len(rows[index]) >= width]
    top = headers[0] if headers and headers[0] < len(order) / 2 else 0
    at = next((at for at in range(top, len(order)) if fits(rows[order[at]])), None)
    if at is None:
        at = order.index(next(index for index, cells in rows.items() if cells is later[0]))
    while at and is_faulty_row(at - 1):
        at -= 1
    is_frame_header = rows[order[at]] == ["", *map(str, range(width - 1))] and at + 1 < len(order)
    return order[at + 1 if is_frame_header and rows[order[at + 1]][0] == "0" else at]


def _is_numeric(cells: list[str]) -> bool:
    """Whether at least half are values, or what is left of values."""
    return 2 * sum(bool(_is_value(cell) or _SPOILT_NUMBER.fullmatch(cell)) for cell in cells) >= len(cells)


def _names_a_signal(cells: list[str]) -> bool:
    return not any(map(_is_value, cells)) and any(map(kind_from_name, cells))


def _commented_names(lines: list[str], delimiter: str, width: int) -> list[str]:
    """NumPy writes the header as a comment."""
    comments = [line.lstrip("# ") for line in lines if is_comment(line)]
    names = _words(comments[-1], delimiter) if comments else []
    is_header = len(names) == width and (_names_a_signal(names) or any(map(is_time_name, names[: width - 1])))
    return names if is_header else []
