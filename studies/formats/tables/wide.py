"""A wide sheet, with a row for each subject or visit, as a row for each reading."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, product

from studies.formats.tables import cells
from studies.formats.tables.grid import Grid, listed
from studies.formats.tables.mapping import TableMapping
from studies.formats.tables.places import BASELINE, CALIBRATION, Place
from studies.formats.tables.redcap import INSTANCE
from studies.formats.tables.sheets import Row, Sheet
from studies.formats.tables.stems import (
    PRESSURE_COLUMNS,
    REFERENCE,
    TAKING_TURNS,
    TEST,
    holds_a_value,
    is_of_a_reading,
    side_of,
)
from studies.validation.protocol.kinds import STATIC

_EXCLUSIONS = ("ref_excluded", "test_excluded")


@dataclass(frozen=True, slots=True)
class _Column:
    key: str  # in the sheet's rows
    name: str
    header: str
    place: Place

    @property
    def side(self) -> str:
        return side_of(self.name) or self.place.letter

    def is_filled(self, row: Row) -> bool:
        if self.name in _EXCLUSIONS:
            return bool(cells.reason(row.cells.get(self.key, "")))
        return holds_a_value(self.name) and row.has(self.key)


@dataclass(slots=True)
class _Series:
    """The readings of one session and condition. Each side is from a reading's number to its columns."""

    session: str
    condition: str
    sides: dict[str, dict[int, list[_Column]]] = field(default_factory=lambda: {REFERENCE: {}, TEST: {}})
    order: list[tuple[str, int]] = field(default_factory=list)  # of the sides and numbers, from left to right

    @property
    def numbers(self) -> list[int]:
        return sorted({*self.sides[REFERENCE], *self.sides[TEST]})

    def is_filled(self, row: Row, side: str, number: int) -> bool:
        return any(column.is_filled(row) for column in self.sides[side].get(number, ()))


def key_of(column: str, place: Place | None) -> str:
    """Two headers with one key give the same value twice."""
    if place is None:
        return column
    return f"{column} ({replace(place, letter='') if column in PRESSURE_COLUMNS else place})"


def reshape(sheet: Sheet, grid: Grid, mapping: TableMapping, alternates: bool | None) -> None:
    """`alternates` is the protocol's, if one was chosen."""
    columns = [
        _Column(key_of(mapping.column(index), place), mapping.column(index), grid.header[index], place)
        for index, place in sorted(mapping.places.items())
    ]
    columns = _with_baseline_as_rest(columns)
    _ask_for_visits(sheet, grid, columns)
    series = _series(columns, alternates)
    is_numbered = any(each.place.number is not None for each in columns)
    for column in ("step", "pair"):
        if is_numbered and column in sheet.headers:
            sheet.complain(grid.header_row, column, "the headers number the readings too; leave this column out")
    sheet.raise_problems()
    keys = {each.key for each in columns}
    shared = [column for column in sheet.headers if column not in keys]
    numbering = _numbering(sheet, series, columns, alternates) if is_numbered else ""
    doubts = (text for each in series if each.condition != CALIBRATION for text in _doubts(each, numbering))
    sheet.warnings += [f"{sheet.name}: {text}" for text in dict.fromkeys(doubts)]
    reshaper = _Reshaper(sheet, series, shared, numbering)
    rows: list[Row] = []
    filled = 0
    for row in (each for wide_row in sheet.rows for each in reshaper.rows_of(wide_row)):
        rows.append(row)
        grid.limit.check(f"{grid.name}, with a row for each reading", len(rows), filled := filled + len(row.cells))
    sheet.rows = rows
    sheet.headers = {column: sheet.headers[column] for column in shared}
    if numbering:
        sheet.headers[numbering] = "#"
    for index in sorted(mapping.places):
        sheet.headers.setdefault(mapping.column(index), mapping.title(grid, index))


def with_failed_tests(rows: Sequence[Row]) -> list[Row]:
    """A numbered pair whose form has room for a test reading, and none in it, is a failed attempt and must show."""

    def pair_of(row: Row) -> tuple[str | None, ...]:
        return tuple(row.cells.get(column) for column in ("subject", "session", "test", "pair"))

    def has_test(row: Row) -> bool:
        has_value = any(holds_a_value(each) and side_of(each) == TEST and row.has(each) for each in row.cells)
        return has_value or bool(cells.reason(row.cells.get("test_excluded", "")))

    def has_room(row: Row) -> bool:
        return any(holds_a_value(each) and side_of(each) == TEST for each in row.cells)

    tested = {pair_of(row) for row in rows if "pair" in row.cells and has_test(row)}
    result = []
    for row in rows:
        result.append(row)
        if row.has("pair") and pair_of(row) not in tested and has_room(row):
            tested.add(pair_of(row))
            result.append(replace(row, cells={name: text for name, text in row.cells.items() if not side_of(name)}))
    return result


