"""What the child process does with a workbook or a statistics file: its bytes in, its tabs out."""

import warnings
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from studies.errors import InputError
from studies.formats.tables.packed.source import Line, Source
from studies.formats.tables.packed.statistics_files import read_statistics
from studies.formats.tables.packed.workbooks import read_sparse_workbook, read_workbook
from studies.formats.tables.sizes import MOST_TABLE_BYTES, MOST_TITLE_ROWS

_WORKBOOK_READERS = {"workbook": read_workbook, "sparse workbook": read_sparse_workbook}


def unpack(reader: str, content: bytes, most_rows: int, most_cells: int) -> list[dict[str, Any]]:
    warnings.simplefilter("ignore")
    try:
        if reader in _WORKBOOK_READERS:
            sources = _WORKBOOK_READERS[reader](content)
        else:
            sources = read_statistics(reader, content, most_rows, most_cells)
        return list(_tabs(sources, most_rows, most_cells))
    except (MemoryError, ImportError):
        raise
    except BaseException as error:  # the libraries raise anything at a damaged file, Rust's panics too
        raise InputError(str(error)[:200] or type(error).__name__) from None


def _tabs(sources: Iterable[Source], most_rows: int, most_cells: int) -> Iterator[dict[str, Any]]:
    """The tabs share one allowance. A tab that exceeds it is cut short, which matters only if it is the table."""
    most_characters = MOST_TABLE_BYTES
    for source in sources:
        lines: list[Line] = []
        columns: set[int] = set()
        characters, is_whole = 0, True
        for number, cells in source.lines:
            if filled := {index: text for index, text in cells.items() if text.strip()}:
                lines.append((number, filled))
                columns.update(filled)
                characters += sum(map(len, filled.values()))
                rows = len(lines) - 1  # without the header
                if rows > most_rows or rows * len(columns) > most_cells or characters > most_characters:
                    lines, is_whole = [_start_of(line) for line in lines[:MOST_TITLE_ROWS]], False
                    break
        order = sorted({index for _, cells in lines for index in cells})
        places = {index: place for place, index in enumerate(order)}
        if is_whole:
            most_cells, most_characters = max(most_cells - len(lines) * len(order), 0), most_characters - characters
        yield {
            "name": source.name,
            "lines": [(number, [cells.get(index, "") for index in order]) for number, cells in lines],
            "is_whole": is_whole,
            "merged": [
                (places[index], *rows) for index, *rows in source.merged if index in places and rows[0] < rows[1]
            ],
            "labels": source.labels,
            "value_labels": source.value_labels,
        }


def _start_of(line: Line) -> Line:
    return line[0], {index: text[:100] for index, text in islice(line[1].items(), 200)}
