"""An OpenDocument spreadsheet, row by row. The libraries spell out its runs of a million empty rows."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

from studies.formats.tables.packed.source import Line, Source
from studies.formats.tables.sizes import MOST_COLUMNS

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{each}:1.0}}" for each in ("table", "office", "text")
)


def read_ods(archive: zipfile.ZipFile) -> Iterator[Source]:
    runs: list[tuple[range, dict[int, str]]] = []
    merged: list[tuple[int, int, int]] = []
    number = 1
    for _, element in iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            if cells := _cells(element, number, merged):
                runs.append((range(number, number + repeats), cells))
            number += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            lines: Iterator[Line] = ((each, cells) for numbers, cells in runs for each in numbers)
            yield Source(element.get(f"{_TABLE}name", ""), lines, merged)
            runs, merged, number = [], [], 1


def _cells(row: Element, number: int, merged: list[tuple[int, int, int]]) -> dict[int, str]:
    cells: dict[int, str] = {}
    index = 0
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if (text := _text(cell)).strip():
            cells |= dict.fromkeys(range(index, min(index + repeats, MOST_COLUMNS)), text)
            if (height := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                merged.append((index, number, number + height - 1))
        index += repeats
    return cells


def _text(cell: Element) -> str:
    if clock := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", cell.get(f"{_OFFICE}time-value", "")):
        return ":".join(clock.groups())
    values = (cell.get(_OFFICE + name) for name in ("value", "date-value", "boolean-value"))
    return next(filter(None, values), "") or "\n".join("".join(each.itertext()) for each in cell.findall(f"{_TEXT}p"))
