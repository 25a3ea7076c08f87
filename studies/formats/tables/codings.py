"""Columns that hold codes, such as 1 and 2 for sex. A file's value labels or a person's coding say what they mean."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from studies.errors import InputError
from studies.formats.tables import cells
from studies.formats.tables.grid import Grid, listed
from studies.formats.tables.headers import COVARIATE, quantity_of
from studies.formats.tables.mapping import TableMapping
from studies.formats.tables.sheets import Row, Sheet
from studies.formats.tables.subject_columns import SEXES, holds_pressure_classes
from studies.validation.protocol.records import ReferenceKind, Role

Coding = Mapping[str, str]  # from a code to what it stands for; to nothing if it marks a missing value

# The columns in which a bare number is a code, with what it may stand for.
MEANINGS = {
    "sex": ("M", "F", "X"),
    "hypertension": ("yes", "no"),
    "role": tuple(role.value for role in Role),
    "ref_kind": tuple(kind.value for kind in ReferenceKind),
    "ref_arm": ("left", "right"),
}
_EXAMPLES = MEANINGS | {"step": ("R0", "T0", "R1"), "condition": ("static", "exercise")}
# Any name will do in these, so a code is read as it stands unless it is given a meaning.
_NAMED_FREELY = ("condition", "cuff", "test", "skin_tone")
_SPELLINGS: dict[str, Mapping[str, object]] = {"sex": SEXES, "hypertension": cells.YES_NO}

_CODE = re.compile(r"-?\d{1,4}")
_WRITTEN_AS_FLOAT = re.compile(r"-?\d{1,9}([.,]0{1,9}|(\.\d{1,9})?e[+-]\d\d)", re.ASCII)
_NUMBER = re.compile(r"-?\d{1,9}([.,]\d{1,9})?")
_LABEL_OF_MISSING = re.compile(
    r"missing|refused|unknown|don.?t know|no (answer|reading|data)|not (done|measured|taken|recorded|a\w+ble)",
    re.IGNORECASE,
)


def parse_codings(texts: Iterable[str]) -> dict[str, Coding]:
    """Each text is such as "sex:1=M,2=F"."""
    codings: dict[str, dict[str, str]] = defaultdict(dict)
    for text in texts:
        name, colon, first_code = text.partition("=")[0].rpartition(":")
        entries = text[len(name) + 1 :].split(",")
        if not (name.strip() and colon and first_code.strip() and all("=" in entry for entry in entries)):
            raise InputError(f"coding {text!r}: write COLUMN:CODE=MEANING,CODE=MEANING, such as sex:1=M,2=F")
        for code, _, meaning in (map(str.strip, entry.partition("=")) for entry in entries):
            if codings[name.strip()].setdefault(code, meaning) != meaning:
                raise InputError(f"coding {text!r}: {code} is given two meanings")
    return dict(codings)


def code_of(text: str) -> str:
    """1, 1.0 and 1E+00 are one code."""
    code = unicodedata.normalize("NFKC", text).strip().casefold()
    return f"{float(code.replace(',', '.')):.15g}" if _WRITTEN_AS_FLOAT.fullmatch(code) else code


def coded_columns(grid: Grid, mapping: TableMapping, name: str) -> list[int]:
    """A coding may name a column as we do, by its header, or by its stem."""
    return mapping.indices_of(name.casefold()) or [
        index for index in mapping.meanings if name in (grid.header[index], mapping.title(grid, index))
    ]


def decoded(grid: Grid, mapping: TableMapping, codings: Mapping[str, Coding]) -> Grid:
    """With meanings in place of codes."""
    tables = {
        index: _labels(grid.value_labels[index], meaning.column)
        for index, meaning in mapping.meanings.items()
        if grid.value_labels.get(index)
    }
    for name, coding in codings.items():
        if not (indices := coded_columns(grid, mapping, name)):
            raise InputError(f"{grid.name}: a coding is given for {name!r}, but no such column is read")
        given = {code_of(code): meaning for code, meaning in coding.items()}
        for index in indices:
            labels = {code: given.get(code_of(label), label) for code, label in tables.get(index, {}).items()}
            tables[index] = labels | given
    if not tables:
        return grid
    rows = [
        (
            number,
            [tables[index].get(code_of(text), text) if index in tables else text for index, text in enumerate(row)],
        )
        for number, row in grid.rows
    ]
    return replace(grid, rows=rows)


def _labels(labels: Mapping[str, str], column: str) -> dict[str, str]:
    """A measured number stays one, whatever its label says ("80 and over"), unless that marks it as missing."""
    is_measured = quantity_of(column) or column in ("pair", "rate_hz") or column.startswith(COVARIATE)
    meanings = {}
    for code, label in labels.items():
        if _LABEL_OF_MISSING.fullmatch(label.strip()):
            meanings[code_of(code)] = ""
        elif not is_measured or _NUMBER.fullmatch(label.strip()):
            meanings[code_of(code)] = label.strip()
    return meanings


def open_codes(column: str, values: Iterable[str]) -> list[str]:
    """Those of a column's values that need, or may be given, a meaning."""
    if column not in _EXAMPLES and column not in _NAMED_FREELY:
        return []
    codes = {code_of(text) for text in set(values) if not cells.is_missing(text)}
    numbers = sorted(filter(_CODE.fullmatch, codes), key=int)
    if column not in _SPELLINGS:
        return numbers
    if column == "hypertension" and holds_pressure_classes(codes):
        return []
    unknown = {code for code in codes if code not in _SPELLINGS[column]}
    # Beside a 2, a 1 need not mean yes.
    return (numbers if unknown.intersection(numbers) else []) + sorted(unknown.difference(numbers))


def ask_about_codes(sheet: Sheet) -> None:
    """One problem for a column of codes, and one for each unknown word, however many rows hold them."""
    rows = [row for row in sheet.rows if not row.is_excluded]
    for column in (each for each in _EXAMPLES if each in sheet.headers):
        if not (codes := open_codes(column, {row.cells.get(column, "") for row in rows})):
            continue
        numbers = [code for code in codes if _CODE.fullmatch(code)]
        example = ",".join(f"{code}={meaning}" for code, meaning in zip(numbers, _EXAMPLES[column], strict=False))
        advice = f'give a coding, such as --coding "{column}:{example}"'
        if column in _NAMED_FREELY:
            if numbers:
                cause = f"{listed(numbers)} were read as names; if they are codes, {advice}"
                sheet.warnings.append(f"{sheet.name}, column {sheet.headers[column]}: {cause}")
            continue
        rows_of: dict[str, list[Row]] = {code: [] for code in codes}
        for row in rows:
            rows_of.get(code_of(row.cells.get(column, "")), []).append(row)
        if numbers:
            sheet.complain(0, column, f"what do the codes {listed(numbers)} stand for? To say, {advice}")
        for code, own in rows_of.items():
            if code not in numbers:
                others = f" (and in {len(own) - 1} more rows)" if len(own) > 1 else ""
                cause = f"{own[0].cells[column][:60]!r}{others} is not one of {', '.join(MEANINGS[column])}"
                sheet.complain(own[0], column, f"{cause}; mend it, or give a coding")
            for row in own:
                del row.cells[column]
        if numbers and column == "step":  # without steps, every other problem would be a guess
            sheet.raise_problems()
