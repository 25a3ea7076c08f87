"""MAT files, through SciPy and h5py. A damaged one can crash or hang their C readers."""

import io
import math
import warnings
import zlib
from typing import Any, Literal

import numpy as np

from studies.errors import InputError
from studies.formats.waveforms.limits import check_bytes, check_nesting, check_size
from studies.formats.waveforms.numpy_arrays import plain_value
from studies.formats.waveforms.trace import Trace, damaged
from studies.formats.waveforms.variables import traces_of_tree

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_COMPRESSED = 15
_PIECE_BYTES = 2**16
_NUMERIC_CLASSES = {"", "double", "single", "logical", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}


def is_matlab(content: bytes) -> bool:
    return content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI")


def read_matlab(name: str, content: bytes, given_hz: float | None) -> list[Trace]:
    load = _version_7_3 if content.startswith(_HDF5_MARK, 512) else _version_5
    return traces_of_tree(name, load(name, content), given_hz)


def _version_5(name: str, content: bytes) -> Any:
    from scipy.io import loadmat, whosmat

    if is_matlab(content):
        _check_elements(name, content)
    check_size(name, samples=sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(content))))
    with warnings.catch_warnings(action="error"):  # SciPy only warns of a variable that it cannot read
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
    return _plain(name, {key: value for key, value in variables.items() if not key.startswith("__")}, 0)


def _check_elements(name: str, content: bytes) -> None:
    """Each variable is whole, and all of them unpack within the limit."""
    order: Literal["little", "big"] = "little" if content[126:128] == b"IM" else "big"
    at, unpacked = 128, 0
    while at < len(content):
        kind, size = (int.from_bytes(content[start : start + 4], order) for start in (at, at + 4))
        start, at = at + 8, at + 8 + size
        if at > len(content):
            raise damaged(name, "MAT", "its last variable is incomplete")
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            for piece in range(start, at, _PIECE_BYTES):
                unpacked += len(stream.decompress(content[piece : min(at, piece + _PIECE_BYTES)]))
                check_bytes(name, unpacked)


def _plain(name: str, value: Any, depth: int) -> Any:
    """None for what cannot hold samples, such as an object, a function or a sparse matrix."""
    check_nesting(name, depth)
    if isinstance(value, dict):
        return {key: _plain(name, each, depth + 1) for key, each in value.items()}
    if isinstance(value, list) or (type(value) is np.ndarray and value.dtype.kind == "O"):
        return [_plain(name, each, depth + 1) for each in (value if isinstance(value, list) else value.ravel())]
    if type(value) is np.ndarray and not value.dtype.names:
        return plain_value(value) if value.size else None
    return value if isinstance(value, str | int | float) else None


def _version_7_3(name: str, content: bytes) -> Any:
    import h5py

    samples = 0

    def load(node: Any, depth: int) -> Any:
        nonlocal samples
        check_nesting(name, depth)
        matlab_class = np.asarray(node.attrs.get("MATLAB_class", "")).astype(str).item()
        if isinstance(node, h5py.Group):
            keys = [key for key in node if not key.startswith("#")]
            if not all(isinstance(node.get(key, getlink=True), h5py.HardLink) for key in keys):
                raise InputError(f"{name}: a variable is a link to another place, which is not followed")
            return {key: load(node[key], depth + 1) for key in keys} if matlab_class in ("", "struct") else None
        if node.external or node.is_virtual:
            raise InputError(f"{name}: a variable is stored in another file, which is not opened")
        samples += node.size
        check_size(name, samples=samples)
        check_bytes(name, node.nbytes)
        if node.attrs.get("MATLAB_empty") or not node.size:
            return None
        if h5py.check_ref_dtype(node.dtype):
            cells = [load(file[each], depth + 1) for each in np.ravel(node[()])]
            return cells[0] if len(cells) == 1 else cells
        values = np.asarray(node[()]).T  # MATLAB stores columns first
        if matlab_class == "char":
            rows = ["".join(map(chr, row)) for row in np.atleast_2d(values)]
            return rows[0] if len(rows) == 1 else rows
        return plain_value(values) if matlab_class in _NUMERIC_CLASSES and values.dtype.kind != "O" else None

    with h5py.File(io.BytesIO(content), "r") as file:
        return load(file, 0)
