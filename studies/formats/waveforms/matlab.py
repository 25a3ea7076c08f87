"""MAT files. They are loaded in another process, because a damaged one can crash or hang the C readers."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from studies.errors import InputError
from studies.formats.waveforms.trace import Trace, damaged
from studies.formats.waveforms.variables import traces_of_tree

ARRAY_KEY = "\0array"

_LEAST_WAIT_S, _BYTES_PER_S = 60, 1e6


def is_matlab(content: bytes) -> bool:
    return content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI")


def read_matlab(name: str, content: bytes, given_hz: float | None) -> list[Trace]:
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, [str(Path(__file__).parents[3]), os.environ.get("PYTHONPATH")])),
        "HDF5_PLUGIN_PRELOAD": "::",  # a file may not have HDF5 load a filter's library
        "OPENBLAS_NUM_THREADS": "1",
    }
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "studies.formats.waveforms.matlab_loader"],
            input=content,
            capture_output=True,
            env=environment,
            timeout=_LEAST_WAIT_S + len(content) / _BYTES_PER_S,
        )
    except subprocess.TimeoutExpired as error:
        raise damaged(name, "MAT", "reading it does not end") from error
    if done.returncode == 1:  # the loader reports a bad file itself, so this is a fault of the installation
        raise ImportError(done.stderr.decode(errors="replace")[-500:])
    if done.returncode:
        raise damaged(name, "MAT", "it crashes the reader")

    out = io.BytesIO(done.stdout)
    answer = json.loads(out.readline(), object_hook=lambda entries: _restored(entries, out))
    if "problem" in answer:
        raise InputError(name + answer["problem"])
    return traces_of_tree(name, answer["variables"], given_hz)


def _restored(entries: dict[str, Any], arrays: io.BytesIO) -> Any:
    """The arrays follow the line of JSON, in the order in which it mentions them."""
    return np.lib.format.read_array(arrays, allow_pickle=False) if ARRAY_KEY in entries else entries
