"""The columns `field_NAME`, as a study's own fields and their entries."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from studies.errors import InputError
from studies.formats.field_values import parse_value
from studies.formats.tables import cells
from studies.formats.tables.grid import describe_cell
from studies.formats.tables.headers import DEFAULT_SESSION
from studies.formats.tables.sheets import Row, Sheet
from studies.formats.tables.times import date_parser, order_of_times
from studies.validation.protocol.plans import Plan
from studies.validation.protocol.ready_forms import ready_form_with
from studies.validation.protocol.trial import FIELD, EntryRecord, FieldKind, FieldRecord, Level, Place, Value

_MOST_GROUPS_OF_TEXT = 8
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]00:00(:00)?)?|\d\d?[./-]\d\d?[./-]\d{4}")


@dataclass(frozen=True, slots=True)
class FieldRow:
    number: int
    subject: str
    session: str
    test: str
    texts: Mapping[str, str]  # by the field's name


@dataclass(frozen=True, slots=True)
class FieldCells:
    """Still text, since what they mean depends on the study that they go into."""

    table: str = ""
    rows: tuple[FieldRow, ...] = ()
    headers: Mapping[str, str] = field(default_factory=dict)  # by the field's name
    date_order: str | None = None

    def texts_of(self, name: str) -> list[str]:
        return [row.texts[name] for row in self.rows if name in row.texts]


NO_FIELD_CELLS = FieldCells()


def read_field_cells(sheet: Sheet, rows_of: Mapping[str, list[Row]], date_order: str | None) -> FieldCells:
    headers = {each.removeprefix(FIELD): header for each, header in sheet.headers.items() if each.startswith(FIELD)}
    if not headers:
        return NO_FIELD_CELLS
    rows = []
    for code, own in rows_of.items():
        for row in own:
            if texts := {name: text for name in headers if (text := row.cells.get(FIELD + name))}:
                session, test = (sheet.value(row, each, cells.optional_label) or "" for each in ("session", "test"))
                rows.append(FieldRow(row.number, code, session, test, texts))
    return FieldCells(sheet.name, tuple(rows), headers, date_order or order_of_times(sheet))


def fields_for(given: FieldCells, known: Sequence[FieldRecord]) -> tuple[FieldRecord, ...]:
    """The known fields, then one for each other column that has a value. A ready field brings its whole form."""
    fields = {each.name: each for each in known}
    for name in given.headers:
        texts = [text for text in given.texts_of(name) if not cells.is_missing(text)]
        if texts and name not in fields:
            for each in ready_form_with(name) or [_new_field(name, texts, _level(given, name))]:
                fields.setdefault(each.name, each)
    return tuple(fields.values())


def _new_field(name: str, texts: Sequence[str], level: Level) -> FieldRecord:
    title, kind = name.replace("_", " ").strip().capitalize() or name, _kind(texts)
    is_few = len(set(texts)) <= _MOST_GROUPS_OF_TEXT
    is_subgroup = level is not Level.LOG and kind is not FieldKind.DATE and (is_few or kind is not FieldKind.TEXT)
    return FieldRecord(name, title, kind, level, title if level is Level.LOG else "", is_subgroup=is_subgroup)


def _kind(texts: Sequence[str]) -> FieldKind:
    """Codes such as 007 stay text."""
    with suppress(InputError):
        number = FieldRecord("", "", FieldKind.NUMBER, Level.SUBJECT)
        if all(parse_value(number, text) is not None and not re.match(r"0\d", text) for text in texts):
            return FieldKind.NUMBER
    if all(text.casefold() in cells.YES_NO for text in texts):
        return FieldKind.YES_NO
    return FieldKind.DATE if all(map(_DATE.fullmatch, texts)) else FieldKind.TEXT


def _level(given: FieldCells, name: str) -> Level:
    """The widest within which the value does not change."""
    filled = [row for row in given.rows if not cells.is_missing(row.texts.get(name, ""))]
    for depth, level in enumerate((Level.SUBJECT, Level.VISIT, Level.TEST), 1):
        seen = {((row.subject, row.session, row.test)[:depth], row.texts[name]) for row in filled}
        if len(seen) == len({place for place, _ in seen}):
            return level
    return Level.LOG


def entries_in(given: FieldCells, fields: Sequence[FieldRecord], plan: Plan) -> tuple[EntryRecord, ...]:
    """A value may stand on any or all of its rows. In a log, each row that differs from the others is an entry."""
    by_name, problems = {each.name: each for each in fields}, []
    dates = {
        name: date_parser(header, given.texts_of(name), given.date_order) for name, header in given.headers.items()
    }
    values_at: dict[Place, dict[str, Value]] = defaultdict(dict)
    logged: dict[object, EntryRecord] = {}
    for row in given.rows:
        in_logs: dict[Place, dict[str, Value]] = defaultdict(dict)
        for name in (name for name in row.texts if name in by_name):
            own = by_name[name]
            try:
                if (value := parse_value(own, row.texts[name], dates[name])) is None:
                    continue
                place = _place(row, own, plan)
                if (in_logs if own.log else values_at)[place].setdefault(name, value) != value:
                    raise InputError(f"{row.texts[name]!r} differs from an earlier row's value for {place}")
            except InputError as error:
                problems.append(describe_cell(given.table, row.number, given.headers[name], str(error)))
        for place, values in in_logs.items():
            logged.setdefault((place, *values.items()), EntryRecord(*place, values))
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return (*(EntryRecord(*place, values) for place, values in values_at.items()), *logged.values())


def _place(row: FieldRow, field: FieldRecord, plan: Plan) -> Place:
    if field.level is Level.SUBJECT:
        return Place(row.subject)
    if field.level is Level.LOG:
        return Place(row.subject, row.session, log=field.log)
    place = Place(row.subject, row.session or DEFAULT_SESSION)
    if field.level is Level.VISIT or not row.test:
        return place
    if (test := plan.find_test(row.test)) is None:
        raise InputError(f"the plan has no test {row.test!r}")
    return place._replace(test=test.name)
