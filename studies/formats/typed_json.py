"""JSON values as the dataclasses that they were written from, with every type checked."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass
from datetime import date
from enum import Enum
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from studies.errors import InputError

_hints = cache(get_type_hints)


def read_as(shape: Any, value: Any, where: str) -> Any:
    """`where` names the value in an error."""
    origin, arguments = get_origin(shape), get_args(shape)
    if origin is UnionType:
        for each in arguments[1:]:
            with suppress(InputError):
                return read_as(each, value, where)
        return read_as(arguments[0], value, where)
    if origin is tuple and isinstance(value, list):
        return tuple(read_as(arguments[0], each, f"{where}[{index}]") for index, each in enumerate(value))
    if origin is Mapping and isinstance(value, dict):
        return {read_as(str, key, where): read_as(arguments[1], each, f"{where}.{key}") for key, each in value.items()}
    if is_dataclass(shape) and isinstance(value, dict):
        return _record(shape, value, where)
    if origin is None:
        with suppress(ValueError, TypeError, OverflowError):
            return _single(shape, value)
    raise InputError(f"{where} cannot be {ascii(value)[:60]}")


def _record(shape: Any, values: dict[str, Any], where: str) -> Any:
    for each in fields(shape):
        if each.name not in values and each.default is MISSING and each.default_factory is MISSING:
            raise InputError(f"{where} lacks {each.name}")
    hints = {name: hint for name, hint in _hints(shape).items() if name in values}
    return shape(**{name: read_as(hint, values[name], f"{where}.{name}") for name, hint in hints.items()})


def _single(shape: type, value: Any) -> Any:
    if shape is date:
        return date.fromisoformat(value)
    if issubclass(shape, Enum):
        return shape(value)
    if shape is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if shape is float or type(value) is not shape or (isinstance(value, str) and b"\0" in value.encode()):
        raise TypeError(shape)
    return value