def _with_baseline_as_rest(columns: list[_Column]) -> list[_Column]:
    """Beside another visit, the baseline is a visit. Beside exercise or the like alone, it is the rest before it."""
    places = {each.place for each in columns if holds_a_value(each.name)}
    others = [each for each in places if (each.session, each.condition) != (BASELINE, "")]
    if not others or any(each.session or each.condition in ("", STATIC) for each in others):
        return columns
    return [
        replace(each, place=replace(each.place, session="", condition=STATIC))
        if each.place.session == BASELINE
        else each
        for each in columns
    ]


def _ask_for_visits(sheet: Sheet, grid: Grid, columns: Sequence[_Column]) -> None:
    filled = [each for each in columns if holds_a_value(each.name) and any(map(each.is_filled, sheet.rows))]
    named, unnamed = ([each.header for each in filled if bool(each.place.session) is has] for has in (True, False))
    if named and unnamed and "session" not in sheet.headers:
        cause = f"names no visit, though {named[0]!r} does; put the visit in every header, or leave such columns out"
        sheet.complain(grid.header_row, unnamed[0], cause)


def _series(columns: Sequence[_Column], alternates: bool | None) -> list[_Series]:
    values = [each for each in columns if holds_a_value(each.name)]
    at_place = defaultdict(list)
    for each in columns:
        at_place[each.place.session, each.place.condition, each.place.number].append(each)
    found: dict[tuple[str, str], _Series] = {}
    for place, side in dict.fromkeys((each.place, each.side) for each in values):
        series = found.setdefault((place.session, place.condition), _Series(place.session, place.condition))
        # A visit's date holds for all of its readings, a pressure for one. The exact place comes last, and so wins.
        *wider, exact = dict.fromkeys(product(("", place.session), ("", place.condition), (None, place.number)))
        own = [each for key in wider for each in at_place[key] if not holds_a_value(each.name)] + at_place[exact]
        series.sides[side][place.number or 0] = [each for each in own if each.side in ("", side)]
        series.order.append((side, place.number or 0))
    for series in (each for each in found.values() if _is_counted_otherwise(each, alternates)):
        for side, numbered in series.sides.items():
            series.sides[side] = {new: numbered[old] for new, old in enumerate(sorted(numbered), 1)}
        series.order.clear()
    return sorted(found.values(), key=lambda each: each.condition != CALIBRATION)


def _is_counted_otherwise(series: _Series, alternates: bool | None) -> bool:
    """Than ours, in which a reference has the number of its pair, or of the test reading after it."""
    references, tests = (sorted(series.sides[side]) for side in (REFERENCE, TEST))
    if not (references and tests):
        return False
    runs_through_both = sorted([references, tests]) == [series.numbers[::2], series.numbers[1::2]]  # 1, 3, 5 and 2, 4
    from_zero = [(REFERENCE, 0), *((side, number) for number in tests for side in (TEST, REFERENCE))]  # R0, T1, R1
    return (runs_through_both and len(series.numbers) > 2) or (series.order == from_zero and alternates is not False)


def _doubts(series: _Series, numbering: str) -> Iterator[str]:
    references, tests = (sorted(series.sides[side]) for side in (REFERENCE, TEST))
    if not (references and tests):
        return
    if numbering == "pair" and references != tests:
        yield f"references {listed(references)} and test readings {listed(tests)} were paired where their numbers agree"
    elif any(later - earlier > 1 for earlier, later in pairwise(series.numbers)):
        yield (
            f"{listed(series.numbers)} in the headers were read as readings of one visit; "
            "if they are visits, write them as in day 7, week 4 or month 3"
        )
    is_test_first = any(one == (TEST, other[1]) and other[0] == REFERENCE for one, other in pairwise(series.order))
    if numbering == "step" and (is_test_first or max(tests) == max(references) > min(tests) > min(references)):
        yield (
            "T1 was read as lying between R1 and R2, and so on, though the headers suggest that it came before R1; "
            "if it did, give each reference the number of the test reading after it"
        )


