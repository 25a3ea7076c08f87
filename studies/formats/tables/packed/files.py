"""Workbooks and statistics files. Another process unpacks them, since a small one can exhaust or crash its reader."""

import json
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from threading import BoundedSemaphore

from studies.errors import InputError
from studies.formats.tables.sizes import SizeLimit


@dataclass(frozen=True, slots=True)
class PackedFormat:
    name: str
    signature: bytes  # a pattern of its first bytes
    readers: tuple[str, ...]  # by reader.py's names; the next is tried if one runs out of memory


_FORMATS = (
    PackedFormat("workbook", rb"PK\x03\x04|\xd0\xcf\x11\xe0", ("workbook", "sparse workbook")),
    PackedFormat("SPSS file", rb"\$FL[23]", ("read_sav",)),
    PackedFormat("Stata file", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", ("read_dta",)),
    PackedFormat("SAS transport file", rb"HEADER RECORD\*{7}LIB", ("read_xport",)),
    PackedFormat("SAS file", rb"\x00{12}\xc2\xea\x81\x60", ("read_sas7bdat",)),
)
_NOT_READ = {
    "a SAS CPORT file": rb"\*\*COMPRESSED\*\*",
    "a SAS catalogue of formats": rb"\x00{12}\xc2\xea\x81\x63",
    "a Parquet file": rb"PAR1\x15",
    "an R data file, or packed with gzip": rb"\x1f\x8b|RD[XA][23]\n",
    "a PDF": rb"%PDF-",
}
_LEAST_WAIT_S, _BYTES_PER_S = 60, 2e5
# A reader's address space. One that has another to fall back on gives up sooner.
_FIRST_TRY_BYTES, _LAST_TRY_BYTES, _MEMORY_PER_BYTE = 256 * 1024**2, 1024**3, 30
_READERS_AT_ONCE = BoundedSemaphore(2)


@dataclass(frozen=True, slots=True)
class Tab:
    """Without its empty rows and columns. A statistics file has one tab, with its variables' names as row 0."""

    name: str
    lines: list[tuple[int, list[str]]]
    is_whole: bool  # one that is too large has only its first rows
    merged: list[tuple[int, int, int]]
    labels: list[str]
    value_labels: list[dict[str, str]]


def packed_format(name: str, content: bytes) -> PackedFormat | None:
    for kind, signature in _NOT_READ.items():
        if re.match(signature, content):
            raise InputError(f"{name}: this is {kind}; save the table as CSV or as a workbook")
    return next((each for each in _FORMATS if re.match(each.signature, content)), None)


def read_tabs(name: str, content: bytes, kind: PackedFormat, limit: SizeLimit) -> list[Tab]:
    advice = "save the table alone, in a new file or as CSV"
    for reader in kind.readers:
        most_bytes = _LAST_TRY_BYTES if reader == kind.readers[-1] else _FIRST_TRY_BYTES
        try:
            done = _run(content, reader, limit.rows, limit.cells, most_bytes + _MEMORY_PER_BYTE * len(content))
        except subprocess.TimeoutExpired as error:
            raise InputError(f"{name}: the {kind.name} takes too long to read; {advice}") from error
        if done.returncode == 1:  # the reader reports a bad file itself, so this is a fault of the installation
            raise ImportError(done.stderr.decode(errors="replace")[-500:])
        if done.returncode == 0:
            answer = json.loads(done.stdout)
            if "problem" in answer:
                raise InputError(f"{name}: the {kind.name} cannot be read ({answer['problem']})")
            return [Tab(**tab) for tab in answer["tabs"]]
    raise InputError(f"{name}: the {kind.name} is damaged, or needs too much memory; {advice}")


def _run(content: bytes, *arguments: object) -> subprocess.CompletedProcess[bytes]:
    search_path = os.pathsep.join(filter(None, [str(Path(__file__).parents[4]), os.environ.get("PYTHONPATH")]))
    with _READERS_AT_ONCE:
        return subprocess.run(
            [sys.executable, "-P", "-m", "studies.formats.tables.packed.reader", *map(str, arguments)],
            input=content,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
            timeout=_LEAST_WAIT_S + len(content) / _BYTES_PER_S,
        )
