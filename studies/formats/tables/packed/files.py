"""Workbooks and statistics files. Another process unpacks them, since a small one can exhaust or crash its reader."""

import re
from dataclasses import dataclass
from threading import BoundedSemaphore
from typing import Any

from studies.child_process import Child, CrashedError, OverdueError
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
# A reader's memory. One that has another to fall back on gives up sooner.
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
        child = Child(
            most_bytes=most_bytes + _MEMORY_PER_BYTE * len(content),
            longest_s=_LEAST_WAIT_S + len(content) / _BYTES_PER_S,
            environment={"OPENBLAS_NUM_THREADS": "1"},
            is_quiet=True,
        )
        try:
            with _READERS_AT_ONCE:
                return [Tab(**tab) for tab in child.call(_unpack, reader, content, limit)]
        except InputError as error:
            raise InputError(f"{name}: the {kind.name} cannot be read ({error})") from None
        except OverdueError as error:
            raise InputError(f"{name}: the {kind.name} takes too long to read; {advice}") from error
        except (MemoryError, CrashedError):
            continue
        finally:
            child.stop()
    raise InputError(f"{name}: the {kind.name} is damaged, or needs too much memory; {advice}")


def _unpack(reader: str, content: bytes, limit: SizeLimit) -> list[dict[str, Any]]:
    from studies.formats.tables.packed.reader import unpack  # so that only the child loads its libraries

    return unpack(reader, content, limit.rows, limit.cells)
