"""An array or a list, of any shape, to columns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from studies.errors import InputError
from studies.formats.waveforms.limits import check_size
from studies.formats.waveforms.names import kind_from_name
from studies.formats.waveforms.text_cells import column_of_text
from studies.formats.waveforms.trace import Column


def is_array(value: Any) -> bool:
    return isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim > 0)


def columns_of(
    file: str, key: str, value: Any, labels: list[str], *, must_be_numbers: bool = False, where: str = ""
) -> list[Column]:
    """`labels` name a matrix's channels. An array of words gives no column, unless it must hold samples."""
    if isinstance(value, np.ndarray):
        check_size(file, samples=value.size)
        if value.dtype.names:
            return [x for field in value.dtype.names for x in columns_of(file, field, value[field], [])]
        value = np.atleast_1d(value.squeeze())
        if value.ndim > 2:
            raise InputError(f"{file}, {key or 'the array'}: it has {value.ndim} dimensions; the most is two")
        if value.ndim == 1:
            return _vector(file, key, value, must_be_numbers)
        is_across = _is_across(value.shape, labels)
        check_size(file, channels=value.shape[0 if is_across else 1])
        return _matrix(file, key, list(value if is_across else value.T), labels)

    types = set(map(type, value))
    if types == {dict} or types == {dict, type(None)}:
        return _row_objects(file, key, value)
    if types and types <= {list, np.ndarray}:
        if all(len(each) and is_array(each[0]) for each in value):
            raise InputError(
                f"{file}, {key or 'the array'}: it holds several records ({len(value)}), each with more than one "
                "dimension; save each record as a file of its own"
            )
        if len(set(map(len, value))) > 1:
            raise InputError(f"{file}, {key or 'the array'}: its rows differ in length")
        is_across = _is_across((len(value), len(value[0])), labels)
        check_size(file, channels=len(value if is_across else value[0]))
        vectors = value if is_across else [[row[index] for row in value] for index in range(len(value[0]))]
        if any(is_array(vector[0]) for vector in vectors if len(vector)):
            raise InputError(f"{file}, {key or 'the array'}: it has more than two dimensions")
        return _matrix(file, key, vectors, labels)
    if types <= {int, float, type(None)}:
        return [Column(key, np.array(value, float))]
    return _words_or_numbers(file, key, value, must_be_numbers, where)


def _is_across(shape: tuple[int, ...], labels: list[str]) -> bool:
    """Whether each row is a channel. Time runs along the longer side."""
    if len(labels) in shape:
        return len(labels) != shape[1]
    return shape[0] < shape[1]


def _matrix(file: str, key: str, vectors: list[Any], labels: list[str]) -> list[Column]:
    if len(vectors) == 1 and len(labels) != 1:
        labels = [key]
    elif len(labels) != len(vectors):
        # A column of a matrix named "ppg" may as well be its times, so it is not named for the signal.
        prefix = "" if kind_from_name(key) else key
        labels = [f"{prefix} {number}".strip() for number in range(1, len(vectors) + 1)]
    return [x for label, vector in zip(labels, vectors, strict=True) for x in columns_of(file, label, vector, [])]


def _vector(file: str, key: str, value: np.ndarray, must_be_numbers: bool) -> list[Column]:
    if value.dtype.kind in "iufb":
        return [Column(key, value.astype(float))]
    if value.dtype.kind in "mM":
        zero = np.datetime64(0, "s") if value.dtype.kind == "M" else np.timedelta64(0, "s")
        return [Column(key, (value - zero) / np.timedelta64(1, "s"), is_clock=True)]
    if value.dtype.kind in "US":
        return _words_or_numbers(file, key, value.astype(str).tolist(), must_be_numbers, "")
    raise InputError(f"{file}, {key or 'the array'}: values of type {value.dtype} are not samples")


def _words_or_numbers(file: str, key: str, values: list[Any], must_be_numbers: bool, where: str) -> list[Column]:
    import pyarrow as pa

    label = where or key
    cells = pa.array([None if each is None else str(each)[:100] for each in values], pa.string())
    if column := column_of_text(file, label, cells):
        return [replace(column, name=key)]
    if must_be_numbers:
        raise InputError(f"{file}, {label or 'the array'}: {str(values[0])[:40]!r} is not a number")
    return []


def _row_objects(file: str, key: str, rows: list[Mapping[str, Any] | None]) -> list[Column]:
    fields = list(dict.fromkeys(field for row in rows for field in row or ()))
    check_size(file, channels=len(fields), samples=len(fields) * len(rows))
    columns = []
    for field in fields:
        values = [row.get(field) if row else None for row in rows]
        if any(isinstance(each, list | dict) for each in values):
            if kind_from_name(field) or field in ("samples", "data", "values"):
                raise InputError(f"{file}, {field}: a row holds one number for each channel, not a list or an object")
        elif any(each is not None for each in values):
            columns += columns_of(file, key if field == "value" and kind_from_name(key) else field, values, [])
    return columns
