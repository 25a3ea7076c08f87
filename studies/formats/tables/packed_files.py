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

# Each format's first bytes. packed_reader.py has a reader for each.
_SIGNATURES = {
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "SPSS file": rb"\$FL[23]",
    "Stata file": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "SAS transport file": rb"HEADER RECORD\*{7}LIB",
    "SAS file": rb"\x00{12}\xc2\xea\x81\x60",
}
_NOT_READ = {
    "a SAS CPORT file": rb"\*\*COMPRESSED\*\*",
    "a SAS catalogue of formats": rb"\x00{12}\xc2\xea\x81\x63",
    "a Parquet file": rb"PAR1\x15",
    "an R data file, or packed with gzip": rb"\x1f\x8b|RD[XA][23]\n",
    "a PDF": rb"%PDF-",
}
_LEAST_WAIT_S, _BYTES_PER_S = 60, 2e5
_READERS_AT_ONCE = BoundedSemaphore(2)


@dataclass(frozen=True, slots=True)
class Tab:
    """Without its empty rows and columns. A statistics file has one tab, with its variables' names as row 0."""

    name: str
    lines: list[tuple[int, list[str]]]
    is_whole: bool  # one that is too large has only its first rows
    labels: list[str]
    value_labels: list[dict[str, str]]


def packed_format(name: str, content: bytes) -> str | None:
    for kind, signature in _NOT_READ.items():
        if re.match(signature, content):
            raise InputError(f"{name}: this is {kind}; save the table as CSV or as a workbook")
    return next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, content)), None)


def read_tabs(name: str, content: bytes, kind: str, limit: SizeLimit) -> list[Tab]:
    search_path = os.pathsep.join(filter(None, [str(Path(__file__).parents[3]), os.environ.get("PYTHONPATH")]))
    reader = [sys.executable, "-P", "-m", "studies.formats.tables.packed_reader"]
    advice = "save the table alone, in a new file or as CSV"
    try:
        with _READERS_AT_ONCE:
            done = subprocess.run(
                [*reader, kind, str(limit.rows), str(limit.cells)],
                input=content,
                capture_output=True,
                env=os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
                timeout=_LEAST_WAIT_S + len(content) / _BYTES_PER_S,
            )
    except subprocess.TimeoutExpired as error:
        raise InputError(f"{name}: the {kind} takes too long to read; {advice}") from error
    if done.returncode == 1:  # the reader reports a bad file itself, so this is a fault of the installation
        raise ImportError(done.stderr.decode(errors="replace")[-500:])
    if done.returncode:
        raise InputError(f"{name}: the {kind} is damaged, or needs too much memory; {advice}")
    answer = json.loads(done.stdout)
    if "problem" in answer:
        raise InputError(f"{name}: the {kind} cannot be read ({answer['problem']})")
    return [Tab(**tab) for tab in answer["tabs"]]
