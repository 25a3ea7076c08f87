"""Records of which a large study has tens of thousands."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

_Record = TypeVar("_Record")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def plentiful(cls: type[_Record]) -> type[_Record]:
    """A dataclass that only the type checker freezes: a frozen one takes four times as long to build."""
    return dataclass(slots=True, unsafe_hash=True)(cls)
