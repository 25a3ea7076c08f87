"""The study table's columns that describe the subject."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from studies.errors import InputError
from studies.formats.tables import cells
from studies.formats.tables.body_sizes import set_aside_impossible
from studies.formats.tables.grid import listed
from studies.formats.tables.sheets import Row, Sheet
from studies.formats.tables.times import date_parser, order_of_times
from studies.formats.tables.units import AGE, LENGTH, WEIGHT
from studies.validation.protocol.participation import Participation, Status
from studies.validation.protocol.records import CuffRecord, SubjectRecord

SUBJECT_FACTS = ("sex", "age", "height_cm", "weight_kg", "arm_cm", "cuff", "hypertension", "skin_tone", "pre_eclampsia")
AGE_RANGE_YEARS = (0, 125)
ARM_RANGE_CM = (3, 90)
# No verdict depends on these, and they are often measured again at each visit.
_MAY_CHANGE = ("height_cm", "weight_kg")

_CUFF_RANGE = re.compile(
    r"(?<![\w.,-])(\d{1,2}(?:[.,]\d+)?)\s*(?:-|–|to)\s*(\d{1,2}(?:[.,]\d+)?)\s*(?:cm)?\s*[)\]]?$", re.IGNORECASE
)
_PRESSURE_CLASS = re.compile(r"(stage|grade)\s*\w+.*|pre-?hypertension|elevated|high normal", re.IGNORECASE)
SEXES = {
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


def holds_pressure_classes(values: Iterable[str]) -> bool:
    return any(_PRESSURE_CLASS.fullmatch(text[: cells.LONGEST_LABEL]) for text in values)


def read_subjects(
    sheet: Sheet,
    rows_of: Mapping[str, list[Row]],
    units: Mapping[str, str | None],
    is_export: bool,
    date_order: str | None,
) -> tuple[SubjectRecord, ...]:
    sites: dict[str, str | None] = {}  # the first spelling of each
    parsers: dict[str, Callable[[str], Any]] = {
        "sex": cells.one_of(SEXES),
        "age": AGE.parser(units.get("age"), AGE_RANGE_YEARS),
        "height_cm": LENGTH.parser(units.get("height_cm"), None),
        "weight_kg": WEIGHT.parser(units.get("weight_kg"), None),
        "arm_cm": LENGTH.parser(units.get("arm_cm"), ARM_RANGE_CM),
        "cuff": parse_cuff,
        "hypertension": cells.one_of(cells.YES_NO),
        "skin_tone": cells.optional_label,
        "pre_eclampsia": cells.one_of(cells.YES_NO),
        "subject_excluded": cells.reason,
        "site": lambda text: sites.setdefault(text.casefold(), cells.optional_label(text)),
    }
    sites_of = ({row.cells["site"].casefold() for row in rows if row.has("site")} for rows in rows_of.values())
    if "site" in sheet.headers and any(len(each) > 1 for each in sites_of):
        del parsers["site"]  # such as the wrist and the finger
        cause = "changes within a subject, so it is not their study site, and was not read"
        sheet.warnings.append(f"{sheet.name}: column {sheet.headers['site']!r} {cause}")
    if "withdrawn" in sheet.headers:
        parsers |= _withdrawal_parser(sheet, date_order)
    if holds_pressure_classes(sheet.texts("hypertension")):
        del parsers["hypertension"]
        header = sheet.headers["hypertension"]
        sheet.warnings.append(
            f"{sheet.name}: column {header!r} holds classes of pressure, not a history, and was not read"
        )
    parsers = {column: parse for column, parse in parsers.items() if column in sheet.headers}
    changed: dict[str, list[str]] = {column: [] for column in _MAY_CHANGE}
    subjects = [_subject(sheet, code, rows, parsers, changed) for code, rows in rows_of.items()]
    for column, codes in changed.items():
        if codes:
            cause = f"differs between the sessions of subject {listed(codes)}; the first value was kept"
            sheet.warnings.append(f"{sheet.name}, column {sheet.headers[column]}: {cause}")
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(each.cuff.name for each in subjects if each.cuff):
        if (first := spellings.setdefault("".join(name.casefold().split()), name)) != name:
            sheet.warnings.append(f"{sheet.name}: {first!r} and {name!r} count as two cuffs; spell one cuff one way")
    return set_aside_impossible(sheet, subjects, units, is_export)


def _withdrawal_parser(sheet: Sheet, date_order: str | None) -> dict[str, Callable[[str], Any]]:
    """Many sheets have a column of this name that says only yes or no."""
    if all(row.cells["withdrawn"].casefold() in cells.YES_NO for row in sheet.rows if row.has("withdrawn")):
        if any(cells.reason(row.cells.get("withdrawn", "")) for row in sheet.rows):
            cause = "says yes or no where the date of the withdrawal is needed, and was not read"
            sheet.warnings.append(f"{sheet.name}: column {sheet.headers['withdrawn']!r} {cause}")
        return {}
    texts = (row.cells.get("withdrawn", "") for row in sheet.rows)
    parse = date_parser(sheet.headers["withdrawn"], texts, date_order or order_of_times(sheet))
    return {"withdrawn": lambda text: parse(text) if cells.reason(text) else None}


def _subject(
    sheet: Sheet, code: str, rows: list[Row], parsers: Mapping[str, Callable[[str], Any]], changed: dict[str, list[str]]
) -> SubjectRecord:
    """A fact may stand on any of the subject's rows, but they must not contradict each other."""
    facts = {}
    for column, parse in parsers.items():
        if len({row.cells.get(column) for row in rows}) == 1 and (fact := sheet.value(rows[0], column, parse)):
            facts[column] = fact
            continue
        given = [(row, value) for row in rows if (value := sheet.value(row, column, parse)) is not None]
        if not given:
            continue
        first_row, facts[column] = given[0]
        others = [row for row, value in given if value != facts[column]]
        if (
            others
            and column in changed
            and all(row.cells.get("session") != first_row.cells.get("session") for row in others)
        ):
            changed[column].append(code)
        elif others:
            other = min(others, key=lambda row: row.is_excluded)
            cause = f"subject {code} has {other.cells[column]!r} here "
            cause += f"but {first_row.cells[column]!r} in row {first_row.number}"
            sheet.complain(other, column, cause)
    if withdrawn := facts.pop("withdrawn", None):
        facts["participation"] = Participation(outcome=Status.WITHDRAWN, outcome_on=withdrawn)
    return SubjectRecord(code, excluded_reason=facts.pop("subject_excluded", ""), **facts)
