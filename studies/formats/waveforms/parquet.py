"""Parquet tables, through pyarrow."""

import json
import re
from typing import Any

import numpy as np

from studies.errors import InputError
from studies.formats.waveforms.columns import traces_of_columns
from studies.formats.waveforms.limits import check_bytes, check_size
from studies.formats.waveforms.names import plain_name
from studies.formats.waveforms.rates import RATE_NAME, only_rate
from studies.formats.waveforms.text_cells import column_of_text
from studies.formats.waveforms.trace import Column, Trace, damaged
from studies.formats.waveforms.units import SECONDS_PER
from studies.formats.waveforms.waveform import FloatArray

_STRETCH = 1_000_000


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1")


def read_parquet(name: str, content: bytes, given_hz: float | None) -> list[Trace]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
    about = file.metadata
    groups = [about.row_group(index) for index in range(about.num_row_groups)]
    rows = sum(group.num_rows for group in groups)
    check_size(name, channels=about.num_columns, samples=about.num_columns * rows)
    check_bytes(name, sum(group.total_byte_size for group in groups))
    for field in file.schema_arrow:
        if pa.types.is_nested(field.type):
            raise InputError(f"{name}, column {field.name}: it holds lists or records; give each sample a row")
    table = file.read(use_threads=False)
    if not len(table) == rows == about.num_rows:
        raise damaged(name, "Parquet", f"it announces {about.num_rows} rows and holds {len(table)}")
    columns = [_column(name, field, cells) for field, cells in zip(table.schema, table.columns, strict=True)]
    return traces_of_columns(name, [each for each in columns if each], given_hz, _stated_rate(name, about.metadata))


def _column(name: str, field: Any, cells: Any) -> Column | None:
    import pyarrow as pa

    label = "" if field.name.startswith("__index_level_") else field.name  # a data frame's unnamed index
    kind, types = field.type, pa.types
    if types.is_timestamp(kind) or types.is_duration(kind) or types.is_time(kind):
        ticks = cells.cast(pa.int32() if types.is_time32(kind) else pa.int64()).to_numpy()
        return Column(label or "time", ticks * SECONDS_PER[kind.unit], is_clock=True)
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        unit = (field.metadata or {}).get(b"unit", b"").decode()
        return Column(label, _numbers(cells), unit)
    if types.is_string(kind) or types.is_large_string(kind) or types.is_dictionary(kind):
        return column_of_text(name, label, cells.cast(pa.string()).combine_chunks())
    return None


def _numbers(cells: Any) -> FloatArray:
    """A stretch at a time, since each cast of a whole column would be another copy of it."""
    values = np.empty(len(cells))
    for at in range(0, len(cells), _STRETCH):
        values[at : at + _STRETCH] = cells[at : at + _STRETCH].cast("float64", safe=False).to_numpy()
    return values


def _stated_rate(name: str, metadata: dict[bytes, bytes] | None) -> float | None:
    entries = {key.decode(errors="replace"): value for key, value in (metadata or {}).items()}
    entries |= json.loads(entries.get("PANDAS_ATTRS", "{}"))
    return only_rate(name, [float(value) for key, value in entries.items() if re.fullmatch(RATE_NAME, plain_name(key))])
