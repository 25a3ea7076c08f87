"""SPSS, Stata and SAS files, with their labels."""

import io
from collections.abc import Iterator
from functools import partial

from studies.formats.tables.packed.source import Line, Source, cell_text


def read_statistics(function: str, content: bytes, most_rows: int, most_cells: int) -> Iterator[Source]:
    import pyreadstat

    read = partial(getattr(pyreadstat, function), output_format="dict")
    names = read(io.BytesIO(content), metadataonly=True)[1].column_names
    columns, about = read(io.BytesIO(content), row_limit=min(most_rows, most_cells // max(len(names), 1)) + 1)
    # Stata's default type holds 120.3 as 120.300003.
    digits = [7 if about.readstat_variable_types[name] == "float" else 15 for name in names]

    def lines() -> Iterator[Line]:
        yield 0, dict(enumerate(names))
        for number, row in enumerate(zip(*(columns[name] for name in names), strict=True), 1):
            yield number, dict(enumerate(map(cell_text, row, digits)))

    value_labels = [about.variable_value_labels.get(name, {}) for name in names]
    yield Source(
        "",
        lines(),
        (),
        [about.column_names_to_labels.get(name) or "" for name in names],
        [{cell_text(code): label for code, label in each.items()} for each in value_labels],
    )
