"""The study table's columns that describe the subject."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from studies.errors import InputError
from studies.formats.tables import cells
from studies.formats.tables.sheets import Row, Sheet
from studies.formats.tables.units import AGE, LENGTH, WEIGHT
from studies.validation.protocol.records import CuffRecord, SubjectRecord

SUBJECT_FACTS = ("sex", "age", "height_cm", "weight_kg", "arm_cm", "cuff", "hypertension", "skin_tone", "pre_eclampsia")
AGE_RANGE_YEARS = (0, 125)
ARM_RANGE_CM = (3, 90)
# No verdict depends on these, so in a table an impossible value is set aside instead of stopping it.
BODY_RANGES = {"height_cm": (20, 275), "weight_kg": (0.3, 400)}

_CUFF_RANGE = re.compile(
    r"(?<![\w.,-])(\d{1,2}(?:[.,]\d+)?)\s*(?:-|–|to)\s*(\d{1,2}(?:[.,]\d+)?)\s*(?:cm)?\s*[)\]]?$", re.IGNORECASE
)
_PRESSURE_CLASS = re.compile(r"(stage|grade)\s*\w+.*|pre-?hypertension|elevated|high normal", re.IGNORECASE)
_SEXES = {
    **dict.fromkeys(("f", "female", "w", "woman"), "F"),
    **dict.fromkeys(("m", "male", "man"), "M"),
    **dict.fromkeys(("x", "other"), "X"),
    **dict.fromkeys(("u", "unknown")),
}


def parse_cuff(text: str) -> CuffRecord | None:
    """A name that ends in a range, such as "Adult 22-32 cm", gives the cuff's range."""
    name = cells.optional_label(text)
    if name is None:
        return None
    if not (match := _CUFF_RANGE.search(name)):
        return CuffRecord(name)
    low, high = (float(each.replace(",", ".")) for each in match.groups())
    if not ARM_RANGE_CM[0] <= low < high <= ARM_RANGE_CM[1]:
        raise InputError(f"{name!r} does not end in a range of arm sizes in cm, low to high")
    return CuffRecord(name, (low, high))


def read_subjects(
    sheet: Sheet, rows_of: Mapping[str, list[Row]], units: Mapping[str, str | None]
) -> tuple[SubjectRecord, ...]:
    parsers: dict[str, Callable[[str], Any]] = {
        "sex": cells.one_of(_SEXES),
        "age": AGE.parser(units.get("age"), AGE_RANGE_YEARS),
        "height_cm": LENGTH.parser(units.get("height_cm"), None),
        "weight_kg": WEIGHT.parser(units.get("weight_kg"), None),
        "arm_cm": LENGTH.parser(units.get("arm_cm"), ARM_RANGE_CM),
        "cuff": parse_cuff,
        "hypertension": cells.one_of(cells.YES_NO),
        "skin_tone": cells.optional_label,
        "pre_eclampsia": cells.one_of(cells.YES_NO),
        "subject_excluded": cells.reason,
    }
    if any(_PRESSURE_CLASS.fullmatch(row.cells.get("hypertension", "")) for row in sheet.rows):
        del parsers["hypertension"]
        header = sheet.headers["hypertension"]
        sheet.warnings.append(
            f"{sheet.name}: column {header!r} holds classes of pressure, not a history, and was not read"
        )
    parsers = {column: parse for column, parse in parsers.items() if column in sheet.headers}
    subjects = [_subject(sheet, code, rows, parsers) for code, rows in rows_of.items()]
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(each.cuff.name for each in subjects if each.cuff):
        if (first := spellings.setdefault("".join(name.casefold().split()), name)) != name:
            sheet.warnings.append(f"{sheet.name}: {first!r} and {name!r} count as two cuffs; spell one cuff one way")
    return _set_aside_impossible(sheet, subjects)


def _subject(sheet: Sheet, code: str, rows: list[Row], parsers: Mapping[str, Callable[[str], Any]]) -> SubjectRecord:
    """A fact may stand on any of the subject's rows, but they must not contradict each other."""
    facts = {}
    for column, parse in parsers.items():
        given = [(row, value) for row in rows if (value := sheet.value(row, column, parse)) is not None]
        if not given:
            continue
        first_row, facts[column] = given[0]
        if other := next((row for row, value in given if value != facts[column]), None):
            cause = f"subject {code} has {other.cells[column]!r} here "
            cause += f"but {first_row.cells[column]!r} in row {first_row.number}"
            sheet.complain(other.number, column, cause)
    return SubjectRecord(code, excluded_reason=facts.pop("subject_excluded", ""), **facts)


def _set_aside_impossible(sheet: Sheet, subjects: list[SubjectRecord]) -> tuple[SubjectRecord, ...]:
    for column, (least, most) in BODY_RANGES.items():
        values = {subject.code: getattr(subject, column) for subject in subjects}
        if wrong := {code: value for code, value in values.items() if value is not None and not least <= value <= most}:
            listed = ", ".join(f"{code} ({value:g})" for code, value in list(wrong.items())[:20]) + " ..." * (
                len(wrong) > 20
            )
            sheet.warnings.append(
                f"{sheet.name}, column {sheet.headers[column]}: outside {least} to {most}, so taken as unknown, "
                f"for subject {listed}"
            )
            unknown: dict[str, Any] = {column: None}
            subjects = [replace(each, **unknown) if each.code in wrong else each for each in subjects]
    return tuple(subjects)
