"""NPY and NPZ. Arrays of Python objects are refused, since loading them would run code."""

import io
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from studies.errors import InputError
from studies.formats.waveforms.limits import check_size
from studies.formats.waveforms.trace import Trace, damaged
from studies.formats.waveforms.variables import traces_of_tree


def is_npy(content: bytes) -> bool:
    return content.startswith(b"\x93NUMPY")


def read_npy(name: str, content: bytes, given_hz: float | None) -> list[Trace]:
    return traces_of_tree(name, _array(name, content), given_hz)


def read_npz(name: str, members: list[str], read: Callable[[str], bytes], given_hz: float | None) -> list[Trace]:
    arrays, samples = {}, 0
    for member in members:
        arrays[member.removesuffix(".npy")] = array = _array(f"{name}, {member}", read(member))
        check_size(name, samples=(samples := samples + array.size))
    return traces_of_tree(name, {key: plain_value(array) for key, array in arrays.items()}, given_hz)


def plain_value(array: np.ndarray) -> Any:
    """Text and single numbers as Python's own, as JSON gives them."""
    array = array.squeeze()
    if array.dtype.kind in "US":
        return array.astype(str).tolist()
    return array.item() if array.ndim == 0 and array.dtype.kind in "iufb" else array


def _array(name: str, content: bytes) -> np.ndarray:
    file, npy = io.BytesIO(content), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(f"{name}: it holds Python objects, which are not loaded; save arrays of numbers")
    check_size(name, samples=math.prod(shape) * len(dtype.names or "1"))
    if (held := len(content) - file.tell()) != (announced := math.prod(shape) * dtype.itemsize):
        raise damaged(name, "NumPy", f"its header announces {announced} bytes, and it holds {held}")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)
