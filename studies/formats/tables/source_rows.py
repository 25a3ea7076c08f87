"""Tables in which the reference, each observer and the device have rows of their own."""

import re
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping

from studies.formats.tables import cells
from studies.formats.tables.grid import listed
from studies.formats.tables.headers import SOURCES, source_named, words_of
from studies.formats.tables.sheets import Row, Sheet
from studies.formats.tables.stems import PRESSURE_COLUMNS

_SOURCE_HEADER = re.compile(
    r"((measurement|reading|bp|device) )?(method|source|type|device|instrument|modality)|measured by"
)
_NUMBER_HEADER = re.compile(r"(reading|measurement|trial|repeat|repetition|replicate|rep|round)( (no|nr|num|number))?")
_OTHER_OBSERVER = {"obs1": "obs2", "obs2": "obs1"}
_PLACE = ("subject", "session", "test", "step", "pair")


def names_sources(header: str, values: Iterable[str]) -> bool:
    if not _SOURCE_HEADER.fullmatch(" ".join(words_of(header))):
        return False
    sources = set(_sources(values).values())
    return "device" in sources and len(sources) > 1


def numbers_readings(header: str) -> bool:
    return bool(_NUMBER_HEADER.fullmatch(" ".join(words_of(header))))


def give_pressures_to_sources(sheet: Sheet, units: dict[str, str | None]) -> None:
    """Until now, the table's one pressure has stood in the reference's columns."""
    if "source" not in sheet.headers:
        return
    columns = [column for column in sheet.headers if column in PRESSURE_COLUMNS]
    if not all(column.startswith("ref_") for column in columns):
        sheet.complain(0, "source", "the headers say whose the pressures are too; leave this column out")
    if not {"step", "pair"}.intersection(sheet.headers):
        sheet.complain(0, "source", "the reference and the device have rows of their own; add a column pair or step")
    sheet.raise_problems()
    sources = _sources(row.cells.get("source", "") for row in sheet.rows)
    headers = {column: sheet.headers.pop(column) for column in columns}
    for row in (each for each in sheet.rows if any(map(each.has, columns)) or each.has("source")):
        if (source := sources.get(text := row.cells.get("source", ""))) is None:
            sheet.complain(
                row, "source", f"{text[:60]!r} is not one of {', '.join(SOURCES)}; mend it, or give a coding"
            )
            continue
        is_blank = not (any(map(row.has, columns)) or cells.reason(row.cells.get("ref_excluded", "")))
        if is_blank and source != "device":
            row.cells.pop("pair", None)  # or it would count as a failed test reading, and replace the device's
        for column in columns:
            own = column.replace("ref", source)
            row.cells[own] = row.cells.pop(column, "")
            sheet.headers[own], units[own] = headers[column], units.get(column)
    sheet.raise_problems()
    read_as = listed([f"{text!r} as {source}" for text, source in sources.items()])
    sheet.warnings.append(f"{sheet.name}, column {sheet.headers['source']}: read {read_as}")


def join_observers(sheet: Sheet) -> None:
    """Blinded observers fill in a form each. Their rows of one step or pair are one reference, attempt by attempt."""
    if not any(column.startswith("obs") for column in sheet.headers):
        return
    waiting: dict[tuple[str | None, ...], deque[Row]] = defaultdict(deque)
    rows = []
    for row in sheet.rows:
        if (row.has("step") or row.has("pair")) and (own := _only_source(row)) in _OTHER_OBSERVER:
            place = tuple(map(row.cells.get, _PLACE))
            if others := waiting[*place, _OTHER_OBSERVER[own]]:
                _fill_in(others.popleft(), row)
                continue
            waiting[*place, own].append(row)
        rows.append(row)
    sheet.rows = rows


def _only_source(row: Row) -> str:
    given = {column.partition("_")[0] for column in PRESSURE_COLUMNS if row.has(column)}
    return given.pop() if len(given) == 1 else ""


def _fill_in(row: Row, other: Row) -> None:
    for column, text in other.cells.items():
        is_unsaid = not cells.reason(row.cells.get(column, "")) if "excluded" in column else not row.has(column)
        if is_unsaid:
            row.cells[column] = text


def _sources(values: Iterable[str]) -> Mapping[str, str]:
    """Beside a named reference, the only other name is the device's, as in "Mercury" and "Omron"."""
    names = [each for each in dict.fromkeys(values) if not cells.is_missing(each)]
    known = {name: source for name in names if (source := source_named(name[:100]))}
    others = [name for name in names if name not in known]
    return known | {others[0]: "device"} if known and len(others) == 1 and "device" not in known.values() else known