def _numbering(sheet: Sheet, series: Sequence[_Series], columns: Sequence[_Column], alternates: bool | None) -> str:
    """Which column the headers' numbers fill: "step" or "pair"."""
    letters = {(each.place.letter, each.side) for each in columns if holds_a_value(each.name) and each.place.letter}
    scored = [each for each in series if each.condition != CALIBRATION]
    if alternates or (alternates is None and letters == {(REFERENCE, REFERENCE), (TEST, TEST)}):
        return "step"
    if alternates is None and scored and all(_takes_turns(each, sheet.rows) for each in scored):
        sheet.warnings.append(f"{sheet.name}: {TAKING_TURNS}")
        return "step"
    return "pair"


def _takes_turns(series: _Series, rows: Sequence[Row]) -> bool:
    """A last reference that is mostly empty is a spare attempt, and closes no bracket."""
    references, tests = series.sides[REFERENCE], series.sides[TEST]
    if not tests or not all(number in references and number + 1 in references for number in tests):
        return False
    opened, closed = (sum(series.is_filled(row, REFERENCE, max(tests) + step) for row in rows) for step in (0, 1))
    return 2 * closed >= opened


class _Reshaper:
    def __init__(self, sheet: Sheet, series: Sequence[_Series], shared: Sequence[str], numbering: str) -> None:
        self.sheet, self.series, self.shared, self.numbering = sheet, series, shared, numbering
        self.next_number: dict[tuple[str, ...], int] = defaultdict(int)
        self.first_rows: dict[tuple[str, ...], int] = {}

    def rows_of(self, row: Row) -> Iterator[Row]:
        shared = {column: row.cells.get(column, "") for column in self.shared}
        has_readings = False
        for series in self.series:
            for reading in self._readings(row, series, shared | _series_cells(row, series)):
                has_readings = True
                yield reading
        if not has_readings:
            yield Row(row.number, {column: text for column, text in shared.items() if not is_of_a_reading(column)})

    def _readings(self, row: Row, series: _Series, shared: dict[str, str]) -> Iterator[Row]:
        places = product(series.numbers, (REFERENCE, TEST))
        filled = {(side, number) for number, side in places if series.is_filled(row, side, number)}
        if not filled:
            return
        offset = self._offset(row, series, shared)
        if self.numbering == "step" and series.condition != CALIBRATION:
            for number, side in product(series.numbers, (REFERENCE, TEST)):
                # An empty test reading after its reference is a failed attempt.
                has_failed = side == TEST and number in series.sides[TEST] and (REFERENCE, number + 1) in filled
                if (side, number) in filled or has_failed:
                    yield _row(row, shared | {"step": f"{side}{number + offset}"}, series.sides[side][number], side)
            return
        for number in sorted({number for _, number in filled}):
            columns = [each for side in series.sides.values() for each in side.get(number, ())]
            pair = {"pair": str(number + offset)} if self.numbering == "pair" else {}
            yield _row(row, shared | pair, columns, "")

    def _offset(self, row: Row, series: _Series, shared: Mapping[str, str]) -> int:
        """Numbers go on where a session has several series, since a repeated number would replace a reading."""
        if not self.numbering or (self.numbering == "step" and series.condition == CALIBRATION):
            return 0
        session = tuple(shared.get(column, "") for column in ("subject", "session", "test"))
        within = (shared.get("condition", ""), shared.get("role", ""), row.cells.get(INSTANCE, ""))
        if (first := self.first_rows.setdefault(session + within, row.number)) != row.number and session[0]:
            cause = f"{session[0]} has these readings in row {first} too; name each visit in the column session"
            self.sheet.complain(row.number, "subject", cause)
        offset = max(self.next_number[session] - series.numbers[0], 0)
        self.next_number[session] = series.numbers[-1] + offset + 1
        return offset


def _series_cells(row: Row, series: _Series) -> dict[str, str]:
    named = {}
    if series.session:
        named["session"] = f"{row.cells['session']}, {series.session}" if row.has("session") else series.session
    if series.condition:
        named["role" if series.condition == CALIBRATION else "condition"] = series.condition
    return named


def _row(wide_row: Row, shared: Mapping[str, str], columns: Sequence[_Column], side: str) -> Row:
    own = {column: text for column, text in shared.items() if not side or side_of(column) in ("", side)}
    headers = {}
    for column in columns:
        if wide_row.has(column.key) or not own.get(column.name):
            own[column.name], headers[column.name] = wide_row.cells.get(column.key, ""), column.header
        if column.name.endswith("_bp"):
            headers |= dict.fromkeys((column.name.replace("_bp", name) for name in ("_sbp", "_dbp")), column.header)
    return Row(wide_row.number, own, headers)
