"""What a study's own field may hold. A page, a table and an export are held to the same rules."""

import math
import re
from collections.abc import Callable, Iterator
from datetime import date

from studies.errors import InputError
from studies.formats.tables import cells
from studies.formats.tables.times import date_parser
from studies.validation.protocol.ready_forms import READY_FIELDS
from studies.validation.protocol.trial import FIELD_NAME, FieldKind, FieldRecord, Level, Value, value_text

LONGEST_TEXT = 2000
_LONGEST_OTHER = 100
_yes_no = cells.one_of(cells.YES_NO)
_iso_date = date_parser("", (), None)


def parse_value(field: FieldRecord, text: str, parse_date: Callable[[str], date | None] = _iso_date) -> Value | None:
    text = " ".join(text.replace("\0", "").split())
    if len(text) > (longest := LONGEST_TEXT if field.kind is FieldKind.TEXT else _LONGEST_OTHER):
        raise InputError(f"{text[:20]!r}... has {len(text):,} characters; the most is {longest:,}")
    if field.kind is FieldKind.CHOICE:
        return _choice(field, text)
    if cells.is_missing(text):
        return None
    if field.kind is FieldKind.NUMBER:
        return _number(field, text)
    if field.kind is FieldKind.DATE:
        return str(parse_date(text))
    return _yes_no(text) if field.kind is FieldKind.YES_NO else text


def _choice(field: FieldRecord, text: str) -> str | None:
    spellings = (text.casefold(), re.sub(r"^(\d+)[.,]0$", r"\1", text))  # as statistics programs save a whole number
    chosen = next((each for each in field.choices if each.casefold() in spellings), None)
    if chosen is None and not cells.is_missing(text):
        raise InputError(f"{text!r} is not one of {field.allowed}")
    return chosen


def _number(field: FieldRecord, text: str) -> float:
    has_unit = re.search(r"[^\d.,]", field.unit)  # a unit of 1 must not turn 21 into 2
    value = cells.number(text.removesuffix(field.unit).strip() if has_unit else text)
    if value is None or not math.isfinite(value):
        raise InputError(f"{text!r} is not a number")
    if (field.least is not None and value < field.least) or (field.most is not None and value > field.most):
        raise InputError(f"{text} is outside the range, {field.allowed} {field.unit}".strip())
    return value


def fits(field: FieldRecord, value: Value) -> bool:
    try:
        parsed = parse_value(field, value_text(value))
    except InputError:
        return False
    return parsed == value and isinstance(parsed, bool) == isinstance(value, bool)


def problems_of_field(field: FieldRecord) -> Iterator[str]:
    if not re.fullmatch(FIELD_NAME, field.name):
        yield f"{field.name!r} cannot name a field: use up to 40 small letters, digits and _."
    ready = READY_FIELDS.get(field.name)
    if ready and (ready.kind, ready.level, ready.log) != (field.kind, field.level, field.log):
        yield f"The name {field.name} is kept for a ready form's field ({ready.description})."
    if (field.level is Level.LOG) != bool(field.log):
        yield "Name the log if the field is in one, and only then."
    if (field.kind is FieldKind.CHOICE) != bool(field.choices):
        yield "List the choices if the field is a choice, and only then."
    if len({each.casefold() for each in field.choices}) < len(field.choices):
        yield "Two of the choices are the same."
    if field.kind is not FieldKind.NUMBER and (field.unit or field.least is not None or field.most is not None):
        yield "Only a number has a unit and a range."
    if field.least is not None and field.most is not None and field.least > field.most:
        yield "The range must run from low to high."
    if field.is_subgroup and (field.log or field.kind is FieldKind.DATE):
        yield "A date, or a log's field, cannot form subgroups."
