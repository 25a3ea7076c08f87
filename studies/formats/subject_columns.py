"""The study table's columns that describe the subject."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from studies.errors import InputError
from studies.formats import cells
from studies.formats.sheets import Row, Sheet
from studies.validation.records import CuffRecord, SubjectRecord

_CUFF_RANGE = re.compile(
    r"(?<![\w.,-])(\d{1,2}(?:[.,]\d+)?)\s*(?:-|–|to)\s*(\d{1,2}(?:[.,]\d+)?)\s*(?:cm)?\s*[)\]]?$",
    re.IGNORECASE,
)
_LEAST_ARM_CM, _MOST_ARM_CM = 3, 90


def _cuff(text: str) -> CuffRecord | None:
    """A name that ends in a range, such as "Adult 22-32 cm", gives the cuff's range."""
    name = cells.optional_label(text)
    if name is None:
        return None
    if not (match := _CUFF_RANGE.search(name)):
        return CuffRecord(name)
    low, high = (float(each.replace(",", ".")) for each in match.groups())
    if not _LEAST_ARM_CM <= low < high <= _MOST_ARM_CM:
        raise InputError(f"{name!r} does not end in a range of arm sizes in cm, low to high")
    return CuffRecord(name, (low, high))


_YES_NO = {
    "yes": True,
    "no": False,
    "y": True,
    "n": False,
    "true": True,
    "false": False,
    "1": True,
    "0": False,
}

SUBJECT_COLUMNS: dict[str, Callable[[str], Any]] = {
    "sex": cells.one_of({"f": "F", "m": "M", "x": "X", "female": "F", "male": "M", "other": "X"}),
    "age": cells.number_between(0, 125, "years"),
    "height_cm": cells.number,
    "weight_kg": cells.number,
    "arm_cm": cells.number_between(_LEAST_ARM_CM, _MOST_ARM_CM, "cm"),
    "cuff": _cuff,
    "hypertension": cells.one_of(_YES_NO),
}

# No verdict depends on these, so an impossible value is set aside instead of stopping the table.
_POSSIBLE = {"height_cm": (20, 275), "weight_kg": (0.3, 400)}


def set_aside_impossible(sheet: Sheet, subjects: list[SubjectRecord]) -> tuple[SubjectRecord, ...]:
    for column, (least, most) in _POSSIBLE.items():
        wrong = {
            subject.code: value
            for subject in subjects
            if (value := getattr(subject, column)) is not None and not least <= value <= most
        }
        if wrong:
            listed = ", ".join(f"{code} ({value:g})" for code, value in wrong.items())
            sheet.warnings.append(
                f"{sheet.name}, column {column}: outside {least} to {most}, so taken as unknown, for subject {listed}"
            )
            unknown: dict[str, Any] = {column: None}
            subjects = [replace(each, **unknown) if each.code in wrong else each for each in subjects]
    return tuple(subjects)


def read_subject(sheet: Sheet, code: str, rows: list[Row]) -> SubjectRecord:
    """A fact may stand on any of the subject's rows, but they must not contradict each other."""
    facts = {}
    for column, parse in SUBJECT_COLUMNS.items():
        given = [(row, value) for row in rows if (value := sheet.value(row, column, parse)) is not None]
        if not given:
            continue
        first_row, facts[column] = given[0]
        if other := next((row for row, value in given if value != facts[column]), None):
            sheet.complain(
                other.number,
                column,
                f"subject {code} has {other.cells[column]!r} here "
                f"but {first_row.cells[column]!r} in row {first_row.number}",
            )
    return SubjectRecord(code, **facts)
